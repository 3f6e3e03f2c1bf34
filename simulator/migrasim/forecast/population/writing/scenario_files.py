"""A population forecast as an ordinary scenario: commented YAML, and the tables that it names."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.demography.age_bands import band_labels, sum_bands
from migrasim.demography.life_tables import AGES
from migrasim.demography.schedules import MOTHERS
from migrasim.forecast.core.cells import cell_table, round_significant
from migrasim.forecast.core.scenario_text import (
    Tables,
    commented,
    heading,
    indented,
    quoted,
    shock_example,
)
from migrasim.forecast.population.history.counts import KEYS, PopulationHistory
from migrasim.forecast.population.scenario.forecast_errors import ErrorTerm
from migrasim.forecast.population.scenario.inputs import ScenarioInputs
from migrasim.scenario.packing import Packed

_MEANINGS = {
    "births": "for each woman, or each person where there is no sex",
    "deaths": "for each person and year",
    "naturalisations": "for each person and year",
    "arrivals": "people a year",
    "exits": "for each person and year",
    "moves": "out of each place, to the others",
}


def scenario_files(
    inputs: ScenarioInputs,
    places: pd.DataFrame | None,
    assumptions: list[str],
    record: pd.DataFrame | None,
) -> Packed:
    """Return the YAML text and the tables of a population scenario, in memory."""
    history = inputs.projection.history
    stock = stock_table(inputs)
    tables = {"stock.csv": stock}
    lines = _heading(inputs)
    if places is not None:
        tables["places.csv"] = places
        tables["stock.csv"] = stock[stock["place"].isin(places["place"])]
        lines.append("places: places.csv")
    lines.append(commented("stock: stock.csv", "the last count"))
    lines += ["attributes: [sex]"] * ("sex" in history.keys)
    lines += ["ageing: true"] * (history.ages > 1)
    lines += [
        "",
        "# A table's row holds from its `year` until the next. Its `cohort` is the age reached in",
        "# that year. Errors are random factors with mean 1; 0.1 is about 10%. `level` lasts,",
        "# `drift` is added in a year and `swing` passes. `scale` multiplies these three, and",
        "# `shared` errors raise arrivals where they lower departures.",
    ]
    for name, table in flow_tables(inputs).items():
        lines += [f"{name}:", *indented(_process(name, table, inputs, tables)), ""]
    lines += shock_example("arrivals", f"{history.last_date:%Y-%m-%d}", 1.2)
    lines += ["", "# For reports. These change no number."]
    tables["history.csv"] = history_table(history)
    lines.append("history: history.csv")
    if record is not None:
        tables["track-record.csv"] = record.round(4)
        lines.append("track_record: track-record.csv")
    lines += ["assumptions:", *(f"  - {quoted(sentence)}" for sentence in assumptions)]
    return Packed("\n".join(lines) + "\n", tables, None)


def _heading(inputs: ScenarioInputs) -> list[str]:
    """Return the YAML lines with the scenario's name, dates and settings of the run."""
    history, years = inputs.projection.history, len(inputs.components.years)
    end = history.date(history.years + years) - pd.Timedelta(days=1)
    name = f"Residents to {history.date(history.years + years).year}"
    span = f"{history.date(0).year} to {history.last_date.year}"
    about = f"A forecast of residents, from {history.counted.sum()} counts, {span}."
    dates = [f"start: {history.last_date:%Y-%m-%d}", f"end: {end:%Y-%m-%d}"]
    dates.append(commented("years: from_start", "from one count's day to the next"))
    return heading("--population", name, about, dates, _replicates(inputs), "year")


def _replicates(inputs: ScenarioInputs) -> int:
    """Choose 400, 200 or 100 replicates: the most that a run of this size can afford."""
    first, stock = inputs.components.years[0], inputs.components.stock
    events = 2 * (first.rates.arrivals.sum() + first.entrants.sum()) + 5 * stock.size
    cost = events * len(inputs.components.years) + stock.sum() / 2
    return next((each for each in (400, 200) if each * cost < 2e8), 100)


def _process(
    name: str, table: pd.DataFrame, inputs: ScenarioInputs, tables: Tables
) -> Iterator[str]:
    """Yield the YAML lines of one process, such as births, and add its tables to `tables`."""
    history, value = inputs.projection.history, table.columns[-1]
    if len(table.columns) > 1:
        tables[f"{name}.csv"] = table
    source = f"{name}.csv" if len(table.columns) > 1 else table[value].iloc[0]
    yield commented(f"{value}: {source}", _MEANINGS[name])
    if history.ages > 1:
        yield "age_at: year_end"
    if name == "naturalisations":
        yield f"to: {quoted(history.labels['nationality'][inputs.gross_flows.citizens])}"
    if name == "moves":
        weights = _by_place(history, "weight", inputs.gross_flows.destinations, 6)
        tables["destinations.csv"] = weights
        yield "destination: destinations.csv"
    errors = [each for each in inputs.errors.errors[::-1] if _applies_to(each, name)]
    if errors:
        yield from ("uncertainty:", "  period_days: 365.25", "  place_period_days: 365.25")
        yield "  errors:"
        yield from (f"    - {_error(each, name, inputs, tables)}" for each in errors)


def _applies_to(error: ErrorTerm, process: str) -> bool:
    """Say whether an error term acts on this process and has a spread above zero."""
    if error.flow != "migration":
        return error.flow == process and bool(np.any(error.spread))
    is_reached = process in ("arrivals", "exits") or (process == "moves" and "place" in error.by)
    return is_reached and bool(np.any(error.spread))


