"""From clean tables of births, deaths and migration to the yearly components of a history."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints, ratio
from migrasim.demography.life_tables import model_mortality
from migrasim.demography.schedules import migration_schedule, model_fertility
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
_LEAST_OF_USUAL = {"births": 0.7, "deaths": 0.6}
"""No year has so few, beside the three before it. Migration can be as low as any."""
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
        flow, is_unknown = _build_component(pd.concat(frames), name, history)
        if flow.given.any():
            _check_plausible(name, flow, history)
            if name != "adjustment":
                flow = _without_incomplete_years(name, flow, is_unknown, history, notices)
                flow = _fill_unknown_events(name, flow, is_unknown, history, notices)
            flows[name] = flow
        else:
            notices.append(f"The {name} are not used: they cover no whole year between counts.")
    if tables and not parts:
        notices.append("The components are not used: none had ended by the last count.")
    return replace(history, flows=flows)


def _match_labels(
    rows: pd.DataFrame, history: PopulationHistory, file: str, notices: list[str]
) -> pd.DataFrame:
    """Return `rows` of births, deaths or migration, cut down to the categories of `history`.

    A column such as sex is dropped if either lacks it. Rows of unknown labels are dropped with a
    sentence in `notices`; if no label is known, an InputError names `file`.
    """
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
    """Raise an InputError if two tables in `frames` count the same events for the same period.

    `name` is the kind of event, such as "births", for the message.
    """
    if len(frames) == 1:
        return
    keys = ["start", *(key for key in KEYS if all(key in frame for frame in frames))]
    if pd.concat([frame[keys].drop_duplicates() for frame in frames]).duplicated().any():
        problem = f"Two files of components give the {name} of the same period."
        raise InputError(Fault(problem, mend="Give each flow once, or it would count twice."))


def _check_plausible(name: str, flow: Component, history: PopulationHistory) -> None:
    """Raise an InputError if the events in `flow` are too many for the residents of `history`.

    `name` is their kind: births and deaths may be 8% of the residents a year, and others 300%.
    """
    events = flow.counts[flow.given].sum()
    rate = events / max(history.totals[1:][flow.given].sum(), 1)
    if events > 100 and rate > _HIGHEST_RATES.get(name, 3):
        problem = f"The {name} are {rate:.0%} of the residents each year, which cannot be."
        raise InputError(Fault(problem, mend="Give components of the same people and places."))


def _without_incomplete_years(
    name: str, flow: Component, is_unknown: Bools, history: PopulationHistory, notices: list[str]
) -> Component:
    """Return `flow` with the years marked as not given that have far too few events.

    They are most likely provisional, or zeros that stand for no figure. Each year's rate, in the
    places with no figure flagged `is_unknown`, is set against those of the three years before.
    `name` is the kind of event, and a sentence is appended to `notices`.
    """
    events = flow.counts.sum((2, 3, 4))
    lived = flow.aggregate(history.person_years).sum((2, 3, 4))
    is_told = (events > 0) & ~is_unknown.any((2, 3, 4))
    years, short = np.flatnonzero(flow.given), []
    for index, year in enumerate(years[1:], 1):
        before = years[max(index - 3, 0) : index]
        told = is_told[year] if events[year].any() else slice(None)
        rates = ratio(events[before][:, told].sum(1), lived[before][:, told].sum(1))
        usual, found = np.median(rates) * lived[year, told].sum(), events[year, told].sum()
        if found <= _LEAST_OF_USUAL.get(name, 0) * usual and usual - found > 5 * usual**0.5:
            short.append(year)
    if short:
        notices.append(
            f"The {name} of {listed([history.date(year).year for year in short])} are far fewer "
            "than before, so they are taken to be incomplete and are not used."
        )
    is_short = np.isin(np.arange(history.years), short)
    return replace(flow, known_from=np.where(is_short, np.inf, flow.known_from))


def _fill_unknown_events(
    name: str, flow: Component, is_unknown: Bools, history: PopulationHistory, notices: list[str]
) -> Component:
    """Return the yearly events `flow`, with those flagged `is_unknown` imputed.

    They get the rates of the other places in that year, or else of everybody known, by indirect
    standardisation. So does a place or sex with none where many are expected. `name` is the kind
    of event, such as "births", and a sentence is appended to `notices`.
    """
    sexes, ages = history.people.shape[-2:]
    schedules = {"births": model_fertility(sexes, ages), "deaths": model_mortality(sexes, ages)}
    exposure = flow.aggregate(history.person_years * schedules.get(name, migration_schedule(ages)))

    def expected(is_known: Bools) -> Floats:
        """Return the events expected in each year and category at the rates of those flagged
        `is_known`.
        """
        rates: Floats | float = 0.0
        for axes in ((1, 2, 3, 4), (1,)):
            events, exposed = (
                (each * is_known).sum(axes, keepdims=True) for each in (flow.counts, exposure)
            )
            rates = ratio(events, exposed, rates)
        return rates * exposure

    # A whole place or sex may be missing, and of the deaths an age too.
    for axes in ((2, 3, 4), (1, 2, 4), *[(1, 2, 3)] * (name == "deaths")):
        is_silent = ~flow.counts.any(axes, keepdims=True)
        usual = (expected(~is_silent & ~is_unknown) * is_silent).sum(axes, keepdims=True)
        never_heard = np.logical_and.accumulate(is_silent) & (1 not in axes or 4 in axes)
        is_many = (usual >= _MANY_EVENTS) | (never_heard & (usual.cumsum(0) >= _MANY_EVENTS / 2))
        is_unknown = (is_unknown | is_many) & flow.given[:, None, None, None, None]
    imputed = np.maximum(expected(~is_unknown) - flow.counts, 0) * is_unknown
    if imputed.any():
        places = np.array(history.labels.get("place", []))
        whose = (
            listed(places[imputed.any((0, 2, 3, 4))], 4)
            if flow.counts.shape[1] > 1
            else "some groups"
        )
        notices.append(
            f"The {name} of {whose} are missing in some years. The others' rates stand in."
        )
    return replace(flow, counts=flow.counts + imputed)


def _build_component(
    rows: pd.DataFrame, name: str, history: PopulationHistory
) -> tuple[Component, Bools]:
    """Return the events in `rows` by year, place, nationality, sex and age band, and flags.

    The flags mark the entries with a row whose count is not known. `name` is the kind of event,
    such as "births". A period is split by its days over the years of `history`, and events with
    unknown labels are spread like the rest.
    """
    has_counts = rows.groupby(["start", "end"])["count"].transform("count") > 0
    rows = rows[has_counts.to_numpy()]
    period, periods = pd.MultiIndex.from_frame(rows[["start", "end"]]).factorize()
    keys = [key for key in KEYS if key in rows and rows[key].notna().all()]
    keys = [key for key in keys if (key, name) != ("sex", "births")]
    edges, band = _bands(rows, history.ages) if "cohort" in keys else (np.zeros(1, int), 0)
    at = [label_codes(rows[key], history.labels[key]) if key in keys else 0 for key in KEYS[:3]]
    shape = [len(history.labels[key]) if key in keys else 1 for key in KEYS[:3]]
    # The last slot of each axis gathers the rows whose label is not known.
    cells, blanks = np.zeros([2, len(periods), *(size + 1 for size in shape), len(edges) + 1])
    index = tuple(np.broadcast_arrays(period, *at, band))
    np.add.at(cells, index, rows["count"].fillna(0).to_numpy())
    np.add.at(blanks, index, rows["count"].isna().to_numpy())
    known = cells[:, :-1, :-1, :-1, :-1]
    if name != "adjustment":
        axes = (1, 2, 3, 4)
        known = known * ratio(cells.sum(axes, keepdims=True), known.sum(axes, keepdims=True))
    shares, known_from = _years_of_periods(periods, history)
    is_unknown = np.tensordot(shares, blanks[:, :-1, :-1, :-1, :-1], 1) > 0
    return Component(np.tensordot(shares, known, 1), edges, known_from), is_unknown


def _bands(rows: pd.DataFrame, ages: int) -> tuple[Ints, Ints]:
    """Return the first ages of the narrowest age bands that no label straddles, and each row's
    band. Labels are those in the column `cohort`, and bands begin below the age `ages`. A row whose
    label is no age gets -1.
    """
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
    """Return the share of each of `periods` (first and last day) in each year of `history`.

    The shares are shaped (years, periods). A second array gives for each year the index of the
    first population count by which all its periods had ended, or infinity if they do not cover it.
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
