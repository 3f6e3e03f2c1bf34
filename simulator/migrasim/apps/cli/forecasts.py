"""The commands `fit` and `backtest`, and the inputs that other commands can share with them."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from migrasim.apps.cli.options import TableOutput
from migrasim.apps.cli.output import note
from migrasim.apps.cli.reading import Columns, Read, Sheet, Where, table_source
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

    def run(**options: Any) -> None:
        command(first.annotation(**{name: options.pop(name) for name in shared}), **options)

    options = [each.replace(kind=each.KEYWORD_ONLY) for each in (*shared.values(), *own)]
    options.sort(key=lambda each: each.name in _READING)
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {each.name: each.annotation for each in options}
    run.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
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
    from migrasim import forecast

    if (output / "scenario.yaml").exists() and not force:
        mend = "Choose another folder, or replace it with --force."
        raise InputError(Fault("It already exists.", str(output / "scenario.yaml"), mend=mend))
    fitted = forecast.fit(**inputs.arguments())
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
    output: TableOutput = None,
) -> None:
    """See how well forecasts would have done in the past.

    Each sees only the data before it, and is scored beside simpler methods.
    """
    from migrasim import forecast
    from migrasim.tables import check_output, write_table

    check_output(output)
    tested = forecast.backtest(**inputs.arguments(), horizon=horizon, origins=origins)
    note(tested.notices)
    if output is not None:
        write_table(tested.scores, output)
    print(with_flags(tested.summary()))
