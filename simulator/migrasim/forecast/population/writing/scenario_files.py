"""A population forecast as an ordinary scenario: commented YAML, and the tables that it names."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from migrasim.demography.age_bands import band_labels
from migrasim.forecast.core.scenario_text import (
    Tables,
    commented,
    heading,
    indented,
    quoted,
    shock_example,
)
from migrasim.forecast.population.scenario.forecast_errors import HALF_LIFE, ErrorTerm
from migrasim.forecast.population.scenario.inputs import ScenarioInputs
from migrasim.forecast.population.writing.tables import (
    flow_tables,
    history_table,
    inhabited,
    stock_table,
)
from migrasim.scenario.packing import Packed

_REPLICATES = 400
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
    variant: str,
    single_ages: bool,
) -> Packed:
    """Return the YAML text and the tables of a scenario that simulates the forecast `inputs`.

    `assumptions` (sentences) and `record` (backtest scores) are kept for reports. `variant` is its
    name, "" for the main one, and `single_ages` writes the starting population by single age rather
    than in bands. Nothing is written to disk.
    """
    history = inputs.projection.history
    every_age = np.arange(history.ages)
    edges = every_age if single_ages else history.edges
    tables = {"stock.csv": stock_table(inputs, edges)}
    lines = _heading(inputs, variant)
    if places is not None:
        stock = tables["stock.csv"]
        tables |= {"places.csv": places, "stock.csv": stock[stock["place"].isin(places["place"])]}
        lines.append("places: places.csv")
    lines.append(commented("stock: stock.csv", "the last count"))
    if len(edges) < history.ages:
        ages = stock_table(inputs, every_age).query("count > 0")
        tables["stock-ages.csv"] = ages.rename(columns={"count": "weight"})
        lines.append(commented("stock_ages: stock-ages.csv", "estimated single ages in its bands"))
    lines += ["attributes: [sex]"] * ("sex" in history.keys)
    lines += ["ageing: true"] * (history.ages > 1)
    lines += [
        "",
        "# A table's row holds from its `year` until the next. Its `cohort` is the age reached in",
        "# that year. Errors are random factors with mean 1; 0.1 is about 10%. `level` lasts,",
        "# `drift` is added in a year and fades by `half_life`, and `swing` passes. `scale`",
        "# multiplies the three, and `shared` errors raise arrivals where they lower departures.",
    ]
    for name, own in flow_tables(inputs).items():
        lines += [f"{name}:", *indented(_process(name, own, inputs, tables)), ""]
    lines += shock_example("arrivals", f"{history.last_date:%Y-%m-%d}", 1.2)
    lines += ["", "# For reports. These change no number."]
    tables["history.csv"] = history_table(history, edges)
    lines.append("history: history.csv")
    if record is not None:
        tables["track-record.csv"] = record.round(4)
        lines.append("track_record: track-record.csv")
    lines += ["assumptions:", *(f"  - {quoted(sentence)}" for sentence in assumptions)]
    return Packed("\n".join(lines) + "\n", tables, None)


def _heading(inputs: ScenarioInputs, variant: str) -> list[str]:
    """Return the YAML lines with the scenario's name, dates and settings of the run."""
    history, years = inputs.projection.history, len(inputs.central.years)
    end = history.date(history.years + years) - pd.Timedelta(days=1)
    name = f"Residents to {history.date(history.years + years).year}"
    name += f", variant {variant}" * bool(variant)
    counts = f"{history.counted.sum()} counts, {history.date(0).year} to"
    counts = "the count of" if history.is_single_count else counts
    about = f"A forecast of residents, from {counts} {history.last_date.year}."
    dates = [f"start: {history.last_date:%Y-%m-%d}", f"end: {end:%Y-%m-%d}"]
    dates.append(commented("years: from_start", "from one count's day to the next"))
    dates.append(commented("engine: auto", "counts of people, unless a key needs agents"))
    return heading("--population", name, about, dates, _REPLICATES, "year")


