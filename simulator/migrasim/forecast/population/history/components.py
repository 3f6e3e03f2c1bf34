"""From clean tables of births, deaths and migration to the yearly components of a history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints, ratio
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.forecast.core.cells import label_codes
from migrasim.forecast.population.history.counts import (
    KEYS,
    Component,
    PopulationHistory,
    first_ages,
)
from migrasim.tables import Table
from migrasim.tables.values.ages import age_band

_LEAST_COVERED = 0.95
_MANY_EVENTS = 25
_HIGHEST_RATES = {"births": 0.08, "deaths": 0.08}


def with_components(
    history: PopulationHistory, tables: Sequence[Table], notices: list[str]
) -> PopulationHistory:
    """Return the history with the births, deaths and migration of `tables` as yearly components.

    Only periods that were over by the last count are used.
    """
    parts: dict[str, list[pd.DataFrame]] = {}
    for table in tables:
        frame = table.frame[table.frame["end"] < history.last_date]
        for name, rows in frame.groupby("flow", observed=True):
            matched = _match_labels(rows, history, table.name, notices)
            parts.setdefault(str(name), []).append(matched)
    flows = {}
    for name, frames in parts.items():
        _check_given_once(name, frames)
        flow = _build_component(pd.concat(frames), name, history)
        if flow.given.any():
            _check_plausible(name, flow, history)
            flows[name] = (
                flow if name == "adjustment" else _fill_missing_places(name, flow, history, notices)
            )
        else:
            notices.append(f"The {name} are not used: they cover no whole year between counts.")
    if tables and not parts:
        notices.append("The components are not used: none had ended by the last count.")
    return replace(history, flows=flows)


def _match_labels(
    rows: pd.DataFrame, history: PopulationHistory, file: str, notices: list[str]
) -> pd.DataFrame:
    """Drop the key columns that the rows or the population lack, and rows of unknown labels."""
    for key in [key for key in KEYS if key in rows]:
        found = set(rows[key].dropna().unique()) - {"all", ""}
        if not found or key not in history.labels:
            rows = rows.drop(columns=key)
        elif key != "cohort" and (others := sorted(found - set(history.labels[key]))):
            if len(others) == len(found):
                problem = f"The population has no {key} '{others[0]}', nor any other of this file."
                mend = suggest(others[0], history.labels[key])
                raise InputError(Fault(problem, file, mend=f"{mend} Or leave the column out."))
            notice = f"{file}: the population has no {key} {listed(others, 5)}; they are left out."
            notices += [notice] * (notice not in notices)
            rows = rows[~rows[key].isin(others)]
    return rows


def _check_given_once(name: str, frames: list[pd.DataFrame]) -> None:
    """Raise an InputError if two files give the same component for the same period and cell."""
    if len(frames) == 1:
        return
    keys = ["start", *(key for key in KEYS if all(key in frame for frame in frames))]
    if pd.concat([frame[keys].drop_duplicates() for frame in frames]).duplicated().any():
        problem = f"Two files of components give the {name} of the same period."
        raise InputError(Fault(problem, mend="Give each flow once, or it would count twice."))


def _check_plausible(name: str, flow: Component, history: PopulationHistory) -> None:
    """Raise an InputError if a component's crude rate is too high for these residents."""
    events = flow.counts[flow.given].sum()
    rate = events / max(history.totals[1:][flow.given].sum(), 1)
    if events > 100 and rate > _HIGHEST_RATES.get(name, 3):
        problem = f"The {name} are {rate:.0%} of the residents each year, which cannot be."
        raise InputError(Fault(problem, mend="Give components of the same people and places."))


def _fill_missing_places(
    name: str, flow: Component, history: PopulationHistory, notices: list[str]
) -> Component:
    """Impute events for places that report none in a year in which many are expected.

    They get the rates of the other places in that year.
    """
    if flow.counts.shape[1] == 1:
        return flow
    exposure = flow.aggregate(history.person_years)
    is_heard = flow.counts.any((2, 3, 4), keepdims=True)
    rates = ratio(flow.counts.sum(1, keepdims=True), (exposure * is_heard).sum(1, keepdims=True))
    expected = rates * exposure * ~is_heard
    expected *= expected.sum((2, 3, 4), keepdims=True) >= _MANY_EVENTS
    if expected.any():
        places = listed(np.array(history.labels["place"])[expected.any((0, 2, 3, 4))], 4)
        notices.append(
            f"The {name} of {places} are missing in some years. The other places' rates stand in."
        )
    return replace(flow, counts=flow.counts + expected)


def _build_component(rows: pd.DataFrame, name: str, history: PopulationHistory) -> Component:
    """Sum one component's rows into cells, and share its periods out over the history's years."""
    rows = rows[rows["count"].notna()]
    period, periods = pd.MultiIndex.from_frame(rows[["start", "end"]]).factorize()
    keys = [key for key in KEYS if key in rows and rows[key].notna().all()]
    keys = [key for key in keys if (key, name) != ("sex", "births")]
    edges, band = _bands(rows, history.ages) if "cohort" in keys else (np.zeros(1, int), 0)
    at = [label_codes(rows[key], history.labels[key]) if key in keys else 0 for key in KEYS[:3]]
    shape = [len(history.labels[key]) if key in keys else 1 for key in KEYS[:3]]
    # The last slot of each axis gathers the rows whose label is not known.
    cells = np.zeros([len(periods), *(size + 1 for size in shape), len(edges) + 1])
    np.add.at(cells, tuple(np.broadcast_arrays(period, *at, band)), rows["count"].to_numpy())
    known = cells[:, :-1, :-1, :-1, :-1]
    if name != "adjustment":
        axes = (1, 2, 3, 4)
        known = known * ratio(cells.sum(axes, keepdims=True), known.sum(axes, keepdims=True))
    shares, known_from = _years_of_periods(periods, history)
    return Component(np.tensordot(shares, known, 1), edges, known_from)


def _bands(rows: pd.DataFrame, ages: int) -> tuple[Ints, Ints]:
    """Return the edges of the narrowest age bands that no label straddles, and each row's band."""
    firsts = first_ages(rows)
    edges = {0, *firsts.values()}
    for first, last in filter(None, map(age_band, firsts)):
        edges -= set(range(first + 1, 1000 if last is None else last + 1))
    kept = np.array(sorted(edge for edge in edges if edge < ages))
    band = np.searchsorted(kept, list(firsts.values()), side="right") - 1
    if not firsts:
        return kept, np.zeros(len(rows), int)
    return kept, np.append(band, -1)[label_codes(rows["cohort"], list(firsts))]


def _years_of_periods(periods: pd.Index, history: PopulationHistory) -> tuple[Floats, Floats]:
    """Return the share of each period that falls in each year of the history.

    The second result gives, for each year, the index of the first count by which all its periods
    had ended. It is infinite for a year that the periods do not cover.
    """
    dates = pd.DatetimeIndex([history.date(year) for year in range(history.years + 1)])
    bounds = dates.to_numpy("datetime64[D]").astype(int)
    start, end = (
        pd.DatetimeIndex(periods.get_level_values(level)).to_numpy("datetime64[D]").astype(int)
        for level in (0, 1)
    )
    days = np.minimum(end + 1, bounds[1:, None]) - np.maximum(start, bounds[:-1, None])
    days = np.maximum(days, 0)
    over = np.where(days > 0, np.searchsorted(bounds, end + 1), 0).max(1, initial=0)
    covered = days.sum(1) >= _LEAST_COVERED * np.diff(bounds)
    return days / (end + 1 - start), np.where(covered, over, np.inf)
