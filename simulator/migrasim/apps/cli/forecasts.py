"""The commands `fit`, `backtest` and `forecast`, and the options that they share."""

import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import migrasim
from migrasim.apps.cli import options
from migrasim.apps.cli.options import valued
from migrasim.apps.cli.output import (
    check_table_output,
    note,
    noting_interrupt,
    progress_bar,
    write,
)
from migrasim.apps.cli.table_options import Columns, Expect, Read, Sheet, Where, table_source
from migrasim.exceptions import Fault, InputError, with_flags


@dataclass(frozen=True, kw_only=True)
class HistoryInputs:
    """Each field is an option. All but the last five are arguments of `migrasim.backtest`."""

    flows: Annotated[
        list[str] | None,
        valued(
            "FILE",
            "Arrivals and exits by period, and by any of nationality, cohort and place. "
            "Repeat it to join files.",
        ),
    ] = None
    arrivals: Annotated[list[str] | None, valued("FILE", "As --flows, of arrivals alone.")] = None
    exits: Annotated[list[str] | None, valued("FILE", "As --flows, of exits alone.")] = None
    stock: Annotated[
        str | None, valued("FILE", "With --flows: residents, at one date or more.")
    ] = None
    stock_date: Annotated[
        str | None, valued("DATE", "When the stock was counted, if its table does not say.")
    ] = None
    population: Annotated[
        str | None,
        valued("FILE", "Counts of residents at two or more dates, to forecast residents."),
    ] = None
    components: Annotated[
        list[str] | None,
        valued("FILE", "With --population: births, deaths and migration. Repeat for more."),
    ] = None
    places: Annotated[
        str | None, valued("FILE", "Places, with names, regions, populations or coordinates.")
    ] = None
    since: Annotated[str | None, valued("DATE", "Leave out the history before it.")] = None
    until: Annotated[str | None, valued("DATE", "Leave out the history after it.")] = None
    sheet: Sheet = None
    column: Columns = None
    where: Where = None
    read: Read = None
    expect: Expect = None

    def arguments(self) -> dict[str, Any]:
        """Return the options that were given as Python arguments, with files as table mappings."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        read, sheet, columns, where, expect = (given.pop(each, None) for each in _READING)
        main = partial(table_source, mapping_text=read, sheet=sheet, columns=columns, where=where)
        for names, source in ((_MAIN_TABLES, main), (_OTHER_TABLES, table_source)):
            for name in given.keys() & names:
                files = given[name]
                given[name] = source(files) if isinstance(files, str) else [*map(source, files)]
        if expect is not None:
            main_tables = [given[name] for name in _WITH_A_TOTAL if name in given]
            if not main_tables:
                raise InputError("--expect needs --population, --flows, --arrivals or --exits.")
            # Of several files, the last is taken to hold the last period.
            last = main_tables[0][-1] if isinstance(main_tables[0], list) else main_tables[0]
            last["expect"] = expect
        if "cohorts" in given:
            given["cohorts"] = [band.strip() for band in given["cohorts"].split(",")]
        return given


@dataclass(frozen=True, kw_only=True)
class FitInputs(HistoryInputs):
    """`migrasim.fit(**inputs.arguments())` makes the forecast."""

    register: Annotated[
        str | None, valued("FILE", "A population register, with a row for each stay.")
    ] = None
    assumptions: Annotated[
        str | None, valued("FILE", "Fertility, life expectancy and net migration, by variant.")
    ] = None
    standard_variants: Annotated[
        bool, Option("--standard-variants", help="Add the usual high and low variants.")
    ] = False
    schedules: Annotated[
        str | None, valued("FILE", "Your own age schedules of births, deaths or migration.")
    ] = None
    single_ages: Annotated[
        bool, Option("--single-ages", help="Split age bands, so that any ages can be asked for.")
    ] = False
    totals: Annotated[
        str | None, valued("FILE", "An official projection that the forecast must add up to.")
    ] = None
    previous: Annotated[
        str | None, valued("FOLDER", "An earlier edition: how it did, and why this one differs.")
    ] = None
    dwellings: Annotated[
        list[str] | None,
        valued("FILE", "Past and planned dwellings. Repeat it for a plan of year, place, added."),
    ] = None
    from_region: Annotated[
        float | None, valued("SHARE", "Of the people whom homes add: those from other places.")
    ] = None
    plan_error: Annotated[
        float | None, valued("SHARE", "For homes that come late or never: 0.15, or 0 for none.")
    ] = None
    new_residents: Annotated[
        str | None, valued("FILE", "The ages of those who move into new homes.")
    ] = None
    cohorts: Annotated[
        str | None, valued("BANDS", "With --register: its ages, as in 0-17,18-64,65+.")
    ] = None
    days: Annotated[int | None, valued("N", "How many days to forecast.", min=1)] = None
    years: Annotated[int | None, valued("N", "How many years to forecast.", min=1)] = None
    method: Annotated[str, valued("auto|paper", "For flows: `paper` takes constant rates.")] = (
        "auto"
    )


_WITH_A_TOTAL = ("population", "flows", "arrivals", "exits")
_READING = ("read", "sheet", "column", "where", "expect")
# The options of reading describe the main tables only.
_MAIN_TABLES = {"population", "flows", "arrivals", "exits", "register"}
_OTHER_TABLES = {
    "dwellings",
    "new_residents",
    "needs",
    "households",
    "headship",
    "institutions",
    "components",
    "assumptions",
    "schedules",
    "totals",
    "stock",
    "places",
}


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for each field of the dataclass that its first argument is."""
    first, *own = inspect.signature(command).parameters.values()
    shared = inspect.signature(first.annotation).parameters

    def run(**given: Any) -> None:
        command(first.annotation(**{name: given.pop(name) for name in shared}), **given)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*shared.values(), *own)]
    parameters.sort(key=lambda each: each.name in _READING)
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run


