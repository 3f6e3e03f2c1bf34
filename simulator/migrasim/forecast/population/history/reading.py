"""From a user's tables of residents, components and places to a `PopulationHistory`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints, ratio
from migrasim.days import Day
from migrasim.demography.age_bands import interpolate_censuses, reverse_survive, split_bands
from migrasim.demography.life_tables import AGES
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.forecast.core.arguments import Sources, rows_between, source_list
from migrasim.forecast.core.cells import label_codes
from migrasim.forecast.population.history.checks import (
    empty_group_notices,
    start_notices,
    with_missing_ages,
)
from migrasim.forecast.population.history.components import with_components
from migrasim.forecast.population.history.counts import KEYS, PopulationHistory, first_ages
from migrasim.forecast.population.history.dates import (
    check_counted_together,
    check_last_count,
    without_unusable_counts,
)
from migrasim.forecast.population.history.missing_counts import fill_missing_counts
from migrasim.limits import require_memory
from migrasim.tables import Source, read_components, read_places, read_population
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.labels import REMAINDER

SEXES = ["female", "male"]
_OLDEST_CLOSED = 79
_MOST_UNKNOWN = 0.05
_MOST_YEARS = 40
_BYTES_A_CELL = 120
"""For each single age and year, of the history and of ten years' forecast."""


@dataclass(frozen=True, eq=False)
class PopulationData:
    """All that a population forecast is fitted to, with the notices from reading it."""

    history: PopulationHistory
    places: pd.DataFrame | None
    notices: list[str]


def read_population_data(
    population: Source,
    components: Sources | None,
    places: Source | None,
    since: Day,
    until: Day,
    fewest_counts: int = 2,
    new_places: Sequence[str] = (),
) -> PopulationData:
    """Read a user's tables, and return the population's history, its places and any notices.

    `population` holds counts of residents, of which those from `since` to `until` are used, and
    `components` births, deaths and migration. Fewer than `fewest_counts` dates raise an InputError.
    Any of `new_places` that the counts lack is added, with nobody in it.
    """
    table = read_population(population)
    frame, notices = rows_between(table, since, until), list(table.notices)
    history = build_population_history(frame, table.name, notices, fewest_counts)
    tables = [read_components(source) for source in source_list(components) if source is not None]
    notices += [notice for each in tables for notice in each.notices]
    history = with_components(history, tables, notices).with_empty_places(new_places)
    return PopulationData(history, _places(places, history, notices), notices)


def _places(
    source: Source | None, history: PopulationHistory, notices: list[str]
) -> pd.DataFrame | None:
    """Read the table of places, and return the rows of those that the history counts.

    It raises an InputError if an inhabited place is missing.
    """
    if source is None:
        return None
    table, counted = read_places(source), history.labels.get("place")
    notices += table.notices
    if counted is None:
        notices.append(f"{table.name} is not used, since the population has no places.")
        return None
    frame = table.frame
    if REMAINDER in counted and REMAINDER not in set(frame["place"]):
        row = {column: [REMAINDER] for column in frame.select_dtypes(exclude="number")}
        frame = pd.concat([frame, pd.DataFrame(row)])
    known = set(frame["place"])
    for place, people in zip(counted, history.totals[-1].sum(1), strict=True):
        if people and place not in known:
            problem = f"It lacks the place '{place}' of {history.name}."
            raise InputError(Fault(problem, table.name, mend=suggest(place, table.frame["place"])))
    return frame[frame["place"].isin(counted)].reset_index(drop=True)


