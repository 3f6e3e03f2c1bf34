"""The command `report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note, note_synthetic


def report(
    file: options.ResultsPath,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="FILE", help="The .html page or .xlsx workbook to write."),
    ],
    baseline: Annotated[
        Path | None,
        Option(metavar="FILE.h5", help="A run to compare with, such as one without the shocks."),
    ] = None,
    title: Annotated[
        str | None, Option(metavar="TEXT", help="The heading. Default: the scenario's name.")
    ] = None,
    where: options.Part = None,
    cohorts: options.Cohorts = None,
    suppress: options.Suppress = None,
) -> None:
    """Write a web page to explore the results, or a workbook."""
    from migrasim import viz
    from migrasim.results.opening import open_results
    from migrasim.viz.reporting.assumptions import shocks

    results, is_workbook = open_results(file), output.suffix.lower() == ".xlsx"
    write = viz.workbook if is_workbook else viz.report
    part = options.parse_part(where)
    write(
        results,
        output,
        baseline=baseline,
        title=title,
        where=part,
        cohorts=cohorts,
        suppress=suppress,
    )
    note_synthetic(results.synthetic)
    if baseline is None and shocks(results):
        note(
            [
                "To show the effect of its shocks, run the scenario again with "
                "`--set shocks=null -o base.h5`, and add `--baseline base.h5` here."
            ]
        )
    print(f"Wrote {output}." + " Open it in a browser." * (not is_workbook))