@with_inputs
def fit(
    inputs: FitInputs,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="For scenario.yaml and its tables.")
    ],
    force: Annotated[bool, Option("--force", help="Replace an earlier forecast.")] = False,
) -> None:
    """Write a forecast as a scenario, to edit and run."""

    if (output / "scenario.yaml").exists() and not force:
        mend = "Choose another folder, or replace it with --force."
        raise InputError(Fault("It already exists.", str(output / "scenario.yaml"), mend=mend))
    fitted = migrasim.fit(**inputs.arguments())
    path = fitted.save(output, force=force)
    note(fitted.notices)
    print(with_flags(fitted.summary()))
    print(f"\nWrote {path} and its tables. Next: migrasim run {path}")


@with_inputs
def backtest(
    inputs: HistoryInputs,
    horizon: Annotated[
        int | None, valued("PERIODS", "How far ahead: years, or periods of the flows.", min=1)
    ] = None,
    origins: Annotated[int, valued("N", "How many past dates to try, at most.", min=1)] = 8,
    projection: Annotated[
        str | None, valued("FILE", "With --population: your own earlier projection, to score too.")
    ] = None,
    output: options.TableOutput = None,
) -> None:
    """See how well forecasts would have done in the past.

    Each sees only the data before it, and is scored beside simpler methods.
    """
    arguments = inputs.arguments()
    if projection is not None:
        arguments["projection"] = table_source(projection)
    check_table_output(output, arguments)
    tested = migrasim.backtest(**arguments, horizon=horizon, origins=origins)
    note(tested.notices)
    if output is not None:
        write(tested.scores, output)
    print(with_flags(tested.summary()))


@dataclass(frozen=True, kw_only=True)
class ForecastInputs(FitInputs):
    """The arguments of `migrasim.make_forecast`."""

    cohorts: Annotated[
        str | None, valued("AGES", "The ages to report, as in 5-14 or 0-5,6-14,15+.")
    ] = None
    needs: Annotated[
        str | None, valued("FILE", "Rates of pupils, people in care and the like, by age.")
    ] = None
    households: Annotated[
        str | None, valued("FILE", "Counts of households by date and place, to forecast them.")
    ] = None
    headship: options.Headship = None
    institutions: options.Institutions = None
    vacancy: options.Vacancy = None
    title: Annotated[str | None, valued("TEXT", "The forecast's name.")] = None
    synthetic: Annotated[
        str | None, valued("TEXT", "If data are made up: a note to show on every output.")
    ] = None
    suppress: options.Suppress = None
    language: options.Language = "en"
    replicates: options.Replicates = None
    seed: options.Seed = None
    workers: options.Workers = None
    resume: options.Resume = False
    force: Annotated[bool, Option("--force", help="Replace an earlier forecast.")] = False


@with_inputs
def forecast(
    inputs: ForecastInputs,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where to write it all.")
    ],
    shock: Annotated[
        list[str] | None,
        valued(
            "MAPPING",
            "Report the effect of a shock, as in '{flow: arrivals, multiply: 2}'. "
            "Repeat it for more.",
        ),
    ] = None,
) -> None:
    """Go from your files to a forecast, a report and a workbook.

    Give --population and --years for residents, or --flows and --days for arrivals and exits.
    """
    from migrasim.scenario.text.yaml_text import parse_yaml

    shocks: list[Any] = [parse_yaml(each, "--shock") for each in shock or ()]
    with noting_interrupt(), _stages() as progress:
        outlook = migrasim.make_forecast(
            output, **inputs.arguments(), shocks=shocks, progress=progress
        )
    note([*outlook.notices, outlook.results.synthetic])
    print(with_flags(outlook.summary))
    print(
        f"\nOpen {output / 'report.html'} in a browser, to choose a place, "
        "a group and a year.\nBeside it are the workbook forecast.xlsx, results.h5, and "
        "scenario.yaml with its tables."
        + f"\nThe other variants are in {output / 'variants'}."
        * bool(outlook.variants)
    )


@contextmanager
def _stages() -> Iterator[Callable[[str, int, int], None]]:
    """Give a function that shows a line for each stage, and a bar for its replicates."""
    with ExitStack() as stack:
        bars: dict[str, Callable[[int, int], None]] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                stack.close()
                print(f"{stage} ...", file=sys.stderr)
                bars[stage] = stack.enter_context(progress_bar())
            if total:
                bars[stage](done, total)

        yield update