def _process(
    name: str, own: list[pd.DataFrame], inputs: ScenarioInputs, tables: Tables
) -> Iterator[str]:
    """Yield the scenario's YAML lines for the process `name`, such as "births", with its errors.

    `own` holds its table of rates or counts, and perhaps one of factors by place. The tables that
    the lines name are added to `tables`.
    """
    (table, *factors), history = own, inputs.projection.history
    value = table.columns[-1]
    if len(table.columns) > 1:
        tables[f"{name}.csv"] = table
    source = f"{name}.csv" if len(table.columns) > 1 else table[value].iloc[0]
    yield commented(f"{value}: {source}", _MEANINGS[name])
    for factor in factors:
        tables[f"{name}-factors.csv"] = factor
        yield commented(f"factors: {name}-factors.csv", "how each place differs")
    if name == "births" and (mixed := _mixed_families(inputs)):
        yield commented(f"nationality: {{{mixed}}}", "of children, by the mother's")
    if history.ages > 1:
        yield "age_at: year_end"
    if name == "naturalisations":
        yield f"to: {quoted(history.labels['nationality'][inputs.gross_flows.citizens])}"
    if name == "moves":
        weights = _by_place(inputs, "weight", inputs.gross_flows.destinations, 9)
        tables["destinations.csv"] = weights
        yield "destination: destinations.csv"
    errors = [e for e in inputs.errors.errors[::-1] if name in e.processes and np.any(e.spread)]
    if errors:
        yield from ("uncertainty:", "  period_days: 365.25", "  place_period_days: 365.25")
        yield "  errors:"
        yield from (f"    - {_error(each, name, inputs, tables)}" for each in errors)


def _mixed_families(inputs: ScenarioInputs) -> str:
    """Return YAML for the shares of children who do not get their mother's nationality."""
    labels, shares = (
        inputs.projection.history.labels.get("nationality", []),
        inputs.projection.children,
    )
    return ", ".join(
        f"{quoted(labels[mother])}: {{{quoted(labels[child])}: {shares[mother, child]:.3f}}}"
        for mother, child in np.argwhere(shares > 0)
        if mother != child
    )


def _error(error: ErrorTerm, process: str, inputs: ScenarioInputs, tables: Tables) -> str:
    """Return one random forecast `error` on `process`, such as "arrivals", as a line of YAML.

    If its size differs by place, a table of those factors is added to `tables`.
    """
    history, spreads = inputs.projection.history, np.ravel(error.spread)
    usual = np.median(spreads[spreads > 0])
    parts = [f"by: [{', '.join(error.by)}]"] * bool(error.by)
    if "cohort" in error.by:
        parts.append(f"cohorts: [{', '.join(band_labels(inputs.errors.bands))}]")
    names = ("level", "drift", "swing")
    parts += [
        f"{name}: {usual * part * error.processes[process]:.3g}"
        for name, part in zip(names, error.mix, strict=True)
    ]
    parts.append(f"half_life: {HALF_LIFE}")
    if len(spreads) > 1 and error.by[0] == "place":
        file = f"errors-by-{error.level.replace(' ', '-')}.csv"
        tables[file] = _by_place(inputs, "factor", spreads / usual, 3)
        parts.append(f"scale: {file}")
    elif len(spreads) > 1:
        pairs = zip(history.labels["nationality"], spreads / usual, strict=True)
        parts.append(f"scale: {{{', '.join(f'{quoted(k)}: {v:.2f}' for k, v in pairs)}}}")
    if error.flow == "migration":
        parts += ["shared: net", *["opposite: true"] * (process != "arrivals")]
    return f"{{{', '.join(parts)}}}"


def _by_place(inputs: ScenarioInputs, name: str, values: np.ndarray, digits: int) -> pd.DataFrame:
    """Return a table of the forecast's inhabited places, with `values` in a column called `name`.

    `values` has an entry for every place, and is rounded to `digits` decimals.
    """
    table = pd.DataFrame(
        {"place": inputs.projection.history.labels["place"], name: values.round(digits)}
    )
    return table[inhabited(inputs)].reset_index(drop=True)
