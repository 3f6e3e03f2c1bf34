"""The commands `table` and `trajectories`."""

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
