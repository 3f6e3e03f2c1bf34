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

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note, note_synthetic, progress_bar
from migrasim.apps.cli.table_options import Columns, Read, Sheet, Where, table_source
from migrasim.exceptions import Fault, InputError, with_flags


def _file(help_text: str) -> Any:
    return Option(metavar="FILE", help=help_text)


@dataclass(frozen=True, kw_only=True)
class HistoryInputs:
    """Each field is an option. All but the last four are arguments of `migrasim.backtest`."""

    flows: Annotated[
        list[str] | None,
        _file(
            "Arrivals and exits by period, and by any of nationality, cohort and place. "
            "Repeat it to join files."
        ),
    ] = None
    arrivals: Annotated[list[str] | None, _file("As --flows, of arrivals alone.")] = None
    exits: Annotated[list[str] | None, _file("As --flows, of exits alone.")] = None
    stock: Annotated[str | None, _file("With --flows: residents, at one date or more.")] = None
    stock_date: Annotated[
        str | None,
        Option(metavar="DATE", help="When the stock was counted, if its table does not say."),
    ] = None
    population: Annotated[
        str | None, _file("Counts of residents at two or more dates, to forecast residents.")
    ] = None
    components: Annotated[
        list[str] | None, _file("With --population: births, deaths and migration. Repeat for more.")
    ] = None
    places: Annotated[
        str | None, _file("Places, with names, regions, populations or coordinates.")
    ] = None
    since: Annotated[
        str | None, Option(metavar="DATE", help="Leave out the history before it.")
    ] = None
    until: Annotated[str | None, Option(metavar="DATE", help="Leave out the history after it.")] = (
        None
    )
    sheet: Sheet = None
    column: Columns = None
    where: Where = None
    read: Read = None

    def arguments(self) -> dict[str, Any]:
        """Those that were given, with each file as a table mapping."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        read, sheet, columns, where = (given.pop(each, None) for each in _READING)
        main = partial(table_source, mapping_text=read, sheet=sheet, columns=columns, where=where)
        for names, source in ((_MAIN_TABLES, main), (_OTHER_TABLES, table_source)):
            for name in given.keys() & names:
                files = given[name]
                given[name] = source(files) if isinstance(files, str) else [*map(source, files)]
        if "cohorts" in given:
            given["cohorts"] = [band.strip() for band in given["cohorts"].split(",")]
        return given


@dataclass(frozen=True, kw_only=True)
class FitInputs(HistoryInputs):
    """`migrasim.fit(**inputs.arguments())` makes the forecast."""

    register: Annotated[str | None, _file("A population register, with a row for each stay.")] = (
        None
    )
    totals: Annotated[
        str | None, _file("An official projection that the forecast must add up to.")
    ] = None
    cohorts: Annotated[
        str | None, Option(metavar="BANDS", help="With --register: its ages, as in 0-17,18-64,65+.")
    ] = None
    days: Annotated[int | None, Option(min=1, metavar="N", help="How many days to forecast.")] = (
        None
    )
    years: Annotated[int | None, Option(min=1, metavar="N", help="How many years to forecast.")] = (
        None
    )
    method: Annotated[
        str, Option(metavar="auto|paper", help="For flows: `paper` takes constant rates.")
    ] = "auto"


_READING = ("read", "sheet", "column", "where")
# The options of reading describe the main tables only.
_MAIN_TABLES = {"population", "flows", "arrivals", "exits", "register"}
_OTHER_TABLES = {"components", "totals", "stock", "places"}


def with_inputs(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with an option for each field of the dataclass that its first argument is."""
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
    import migrasim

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
        int | None,
        Option(min=1, metavar="PERIODS", help="How far ahead: years, or periods of the flows."),
    ] = None,
    origins: Annotated[
        int, Option(min=1, metavar="N", help="How many past dates to try, at most.")
    ] = 8,
    output: options.TableOutput = None,
) -> None:
    """See how well forecasts would have done in the past.

    Each sees only the data before it, and is scored beside simpler methods.
    """
    import migrasim
    from migrasim.tables import check_output, write_table

    check_output(output)
    tested = migrasim.backtest(**inputs.arguments(), horizon=horizon, origins=origins)
    note(tested.notices)
    if output is not None:
        write_table(tested.scores, output)
    print(with_flags(tested.summary()))


@dataclass(frozen=True, kw_only=True)
class ForecastInputs(FitInputs):
    cohorts: Annotated[
        str | None,
        Option(metavar="AGES", help="The ages to report, as in 5-14 or 0-5,6-14,15+."),
    ] = None


@with_inputs
def forecast(
    inputs: ForecastInputs,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where to write it all.")
    ],
    shock: Annotated[
        list[str] | None,
        Option(
            metavar="MAPPING",
            help="Report the effect of a shock, as in '{flow: arrivals, multiply: 2}'. "
            "Repeat it for more.",
        ),
    ] = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The forecast's name.")] = None,
    synthetic: Annotated[
        str | None,
        Option(metavar="TEXT", help="If data are made up: a note to show on every output."),
    ] = None,
    suppress: options.Suppress = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier forecast.")] = False,
) -> None:
    """Go from your files to a forecast, a report and a workbook.

    Give --population and --years for residents, or --flows and --days for arrivals and exits.
    """
    from migrasim.scenario.text.yaml_text import parse_yaml
    from migrasim.workflow import make_forecast

    shocks: list[Any] = [parse_yaml(each, "--shock") for each in shock or ()]
    with _stages() as progress:
        outlook = make_forecast(
            output,
            **inputs.arguments(),
            shocks=shocks,
            title=title,
            synthetic=synthetic,
            suppress=suppress,
            replicates=replicates,
            seed=seed,
            workers=workers,
            force=force,
            progress=progress,
        )
    note(outlook.notices)
    note_synthetic(outlook.results.synthetic)
    print(with_flags(outlook.summary))
    print(
        f"\nOpen {output / 'report.html'} in a browser, to choose a place, "
        "a group and a year.\nBeside it are the workbook forecast.xlsx, results.h5, and "
        "scenario.yaml with its tables."
    )


@contextmanager
def _stages() -> Iterator[Callable[[str, int, int], None]]:
    """A line for each stage, and a bar for those that count replicates."""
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
