"""A forecast as an ordinary scenario: commented YAML, and the tables that it names."""

import textwrap
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.days import as_dates, day_text
from migrasim.forecast.core.cells import cell_table, round_significant
from migrasim.forecast.core.scenario_text import (
    Tables,
    commented,
    heading,
    indented,
    quoted,
    shock_example,
)
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.periods import Periods
from migrasim.forecast.flows.history.reading import FlowData
from migrasim.forecast.flows.history.stocks import OpeningStock
from migrasim.forecast.flows.methods.projection import FlowProjection, Residents
from migrasim.scenario.blocks.uncertainty import RateError, Uncertainty
from migrasim.scenario.packing import Packed

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def scenario_files(
    observed: FlowData,
    stock: OpeningStock | None,
    projections: list[FlowProjection],
    residents: Residents | None,
    method: str,
) -> Packed:
    """Return the YAML text and the tables of a scenario that simulates forecast flows.

    `projections` are the arrivals and exits that `method` forecast from `observed`. `stock` is the
    starting population, and `residents` holds any exit rates per resident. Nothing is written to
    disk.
    """
    tables: Tables = {}
    lines = _heading(projections, residents, method)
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
        lines += indented(_flow(projection, residents, observed, tables))
    first = projections[0]
    lines += ["", *shock_example(first.history.measure, day_text(first.ahead.start[0]), 1.5)]
    return Packed("\n".join(lines) + "\n", tables, None)


def _heading(
    projections: list[FlowProjection], residents: Residents | None, method: str
) -> list[str]:
    """Return the YAML lines with the scenario's name, dates and settings of the run."""
    periods, days = projections[0].history.periods, projections[0].days
    flows = " and ".join(each.history.measure for each in projections)
    span = f"{day_text(periods.start[0])} to {day_text(periods.stop[-1] - 1)}"
    name = f"Migration to {day_text(periods.stop[-1] + days - 1)}"
    about = f"A forecast of {flows}, from {periods.counted(len(periods))}, {span}."
    dates = [f"start: {day_text(periods.stop[-1])}", f"days: {days}"]
    replicates = _replicates(projections, residents)
    return heading(f"--method {method}", name, about, dates, replicates, _record(periods, days))


def _replicates(projections: list[FlowProjection], residents: Residents | None) -> int:
    """Choose from 100 to 1,000 replicates: the most that a run of this size can afford."""
    events = sum(each.daily.sum() + 10 * each.draws for each in projections)
    if residents and residents.exit_rate is not None:
        events += residents.opening.sum() / 3
    return next((each for each in (1000, 500, 200) if each * events < 1.5e9), 100)


def _record(periods: Periods, days: int) -> str:
    """Return how often a simulation of `days` days should record: "day", "week", "month" or "year".

    It follows the length of the observed `periods`, unless that gives too many records.
    """
    step = periods.usual_days
    if periods.months:
        is_calendar_year = periods.months % 12 == 0 and day_text(periods.stop[-1]).endswith("01-01")
        return "year" if is_calendar_year else "month"
    if step % 7 and days <= 120:
        return "day"
    return "week" if (step == 1 or step % 7 == 0) and days <= 3 * 366 else "month"


def _flow(
    projection: FlowProjection, residents: Residents | None, observed: FlowData, tables: Tables
) -> Iterator[str]:
    """Yield the scenario's YAML lines for one forecast of arrivals or exits, `projection`.

    The tables that the lines name are added to `tables`. Exits are written as rates per resident if
    `residents` has such rates, and else as people per day.
    """
    history, name = projection.history, projection.history.measure
    if residents and residents.exit_rate is not None and projection is residents.exits:
        yield from _comments(residents.choices)
        yield from _rate_per_resident(history, residents.exit_rate, tables)
        season, ones = projection.within_years(), np.ones(len(history.counts))
        yield from _timing(season, ones, "season", tables)
    else:
        yield from _comments(projection.choices)
        rates = projection.usual_per_day
        if history.labels:
            tables[f"{name}.csv"] = history.groups.assign(per_day=round_significant(rates, 6))
        given = f"{name}.csv" if history.labels else round_significant(rates, 6)[0]
        yield commented(f"per_day: {given}", "the mean over the forecast")
        yield from _timing(projection, rates, "season and trend", tables)
        if len(history.places) > 1 and not projection.follows_stock:
            tables[f"{name}-places.csv"] = _by_cell(history, "weight", projection.shares)
            yield commented(f"placement: {name}-places.csv", "each group's share in each place")
        elif len(observed.place_names) > 1 and observed.stock is not None:
            yield "placement: diaspora"
    if projection.uncertainty is not None:
        yield "uncertainty:"
        yield from indented(uncertainty_lines(projection.uncertainty, bool(history.places)))


