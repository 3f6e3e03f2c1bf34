"""The commands that read a results file: `table`, `trajectories` and `report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note, note_synthetic, progress_bar


def table(
    file: options.ResultsPath,
    by: options.Keys = "",
    where: options.Part = None,
    cohorts: options.Cohorts = None,
    each_replicate: options.EachReplicate = False,
    suppress: options.Suppress = None,
    output: options.TableOutput = None,
) -> None:
    """Tabulate residents and their changes, with intervals.

    The measure `stock` is the residents at the end of a period. The columns q05 and q95 bound
    the 90% interval.
    """
    from migrasim.results.opening import open_results
    from migrasim.tables import check_output, write_table

    check_output(output)
    results, part = open_results(file), options.parse_part(where)
    with progress_bar() as progress:
        rows = results.table(
            by,
            each_replicate=each_replicate,
            where=part,
            cohorts=cohorts,
            suppress=suppress,
            progress=progress,
        )
    if suppress and (hidden := rows.iloc[:, -1].isna().sum()):
        note([f"{hidden:,} of {len(rows):,} rows are empty, to hide counts under {suppress}."])
    note_synthetic(results.synthetic)
    write_table(rows, output, synthetic=results.synthetic)


def trajectories(
    file: options.ResultsPath,
    replicate: Annotated[int, Option(metavar="K", help="Which replicate, from 0.")] = 0,
    output: options.TableOutput = None,
) -> None:
    """List every simulated person's events in one replicate."""
    from migrasim.results.opening import open_results
    from migrasim.tables import check_output, write_table

    check_output(output)
    results = open_results(file)
    note_synthetic(results.synthetic)
    write_table(results.trajectories(replicate), output, synthetic=results.synthetic)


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
