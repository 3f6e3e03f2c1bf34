"""The commands `fit` and `backtest`, and the inputs that other commands can share with them."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from migrasim.cli.options import TableOutput
from migrasim.cli.output import note
from migrasim.cli.reading import Columns, Read, Sheet, Where, table_source
from migrasim.errors import Fault, InputError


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
    arrivals: Annotated[list[str] | None, _file("Flows that are all arrivals.")] = None
    exits: Annotated[list[str] | None, _file("Flows that are all exits.")] = None
    stock: Annotated[str | None, _file("Residents by the flows' keys, at one date or more.")] = None
    stock_date: Annotated[
        str | None,
        Option(metavar="DATE", help="When the stock was counted, if its table does not say."),
    ] = None
    population: Annotated[
        str | None, _file("Residents at two or more dates, in place of flows: forecasts residents.")
    ] = None
    components: Annotated[
        list[str] | None, _file("The population's births, deaths and migration. Repeat for more.")
    ] = None
    places: Annotated[str | None, _file("Places, with their populations.")] = None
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

    register: Annotated[str | None, _file("One row for each stay, in place of --flows.")] = None
    totals: Annotated[str | None, _file("A projection that the population's mean must meet.")] = (
        None
    )
    cohorts: Annotated[
        str | None, Option(metavar="BANDS", help="A register's ages, as in 0-17,18-64,65+.")
    ] = None
    days: Annotated[int | None, Option(min=1, metavar="N", help="How many days to forecast.")] = (
        None
    )
    years: Annotated[int | None, Option(min=1, metavar="N", help="Or how many years.")] = None
    method: Annotated[
        str, Option(metavar="auto|paper", help="Our forecast, or the papers' constant rates.")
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
    """Forecast from flows, a register or counts of residents, and write it as a scenario."""
    from migrasim import forecast

    if (output / "scenario.yaml").exists() and not force:
        mend = "Choose another folder, or replace it with --force."
        raise InputError(Fault("It already exists.", str(output / "scenario.yaml"), mend=mend))
    fitted = forecast.fit(**inputs.arguments())
    path = fitted.save(output, force=force)
    note(fitted.notices)
    print(f"{fitted.summary()}\n\nWrote {path} and its tables. Next: migrasim run {path}")


@with_inputs
def backtest(
    inputs: HistoryInputs,
    horizon: Annotated[
        int | None,
        Option(min=1, metavar="PERIODS", help="How far to look: periods of flows, or years."),
    ] = None,
    origins: Annotated[
        int, Option(min=1, metavar="N", help="The most past dates to forecast from.")
    ] = 8,
    output: TableOutput = None,
) -> None:
    """Score each forecasting method on data that it has not seen."""
    from migrasim import forecast
    from migrasim.tables import check_output, write_table

    check_output(output)
    tested = forecast.backtest(**inputs.arguments(), horizon=horizon, origins=origins)
    note(tested.notices)
    if output is not None:
        write_table(tested.scores, output)
    print(tested.summary())
