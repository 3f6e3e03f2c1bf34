"""A forecast as an ordinary scenario: commented YAML, and the tables that it names."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.days import as_dates, day_text
from migrasim.forecast.history.arrays import History
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.periods import Periods
from migrasim.forecast.history.stocks import OpeningStock
from migrasim.forecast.methods.projection import Projection
from migrasim.forecast.methods.residents import Residents
from migrasim.forecast.writing.scenario_text import commented, quoted, uncertainty_lines
from migrasim.scenario.packing import Packed

Tables = dict[str, pd.DataFrame]
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def scenario_files(
    observed: Observed,
    stock: OpeningStock | None,
    projections: list[Projection],
    residents: Residents | None,
    method: str,
) -> Packed:
    tables: Tables = {}
    lines = list(_heading(projections, residents, method))
    if observed.place_names:
        listing = pd.DataFrame({"place": observed.place_names})
        tables["places.csv"] = listing if observed.places is None else observed.places
        lines.append("places: places.csv")
    if stock is not None:
        tables["stock.csv"] = stock.frame
        lines.append(commented("stock: stock.csv", "on the first morning"))
        lines += [f"synthetic: {quoted(stock.synthetic)}"] if stock.synthetic else []
    for projection in projections:
        lines += ["", f"{projection.history.measure}:"]
        lines += [f"  {line}" for line in _flow(projection, residents, observed, tables)]
    lines += ["", *_shock_example(projections[0])]
    return Packed("\n".join(lines) + "\n", tables, None)


def _heading(
    projections: list[Projection], residents: Residents | None, method: str
) -> Iterator[str]:
    periods, days = projections[0].history.periods, projections[0].days
    flows = " and ".join(each.history.measure for each in projections)
    span = f"{day_text(periods.start[0])} to {day_text(periods.stop[-1] - 1)}"
    yield f"# Written by `migrasim fit --method {method}`. Edit it like any other scenario."
    yield f"name: Migration to {day_text(periods.stop[-1] + days - 1)}"
    yield f"description: A forecast of {flows}, from {periods.counted(len(periods))}, {span}."
    yield ""
    yield f"start: {day_text(periods.stop[-1])}"
    yield f"days: {days}"
    yield "seed: 1"
    yield f"replicates: {_replicates(projections, residents)}"
    yield commented(
        f"record: {{every: {_record(periods, days)}}}", "the periods of `table --by date`"
    )
    yield ""


def _replicates(projections: list[Projection], residents: Residents | None) -> int:
    """As many as a run can afford, for steady quantiles. A draw costs about ten events."""
    events = sum(each.daily.sum() + 10 * each.draws for each in projections)
    if residents and residents.exit_rate is not None:
        events += residents.opening.sum() / 3
    return next((each for each in (1000, 500, 200) if each * events < 1.5e9), 100)


def _record(periods: Periods, days: int) -> str:
    """The data's own period, where a run can record it and the table stays readable."""
    step = periods.usual_days
    if periods.months:
        is_calendar_year = periods.months % 12 == 0 and day_text(periods.stop[-1]).endswith("01-01")
        return "year" if is_calendar_year else "month"
    if step % 7 and days <= 120:
        return "day"
    return "week" if (step == 1 or step % 7 == 0) and days <= 3 * 366 else "month"


def _flow(
    projection: Projection, residents: Residents | None, observed: Observed, tables: Tables
) -> Iterator[str]:
    history, name = projection.history, projection.history.measure
    if residents and residents.exit_rate is not None and projection is residents.exits:
        yield from _comments(residents.choices)
        yield from _rate_per_resident(history, residents.exit_rate, tables)
        yield from _timing(
            projection.within_years(), np.ones(len(history.counts)), "season", tables
        )
    else:
        yield from _comments(projection.choices)
        rates = projection.usual_per_day
        if history.labels:
            tables[f"{name}.csv"] = history.groups.assign(per_day=_rounded(rates, 6))
        given = f"{name}.csv" if history.labels else _rounded(rates, 6)[0]
        yield commented(f"per_day: {given}", "the mean over the forecast")
        yield from _timing(projection, rates, "season and trend", tables)
        if len(history.places) > 1 and not projection.follows_stock:
            tables[f"{name}-places.csv"] = _by_cell(history, "weight", projection.shares)
            yield commented(f"placement: {name}-places.csv", "each group's share in each place")
        elif len(observed.place_names) > 1 and observed.stock is not None:
            yield "placement: diaspora"
    if projection.uncertainty is not None:
        yield "uncertainty:"
        yield from (
            f"  {line}" for line in uncertainty_lines(projection.uncertainty, bool(history.places))
        )


def _comments(choices: dict[str, str]) -> Iterator[str]:
    for topic, words in choices.items():
        text = f"{topic}: {words}"
        yield from textwrap.wrap(text, 96, initial_indent="# ", subsequent_indent="#   ")


def _rate_per_resident(history: History, rates: Floats, tables: Tables) -> Iterator[str]:
    if history.cell_labels:
        tables["exits.csv"] = _by_cell(history, "rate", np.maximum(rates, 1e-9))
    given = "exits.csv" if history.cell_labels else _rounded(rates, 5).item()
    yield commented(f"rate: {given}", "per resident and year")


def _timing(projection: Projection, rates: Floats, what: str, tables: Tables) -> Iterator[str]:
    history, name = projection.history, projection.history.measure
    factors = _rounded(projection.per_day / np.maximum(rates, 1e-300)[:, None], 4)
    if (factors[rates > 0] != 1).any():
        tables[f"{name}-season.csv"] = _season(history.groups, projection.ahead, factors, rates)
        yield commented(f"season: {name}-season.csv", f"factors on it: {what}; 1 after its end")
    if np.ptp(projection.weekday) > 0:
        pairs = zip(_WEEKDAYS, projection.weekday, strict=True)
        yield f"weekday: {{{', '.join(f'{day}: {factor:.3f}' for day, factor in pairs)}}}"


def _season(groups: pd.DataFrame, ahead: Periods, factors: Floats, rates: Floats) -> pd.DataFrame:
    rows = np.flatnonzero(rates)
    return (
        groups.iloc[rows.repeat(len(ahead))]
        .reset_index(drop=True)
        .assign(
            start=np.tile(as_dates(ahead.start), len(rows)),
            end=np.tile(as_dates(ahead.stop - 1), len(rows)),
            factor=factors[rows].ravel(),
        )
    )


def _by_cell(history: History, name: str, values: Floats) -> pd.DataFrame:
    rows, columns = np.nonzero(values)
    table = history.groups.iloc[rows].reset_index(drop=True)
    if history.places:
        table["place"] = pd.Index(history.places).take(columns)
    return table.assign(**{name: _rounded(values[rows, columns], 5)})


def _shock_example(projection: Projection) -> list[str]:
    first, flow = day_text(projection.ahead.start[0]), projection.history.measure
    return [
        "# To ask what if, add shocks, and run `migrasim compare` on this file:",
        "# shocks:",
        f"#   - {{name: surge, flow: {flow}, start: {first}, multiply: 1.5}}",
    ]


def _rounded(values: Floats, digits: int) -> Floats:
    """To so many significant digits."""
    size = np.floor(np.log10(np.where(values > 1e-15, values, 1)))
    scale = 10 ** np.maximum(digits - 1 - size, 0)
    return np.round(values * scale) / scale