def _error(error: ErrorTerm, process: str, inputs: ScenarioInputs, tables: Tables) -> str:
    """Return one error term as a YAML mapping, adding any table of scales by place to `tables`."""
    history, spreads = inputs.projection.history, np.ravel(error.spread)
    usual = np.median(spreads[spreads > 0])
    parts = [f"by: [{', '.join(error.by)}]"] * bool(error.by)
    if "cohort" in error.by:
        parts.append(f"cohorts: [{', '.join(band_labels(inputs.errors.bands))}]")
    names = ("level", "drift", "swing")
    parts += [f"{name}: {usual * part:.3g}" for name, part in zip(names, error.mix, strict=True)]
    if len(spreads) > 1 and error.by[0] == "place":
        file = f"errors-by-{error.level.replace(' ', '-')}.csv"
        tables[file] = _by_place(history, "factor", spreads / usual, 3)
        parts.append(f"scale: {file}")
    elif len(spreads) > 1:
        pairs = zip(history.labels["nationality"], spreads / usual, strict=True)
        parts.append(f"scale: {{{', '.join(f'{quoted(k)}: {v:.2f}' for k, v in pairs)}}}")
    if error.flow == "migration":
        parts += ["shared: net", *["opposite: true"] * (process != "arrivals")]
    return f"{{{', '.join(parts)}}}"


def _by_place(
    history: PopulationHistory, name: str, values: np.ndarray, digits: int
) -> pd.DataFrame:
    """Return a table with the rounded value of each inhabited place, in a column `name`."""
    table = pd.DataFrame({"place": history.labels["place"], name: values.round(digits)})
    return table[history.totals[-1].any(1)].reset_index(drop=True)


def flow_tables(inputs: ScenarioInputs) -> dict[str, pd.DataFrame]:
    """Return each process's table of rates or counts by its name, unless it never happens."""
    history, components = inputs.projection.history, inputs.components

    def of(name: str) -> Floats:
        """Stack one field of the yearly rates over all years."""
        return np.stack([getattr(each, name) for each in inputs.rates])

    single = np.arange(min(history.ages, AGES))
    mothers = np.array([0, *range(MOTHERS[0], MOTHERS[1] + 1)]) if history.ages > 1 else single
    tables = {
        "births": _rates(history, of("births")[:1], mothers),
        "deaths": _rates(history, of("deaths"), single),
        "naturalisations": _rates(history, of("naturalisations")[:1], single),
        "arrivals": _counts(history, sum_bands(of("arrivals"), components.edges), components.edges),
        "exits": _rates(history, of("exits"), components.edges),
        "moves": _rates(history, of("moves"), components.edges),
    }
    return {name: table for name, table in tables.items() if len(table)}


def stock_table(inputs: ScenarioInputs) -> pd.DataFrame:
    """Return the opening stock as a table.

    Empty cells are left out, but for one of each label that was not merged away.
    """
    history, stock = inputs.projection.history, inputs.components.stock
    cells = stock[None]
    shown = cells > 0
    place, nationality = np.unravel_index(stock.sum((2, 3)).argmax(), stock.shape[:2])
    shown[0, place, :, 0, 0] = shown[0, place, nationality] = True
    shown[0, :, nationality, 0, 0] |= ~stock.any(
        (1, 2, 3)
    ) & ~inputs.projection.adjusted.redrawn.any(0)
    return _table(cells.astype(np.int64), shown, history.keys, "count")


def history_table(history: PopulationHistory) -> pd.DataFrame:
    """Return the past counts as a table by date, for reports to show beside the forecast."""
    years = np.flatnonzero(history.counted)
    cells = np.round(sum_bands(history.people[years], history.edges)).astype(np.int64)
    labels: dict[str, list] = {"date": [history.date(year) for year in years], **history.keys}
    return _table(cells, cells > 0, labels, "count")


def _rates(history: PopulationHistory, rates: Floats, edges: Ints) -> pd.DataFrame:
    """Return yearly rates as a table, without needless keys or rows that repeat the last year."""
    rates = round_significant(rates[..., edges], 4)
    labels = _labels(history, edges)
    for axis, key in enumerate(KEYS[:3], 1):
        if (rates == rates.take([0], axis)).all():
            rates = rates.take([0], axis)
            labels.pop(key, None)
    changes = np.diff(rates, axis=0, prepend=0) != 0
    if not changes[1:].any():
        rates, changes = rates[:1], changes[:1]
        del labels["year"]
    if "place" in labels:
        changes &= _peopled(history)
    return _table(rates, changes, labels, "rate")


def _counts(history: PopulationHistory, counts: Floats, edges: Ints) -> pd.DataFrame:
    """Return yearly arrivals as a table, without the cells that never get any."""
    counts = round_significant(np.round(counts, 4), 5)
    shown = np.broadcast_to(counts.any(0) & _peopled(history), counts.shape)
    return _table(counts, shown, _labels(history, edges), "per_year")


def _labels(history: PopulationHistory, edges: Ints) -> dict[str, list]:
    """Return the labels of each axis of a yearly table: years, the history's keys and age bands."""
    labels = {"year": [str(history.last_date.year + year) for year in range(200)], **history.keys}
    return labels | ({"cohort": band_labels(edges)} if history.ages > 1 else {})


def _peopled(history: PopulationHistory) -> Bools:
    """Flag the places that have residents at the last count, shaped to broadcast over cells."""
    return history.totals[-1].any(1)[:, None, None, None]


def _table(
    values: Floats | Ints, shown: Bools, labels: Mapping[str, list], name: str
) -> pd.DataFrame:
    """Return the `shown` cells as a table, with a column for each key that `labels` has."""
    keys = ["date" if "date" in labels else "year", *KEYS]
    return cell_table(values, shown, {key: labels.get(key) for key in keys}, name)
