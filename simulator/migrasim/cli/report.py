"""The command `report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from migrasim.cli import options
from migrasim.cli.output import note, note_synthetic


def report(
    file: options.ResultsPath,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE.html", help="The page to write.")
    ],
    baseline: Annotated[
        Path | None,
        Option(metavar="FILE.h5", help="A run to compare with, such as one without the shocks."),
    ] = None,
    title: Annotated[
        str | None, Option(metavar="TEXT", help="The heading; else the scenario's name.")
    ] = None,
) -> None:
    """One page to send on, with the answer, maps, charts and a table of places."""
    from migrasim import viz
    from migrasim.results.opening import open_results
    from migrasim.viz.reporting.assumptions import shocks

    results = open_results(file)
    viz.report(results, output, baseline=baseline, title=title)
    note_synthetic(results.synthetic)
    if baseline is None and shocks(results):
        note(
            [
                "To show the effect of its shocks, run the scenario again with "
                "`--set shocks=null -o base.h5`, and add `--baseline base.h5` here."
            ]
        )
    print(f"Wrote {output}. Open it in a browser.")
