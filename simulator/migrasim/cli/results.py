"""The commands `table` and `trajectories`."""

from typing import Annotated

from typer import Option

from migrasim.cli import options
from migrasim.cli.output import note_synthetic, progress_bar


def table(
    file: options.ResultsPath,
    by: options.Keys = "",
    where: options.Part = None,
    cohorts: options.Cohorts = None,
    each_replicate: options.EachReplicate = False,
    output: options.TableOutput = None,
) -> None:
    """A tidy table of stock, arrivals and exits, with intervals."""
    from migrasim.results.opening import open_results
    from migrasim.tables import check_output, write_table

    check_output(output)
    results = open_results(file)
    with progress_bar() as progress:
        counts = results.counted(by, options.parse_part(where), progress, cohorts=cohorts)
    note_synthetic(results.synthetic)
    write_table(counts.table(each_replicate), output)


def trajectories(
    file: options.ResultsPath,
    replicate: Annotated[int, Option(metavar="K", help="Which replicate, from 0.")] = 0,
    output: options.TableOutput = None,
) -> None:
    """Every agent's events in one replicate."""
    from migrasim.results.opening import open_results
    from migrasim.tables import check_output, write_table

    check_output(output)
    results = open_results(file)
    note_synthetic(results.synthetic)
    write_table(results.trajectories(replicate), output)