def _comments(choices: dict[str, str]) -> Iterator[str]:
    """Yield the method's choices as wrapped YAML comments, one topic after another."""
    for topic, words in choices.items():
        text = f"{topic}: {words}"
        yield from textwrap.wrap(text, 96, initial_indent="# ", subsequent_indent="#   ")


def _rate_per_resident(history: FlowHistory, rates: Floats, tables: Tables) -> Iterator[str]:
    """Yield the YAML line that gives exits as `rates` per resident and year.

    If `history` is by group or place, the rates go into `tables` as exits.csv, and the line names
    that.
    """
    if history.cell_labels:
        tables["exits.csv"] = _by_cell(history, "rate", np.maximum(rates, 1e-9))
    given = "exits.csv" if history.cell_labels else round_significant(rates, 5).item()
    yield commented(f"rate: {given}", "per resident and year")


def _timing(projection: FlowProjection, rates: Floats, what: str, tables: Tables) -> Iterator[str]:
    """Yield the YAML lines of a forecast flow's factors by period and by weekday, if they vary.

    A period's factor is its flow per day over the group's entry in `rates`. Their table is added to
    `tables`, and `what` describes them in a comment.
    """
    history, name = projection.history, projection.history.measure
    factors = round_significant(projection.per_day / np.maximum(rates, 1e-300)[:, None], 4)
    if (factors[rates > 0] != 1).any():
        tables[f"{name}-season.csv"] = _season(history.groups, projection.ahead, factors, rates)
        yield commented(f"season: {name}-season.csv", f"factors on it: {what}; 1 after its end")
    if np.ptp(projection.weekday) > 0:
        pairs = zip(_WEEKDAYS, projection.weekday, strict=True)
        yield f"weekday: {{{', '.join(f'{day}: {factor:.3f}' for day, factor in pairs)}}}"


def _season(groups: pd.DataFrame, ahead: Periods, factors: Floats, rates: Floats) -> pd.DataFrame:
    """Return `factors` (groups by periods) as a table with a row for each group and period `ahead`.

    `groups` gives the groups' labels. Those whose flow in `rates` is zero are left out.
    """
    rows = np.flatnonzero(rates)
    table = groups.iloc[rows.repeat(len(ahead))].reset_index(drop=True)
    start, end = (np.tile(as_dates(days), len(rows)) for days in (ahead.start, ahead.stop - 1))
    return table.assign(start=start, end=end, factor=factors[rows].ravel())


def _by_cell(history: FlowHistory, name: str, values: Floats) -> pd.DataFrame:
    """Return the nonzero values, shaped (groups, places), as a table with the column `name`."""
    cube = values.reshape([len(each) for each in history.cell_labels.values()])
    return cell_table(round_significant(cube, 5), cube != 0, history.cell_labels, name)


def uncertainty_lines(settings: Uncertainty, has_places: bool) -> Iterator[str]:
    """Yield the commented YAML lines of a flow's `uncertainty:` block, from its `settings`.

    The line on places is written only if the flow `has_places`.
    """
    yield commented(f"period_days: {settings.period_days:g}", "how long a swing lasts")
    if has_places:
        yield commented(f"place_period_days: {settings.place_period_days}", "the same for places")
    yield commented(
        f"clustering: {settings.clustering:g}", "a count's variance over a Poisson count's"
    )
    if settings.counted_days:
        yield commented(
            f"counted_days: {settings.counted_days:g}", "small rates are as unsure as this"
        )
    yield "# Random factors with mean 1; 0.1 is about 10%. With no `by`, all groups share one."
    yield "# `level` lasts, `drift` is added in a year and `swing` passes. `scale` multiplies"
    yield "# these three, and `tails` says how unsure they are themselves."
    yield "errors:"
    for error in settings.errors:
        yield from indented(_error(error))


def _error(error: RateError) -> Iterator[str]:
    """Yield the YAML lines of one forecast error's standard deviations, as an item of a list."""
    spreads = [f"{name}: {getattr(error, name):g}" for name in ("level", "drift", "swing", "tails")]
    keys = ([f"by: [{', '.join(error.by)}]"] if error.by else []) + spreads
    if not error.scale or not isinstance(error.scale, dict):
        yield f"- {{{', '.join(keys)}}}"
        return
    yield f"- {keys[0]}"
    yield from (f"  {key}" for key in keys[1:])
    yield "  scale: {"
    yield from (f"    {line}" for line in _wrapped(error.scale))
    yield "  }"


def _wrapped(scale: Mapping[str, float]) -> Iterator[str]:
    """Yield "label: scale," pairs, packed into lines that fit the page."""
    line = ""
    for pair in (f"{quoted(label)}: {value:g}," for label, value in scale.items()):
        if line and len(line) + len(pair) > 86:
            yield line
            line = ""
        line = f"{line} {pair}".lstrip()
    yield line
