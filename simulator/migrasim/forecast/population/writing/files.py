"""A plan as an ordinary scenario: commented YAML, and the tables that it names."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from migrasim.forecast.population.history.ages import band_labels
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.scenario.errors import Error
from migrasim.forecast.population.scenario.planning import Plan
from migrasim.forecast.population.writing.tables import flow_tables, history_table, stock_table
from migrasim.forecast.writing.scenario_text import commented, quoted
from migrasim.scenario.packing import Packed

Tables = dict[str, pd.DataFrame]
_MEANINGS = {
    "births": "for each woman, or each person where there is no sex",
    "deaths": "for each person and year",
    "naturalisations": "for each person and year",
    "arrivals": "people a year",
    "exits": "for each person and year",
    "moves": "out of each place, to the others",
}


def scenario_files(
    plan: Plan, places: pd.DataFrame | None, assumptions: list[str], record: pd.DataFrame | None
) -> Packed:
    history = plan.projection.history
    stock = stock_table(plan)
    tables = {"stock.csv": stock}
    lines = list(_heading(plan))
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
    for name, table in flow_tables(plan).items():
        lines += [f"{name}:", *(f"  {line}" for line in _process(name, table, plan, tables)), ""]
    lines += [*_shock_example(history), "", "# For reports. These change no number."]
    tables["history.csv"] = history_table(history)
    lines.append("history: history.csv")
    if record is not None:
        tables["track-record.csv"] = record.round(4)
        lines.append("track_record: track-record.csv")
    lines += ["assumptions:", *(f"  - {quoted(sentence)}" for sentence in assumptions)]
    return Packed("\n".join(lines) + "\n", tables, None)


def _heading(plan: Plan) -> Iterator[str]:
    history, years = plan.projection.history, len(plan.course.years)
    end = history.date(history.years + years) - pd.Timedelta(days=1)
    yield "# Written by `migrasim fit --population`. Edit it like any other scenario."
    yield f"name: Residents to {history.date(history.years + years).year}"
    yield (
        f"description: A forecast of residents, from {history.counted.sum()} counts, "
        f"{history.date(0).year} to {history.last_date.year}."
    )
    yield ""
    yield f"start: {history.last_date:%Y-%m-%d}"
    yield f"end: {end:%Y-%m-%d}"
    yield commented("years: from_start", "from one count's day to the next")
    yield commented("record: {every: year}", "the periods of `table --by date`")
    yield "seed: 1"
    yield f"replicates: {_replicates(plan)}"
    yield ""


def _replicates(plan: Plan) -> int:
    """As many as a run can afford, for steady quantiles."""
    first, stock = plan.course.years[0], plan.course.stock
    events = 2 * (first.forces.arrivals.sum() + first.entered.sum()) + 5 * stock.size
    cost = events * len(plan.course.years) + stock.sum() / 2
    return next((each for each in (400, 200) if each * cost < 2e8), 100)


def _process(name: str, table: pd.DataFrame, plan: Plan, tables: Tables) -> Iterator[str]:
    history, value = plan.projection.history, table.columns[-1]
    if len(table.columns) > 1:
        tables[f"{name}.csv"] = table
    source = f"{name}.csv" if len(table.columns) > 1 else table[value].iloc[0]
    yield commented(f"{value}: {source}", _MEANINGS[name])
    if history.ages > 1:
        yield "age_at: year_end"
    if name == "naturalisations":
        yield f"to: {quoted(history.labels['nationality'][plan.turnover.citizens])}"
    if name == "moves":
        weights = _by_place(history, "weight", plan.turnover.destinations, 6)
        tables["destinations.csv"] = weights
        yield "destination: destinations.csv"
    errors = [each for each in plan.errors.errors[::-1] if _befalls(each, name)]
    if errors:
        yield from ("uncertainty:", "  period_days: 365.25", "  place_period_days: 365.25")
        yield "  errors:"
        yield from (f"    - {_error(each, name, plan, tables)}" for each in errors)


def _befalls(error: Error, process: str) -> bool:
    if error.flow != "migration":
        return error.flow == process and bool(np.any(error.spread))
    is_reached = process in ("arrivals", "exits") or (process == "moves" and "place" in error.by)
    return is_reached and bool(np.any(error.spread))


def _error(error: Error, process: str, plan: Plan, tables: Tables) -> str:
    history, spreads = plan.projection.history, np.ravel(error.spread)
    usual = np.median(spreads[spreads > 0])
    parts = [f"by: [{', '.join(error.by)}]"] * bool(error.by)
    if "cohort" in error.by:
        parts.append(f"cohorts: [{', '.join(band_labels(plan.errors.bands))}]")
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


def _by_place(history: History, name: str, values: np.ndarray, digits: int) -> pd.DataFrame:
    table = pd.DataFrame({"place": history.labels["place"], name: values.round(digits)})
    return table[history.totals[-1].any(1)].reset_index(drop=True)


def _shock_example(history: History) -> list[str]:
    first = f"{history.last_date:%Y-%m-%d}"
    return [
        "# To ask what if, add shocks, and run `migrasim compare` on this file:",
        "# shocks:",
        f"#   - {{name: surge, flow: arrivals, start: {first}, multiply: 1.2}}",
    ]