def build_population_history(
    frame: pd.DataFrame, name: str, notices: list[str], fewest_counts: int = 2
) -> PopulationHistory:
    """Return the population counts in `frame` as a history with every year and single age.

    What was assumed is appended to `notices`. Errors call the table `name`, and fewer than
    `fewest_counts` dates are one. Births, deaths and migration are not yet added.
    """
    frame = frame.drop(columns=[key for key in KEYS[1:] if _says_nothing(frame, key)])
    frame = without_unusable_counts(frame, name, notices)
    offsets = _whole_years(frame["date"], name, notices, fewest_counts)
    check_counted_together(frame, name)
    given = frame["count"][frame["date"] == offsets.index[-1]].sum()
    frame = fill_missing_counts(frame[frame["date"].isin(offsets.index)], notices)
    labels = {key: list(frame[key].unique()) for key in KEYS[:2] if key in frame}
    if "sex" in frame:
        labels["sex"] = [sex for sex in SEXES if sex in set(frame["sex"])]
    firsts = first_ages(frame)
    ages = max(AGES, max(firsts.values()) + 1) if firsts else 1
    if "cohort" in frame and not firsts:
        problem = f"The cohorts {listed(frame['cohort'].unique(), 4)} are not ages."
        raise InputError(Fault(problem, name, mend="Label them like 0-17, 18-64 and 65+."))
    cells = ages * np.prod([len(each) for each in labels.values()], dtype=float)
    mend = "Join the small nationalities or places, or use fewer years with `since=`."
    require_memory(_BYTES_A_CELL * cells * (10 - offsets.min()), f"The cells of {name}", mend)
    counts = []
    for _, rows in frame.groupby("date"):
        cohorts = _cohorts(rows, firsts, name)
        edges = np.array(list(cohorts) or [0])
        cells = _cells(rows, labels, edges, name, notices)
        filled, is_missing = with_missing_ages(cells, edges, set(first_ages(rows).values()))
        counts.append(split_bands(filled, edges, ages))
    notices += start_notices(name, given, cells, filled, edges[is_missing])
    if cohorts:
        labels["cohort"] = _with_open_end(list(cohorts.values()), notices)
    check_last_count(counts, name)
    notices += empty_group_notices(name, filled, labels)
    is_single = len(counts) == 1
    if is_single:
        people, counted = np.stack([reverse_survive(counts[0]), counts[0]]), np.ones(2, bool)
    else:
        people, counted = _yearly(counts, offsets.to_numpy())
    history = PopulationHistory(name, people, counted, offsets.index[-1], labels, edges, {})
    return replace(history, is_single_count=is_single, missing_ages=tuple(edges[is_missing]))


def _says_nothing(frame: pd.DataFrame, key: str) -> bool:
    """Say whether the table has the column `key` with only the label "all" or "0+"."""
    return key in frame and set(frame[key].unique()) in ({"all"}, {"0+"})


def _whole_years(dates: pd.Series, name: str, notices: list[str], fewest: int) -> pd.Series:
    """Pick from the `dates` of counts the one nearest to each anniversary of the last.

    It returns their distances from the last in years, from about -40 to 0, indexed by date. Remarks
    are appended to `notices`, and fewer than `fewest` raise an InputError that names the table
    `name`.
    """
    days = pd.DatetimeIndex(dates.unique()).sort_values()
    exact = pd.Series((days - days.max()).days / 365.25, index=days)
    off = (exact - exact.round()).abs()
    kept = exact[off.groupby(exact.round()).idxmin().to_numpy()]
    if len(kept) < fewest:
        problem = "A forecast needs two counts, a year or more apart."
        mend = f"It has only {listed(days.strftime('%Y-%m-%d')) or 'counts of other dates'}."
        mend += " With stated `assumptions=`, one is enough."
        raise InputError(Fault(problem, name, mend=mend))
    if len(kept) < len(exact):
        notices.append(f"Of {len(exact):,} counts, one for each year is used.")
    if off[kept.index].max() > 0.04:
        notices.append(
            "Counts on other days of the year than the last are moved along their trend."
        )
    return kept.iloc[min(int((kept < -_MOST_YEARS - 0.5).sum()), max(len(kept) - 2, 0)) :]


