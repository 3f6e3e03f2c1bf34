"""The commands `fit` and `backtest`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from migrasim.cli.options import TableOutput
from migrasim.cli.output import note
from migrasim.cli.reading import Columns, Read, Sheet, Where, table_source
from migrasim.errors import Fault, InputError

_FLOWS_HELP = (
    "Arrivals and exits by period, and by any of nationality, cohort and place. "
    "Repeat it to join files."
)

Stock = Annotated[str | None, Option(metavar="FILE", help="Residents, by the same keys.")]
StockDate = Annotated[
    str | None,
    Option(metavar="DATE", help="When the stock was counted; else on the forecast's first day."),
]
Places = Annotated[str | None, Option(metavar="FILE", help="Places, with their populations.")]
Since = Annotated[str | None, Option(metavar="DATE", help="Leave out the history before it.")]
Until = Annotated[str | None, Option(metavar="DATE", help="Leave out the history after it.")]


def fit(
    days: Annotated[int, Option(min=1, metavar="N", help="How many days to forecast.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="For scenario.yaml and its tables.")
    ],
    flows: Annotated[list[str] | None, Option(metavar="FILE", help=_FLOWS_HELP)] = None,
    register: Annotated[
        str | None, Option(metavar="FILE", help="One row for each stay, in place of --flows.")
    ] = None,
    stock: Stock = None,
    stock_date: StockDate = None,
    places: Places = None,
    method: Annotated[
        str, Option(metavar="auto|paper", help="Our forecast, or the papers' constant rates.")
    ] = "auto",
    since: Since = None,
    until: Until = None,
    cohorts: Annotated[
        str | None, Option(metavar="BANDS", help="A register's ages, as in 0-17,18-64,65+.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier forecast.")] = False,
    sheet: Sheet = None,
    column: Columns = None,
    where: Where = None,
    read: Read = None,
) -> None:
    """Forecast from observed flows or a register, and write the forecast as a scenario."""
    from migrasim import forecast

    if bool(flows) == (register is not None):
        raise InputError("Give one of --flows and --register.")
    if (output / "scenario.yaml").exists() and not force:
        mend = "Choose another folder, or replace it with --force."
        raise InputError(Fault("It already exists.", str(output / "scenario.yaml"), mend=mend))
    source = partial(table_source, mapping_text=read, sheet=sheet, columns=column, where=where)
    fitted = forecast.fit(
        [source(file) for file in flows] if flows else None,
        register=None if register is None else source(register),
        days=days,
        stock=_source(stock),
        stock_date=stock_date,
        places=_source(places),
        method=method,
        since=since,
        until=until,
        cohorts=None if cohorts is None else [band.strip() for band in cohorts.split(",")],
    )
    path = fitted.save(output, force=force)
    note(fitted.notices)
    print(f"{fitted.summary()}\n\nWrote {path} and its tables. Next: migrasim run {path}")


def backtest(
    flows: Annotated[list[str], Option(metavar="FILE", help=_FLOWS_HELP)],
    stock: Stock = None,
    stock_date: StockDate = None,
    places: Places = None,
    horizon: Annotated[
        int | None, Option(min=1, metavar="PERIODS", help="How many periods each forecast sums.")
    ] = None,
    origins: Annotated[
        int, Option(min=1, metavar="N", help="The most past dates to forecast from.")
    ] = 8,
    since: Since = None,
    until: Until = None,
    output: TableOutput = None,
    sheet: Sheet = None,
    column: Columns = None,
    where: Where = None,
    read: Read = None,
) -> None:
    """Score each forecasting method on data that it has not seen."""
    from migrasim import forecast
    from migrasim.tables import check_output, write_table

    check_output(output)
    tested = forecast.backtest(
        [table_source(file, read, sheet=sheet, columns=column, where=where) for file in flows],
        stock=_source(stock),
        stock_date=stock_date,
        places=_source(places),
        horizon=horizon,
        origins=origins,
        since=since,
        until=until,
    )
    note(tested.notices)
    if output is not None:
        write_table(tested.scores, output)
    print(tested.summary())


def _source(file: str | None) -> dict[str, Any] | None:
    return None if file is None else table_source(file)
