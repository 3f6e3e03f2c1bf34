"""The commands that read a results file: `table`, `trajectories` and `report`."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import migrasim
from migrasim.apps.cli import options
from migrasim.apps.cli.options import valued
from migrasim.apps.cli.output import check_no_input, check_table_output, note, progress_bar, write


def table(
    file: options.ResultsPath,
    by: options.Keys = "",
    where: options.Part = None,
    cohorts: options.Cohorts = None,
    measure: options.MeasureNames = "",
    quantiles: Annotated[
        str, valued("SHARES", "The quantiles to give, as in 0.1,0.9.")
    ] = "0.05,0.5,0.95",
    each_replicate: options.EachReplicate = False,
    suppress: options.Suppress = None,
    output: options.TableOutput = None,
) -> None:
    """Tabulate residents and their changes, with intervals.

    The measure `stock` is the residents at the end of a period. The columns q05 and q95 bound
    the 90% interval.
    """
    results, part = migrasim.open_results(file), options.parse_part(where)
    check_table_output(output, results)
    shares: Any = [
        float(each) if re.fullmatch(r"\d*\.?\d+", each) else each
        for each in quantiles.replace(",", " ").split()
    ]
    with progress_bar() as progress:
        rows = results.table(
            by,
            measure=measure,
            quantiles=shares,
            each_replicate=each_replicate,
            where=part,
            cohorts=cohorts,
            suppress=suppress,
            progress=progress,
        )
    if suppress and (hidden := rows["value" if each_replicate else "mean"].isna().sum()):
        note([f"{hidden:,} of {len(rows):,} rows are empty, to hide counts under {suppress}."])
    write(rows, output, results.synthetic)


def trajectories(
    file: options.ResultsPath,
    replicate: Annotated[int, valued("K", "Which replicate, from 0.")] = 0,
    output: options.TableOutput = None,
) -> None:
    """List every simulated person's events in one replicate."""
    results = migrasim.open_results(file)
    check_table_output(output, results)
    write(results.trajectories(replicate), output, results.synthetic)


def report(
    file: options.ResultsPath,
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="FILE", help="The .html page or .xlsx workbook to write."),
    ],
    baseline: Annotated[
        Path | None, valued("FILE.h5", "A run to compare with, such as one without the shocks.")
    ] = None,
    title: Annotated[
        str | None, valued("TEXT", "The heading. Default: the scenario's name.")
    ] = None,
    where: options.Part = None,
    cohorts: options.Cohorts = None,
    suppress: options.Suppress = None,
    language: options.Language = "en",
) -> None:
    """Write a web page to explore the results, or a workbook."""
    from migrasim.forecast.population.editions.runs import variants_in
    from migrasim.viz.reporting.assumptions import shocks

    results, is_workbook = migrasim.open_results(file), output.suffix.lower() == ".xlsx"
    check_no_input(output, results)
    shown: Any = {"where": options.parse_part(where), "cohorts": cohorts, "suppress": suppress}
    writer = migrasim.viz.workbook if is_workbook else migrasim.viz.report
    shown["variants"] = variants_in(Path(file))
    writer(results, output, baseline=baseline, title=title, language=language, **shown)
    note([results.synthetic])
    if baseline is None and shocks(results):
        steps = "`--set shocks=null -o base.h5`, and add `--baseline base.h5` here"
        note([f"To show the effect of its shocks, run the scenario again with {steps}."])
    print(f"Wrote {output}." + " Open it in a browser." * (not is_workbook))