def _cohorts(rows: pd.DataFrame, firsts: dict[str, int], name: str) -> dict[int, str]:
    """Return the age bands of the `rows` of one count, as a mapping from first age to label.

    `firsts` gives the first age of every band at any date, and those fill gaps. If bands overlap or
    leave many ages uncovered, an InputError names the table `name`.
    """
    if not firsts:
        return {}
    bands = {label: band for label in firsts if (band := age_band(label))}
    own = [label for label in rows["cohort"].unique() if label in firsts]
    taken = np.zeros(1000, int)
    for label in own + sorted(set(firsts) - set(own), key=lambda each: (firsts[each], each)):
        first, last = bands[label]
        ages = taken[first : None if last is None else last + 1]
        if label in own and ages.any():
            problem = f"The cohort '{label}' overlaps another of {rows['date'].iloc[0]:%Y-%m-%d}."
            raise InputError(Fault(problem, name, mend="Keep one set of ages, with `where=`."))
        if not ages.any():
            ages += 1
            own += [label] * (label not in own)
    cohorts = {firsts[label]: label for label in own}
    # Tables leave out ages at which there is nobody.
    gaps = np.flatnonzero(taken[: max(cohorts)] == 0)
    if (gaps < _OLDEST_CLOSED).sum() > 10 or not taken[_OLDEST_CLOSED:].any():
        problem = f"Its cohorts ({listed(cohorts.values(), 4)}) do not cover all ages."
        mend = "Give every age, since cohorts grow into one another, or leave the ages out."
        raise InputError(Fault(problem, name, mend=mend))
    return dict(sorted((cohorts | {int(age): str(age) for age in gaps}).items()))


def _with_open_end(cohorts: list[str], notices: list[str]) -> list[str]:
    """Return the cohort labels with the oldest made open, as in 85+, and note it if it was not."""
    oldest = age_band(cohorts[-1])
    if oldest is None or oldest.last is None:
        return cohorts
    notices.append(f"The oldest cohort, {cohorts[-1]}, is taken as {oldest.first}+.")
    return [*cohorts[:-1], f"{oldest.first}+"]


def _cells(
    rows: pd.DataFrame, labels: dict[str, list[str]], edges: Ints, name: str, notices: list[str]
) -> Floats:
    """Return the `rows` of one count as an array shaped (places, nationalities, sexes, age bands).

    `labels` lists the first three, and `edges` the bands' first ages. People of unknown sex or age
    are shared out like the others, with a sentence in `notices`; above 5%, an InputError names the
    table `name`.
    """
    shape = [len(labels.get(key, "1")) for key in KEYS[:3]] + [len(edges)]
    at = [label_codes(rows[key], labels[key]) if key in labels else 0 for key in KEYS[:3]] + [0]
    if len(edges) > 1:
        firsts = first_ages(rows)
        band = np.append(np.searchsorted(edges, list(firsts.values())), -1)
        at[3] = band[label_codes(rows["cohort"], list(firsts))]
    cells = np.zeros([shape[0], shape[1], shape[2] + 1, shape[3] + 1])
    np.add.at(cells, tuple(np.broadcast_arrays(*at, np.arange(len(rows)))[:4]), rows["count"])
    known, everybody = cells[..., :-1, :-1], cells.sum((2, 3), keepdims=True)
    unknown = 1 - known.sum() / max(cells.sum(), 1e-9) if cells.any() else 0
    if unknown < 1e-12:
        return known
    if unknown > _MOST_UNKNOWN:
        problem = f"{unknown:.0%} of its people of {rows['date'].iloc[0]:%Y-%m-%d} lack age or sex."
        raise InputError(
            Fault(problem, name, mend="Leave that count out, as with `until=`, or the column.")
        )
    notice = "People of unknown age or sex are shared out as the others in their place."
    notices += [notice] * (notice not in notices)
    usual = known.sum((0, 1)) / known.sum()
    return everybody * ratio(known, known.sum((2, 3), keepdims=True), usual)


def _yearly(counts: list[Floats], exact: Floats) -> tuple[Floats, np.ndarray]:
    """Interpolate counts taken at the `exact` times, in years, to one for every whole year.

    It returns the yearly counts, and which of those years had a real count.
    """
    whole = np.round(exact).astype(int)
    shifted = []
    for index, count in enumerate(counts):
        other = index - 1 if index else 1
        slope = (count - counts[other]) / (exact[index] - exact[other])
        shift = whole[index] - exact[index]
        shifted.append(np.maximum(count + shift * slope, 0) if abs(shift) > 0.04 else count)
    people = [shifted[0][None]]
    for (first, last), years in zip(pairwise(shifted), np.diff(whole), strict=True):
        people += [interpolate_censuses(first, last, years), last[None]]
    return np.concatenate(people), np.isin(np.arange(whole[0], 1), whole)
