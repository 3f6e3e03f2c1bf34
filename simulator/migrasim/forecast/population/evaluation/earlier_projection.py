"""Reading a user's own earlier projection, to be scored beside the method and the baselines."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.forecast.core.cells import label_codes
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.tables import Source, read_population
from migrasim.tables.values.ages import age_band

_MOST_DAYS_OFF = 15
_OLDEST_NEEDED = 80
_MOST_APART = 1.7
"""Below 2, so that the sum of two variants is not taken for one."""


@dataclass(frozen=True, eq=False)
class EarlierProjection:
    """What a projection from the count with the index `origin` expected `horizon` years later."""

    origin: int
    horizon: int
    cells: Floats
    """By place, nationality and scored band of ages. An axis that it lacks has the length 1."""
    covered: Bools
    """The places that it has, shaped (places, 1, 1). All methods are scored on these alone."""


def read_earlier_projection(
    source: Source,
    history: PopulationHistory,
    edges: Ints,
    horizon: int | None,
    notices: list[str],
) -> EarlierProjection:
    """Match a table in the columns of a population to the history's counts and scored cells.

    It set out from its first date, and is scored `horizon` years later, or else at its last date
    that has a count. A table of one date set out `horizon` years before it.
    """
    table = read_population(source)
    notices += table.notices
    frame = table.frame.dropna(subset="count", how="all")
    years = {date: _year_of(history, date) for date in sorted(frame["date"].unique())}
    origin, target = _origin_and_target(years, history, horizon, table.name)
    date = next(date for date, year in years.items() if year == target)
    rows = table.frame[table.frame["date"] == date]
    rows, covered = _in_known_places(rows, history, table.name, notices)
    codes = [_codes(key, rows, history, table.name) for key in ("place", "nationality")]
    _codes("sex", rows, history, table.name)
    codes.append(_age_codes(rows, history, edges, table.name, notices))
    sizes = (*history.people.shape[1:3], len(edges))
    cells = np.zeros([1 if own is None else size for own, size in zip(codes, sizes, strict=True)])
    at = tuple(np.zeros(len(rows), int) if own is None else own for own in codes)
    np.add.at(cells, at, rows["count"].to_numpy(float))
    counted = history.totals[target][covered].sum()
    if not counted / _MOST_APART < cells.sum() < counted * _MOST_APART:
        problem = (
            f"It has {cells.sum():,.0f} people on {date:%Y-%m-%d}, and the count {counted:,.0f}."
        )
        mend = "Give one variant, of the same people as the population, in persons."
        raise InputError(Fault(problem, table.name, mend=mend))
    notices.append(
        f"{table.name} is taken to set out from the count of {history.date(origin):%Y-%m-%d}, and "
        f"is scored on {history.date(target):%Y-%m-%d}. The other methods see the counts as they "
        "now stand, with any revisions since."
    )
    return EarlierProjection(origin, target - origin, cells, covered[:, None, None])


def _year_of(history: PopulationHistory, date: pd.Timestamp) -> int | None:
    """Return the index of the count on this date, or None if there is none."""
    year = history.years + round((date - history.last_date).days / 365.25)
    is_counted = 0 <= year <= history.years and history.counted[year]
    return year if is_counted and abs((history.date(year) - date).days) <= _MOST_DAYS_OFF else None


def _origin_and_target(
    years: dict[pd.Timestamp, int | None],
    history: PopulationHistory,
    horizon: int | None,
    name: str,
) -> tuple[int, int]:
    """Return the indices of the count that it set out from, and of the one it is scored against."""
    counts = np.flatnonzero(history.counted)
    span = f"The counts run from {history.date(0):%Y-%m-%d} to {history.last_date:%Y-%m-%d}."
    known = [year for year in years.values() if year is not None]
    origin = next(iter(years.values()), None)
    if len(years) == 1 and origin is not None:
        if horizon is None:
            mend = "Add the count that it set out from, or give its length as `horizon=`."
            raise InputError(Fault("It has only one date.", name, mend=mend))
        origin -= horizon
    if origin is None or origin not in counts[1:]:
        problem = "It must set out from one of the population's counts, but not from the first."
        mend = f"Begin it with the count that it set out from. {span}"
        raise InputError(Fault(problem, name, mend=mend))
    possible = [year - origin for year in known if year > origin]
    if not possible:
        raise InputError(Fault("None of its later dates has a count yet.", name, mend=span))
    if horizon is not None and horizon not in possible:
        problem = f"It cannot be scored {horizon} years ahead."
        mend = f"These horizons can be tried: {listed(possible)}."
        raise InputError(Fault(problem, name, mend=mend))
    return origin, origin + (horizon or possible[-1])


def _is_split(key: str, rows: pd.DataFrame) -> bool:
    """Say whether the rows are told apart by a key."""
    return key in rows and not set(rows[key]) <= {"all", "0+"}


def _in_known_places(
    rows: pd.DataFrame, history: PopulationHistory, name: str, notices: list[str]
) -> tuple[pd.DataFrame, Bools]:
    """Keep the places that the population has too and whose figures are all given."""
    places = history.labels.get("place", [])
    if not (places and _is_split("place", rows)):
        if rows["count"].isna().any():
            problem = f"Some of its figures of {rows['date'].iloc[0]:%Y-%m-%d} are missing."
            raise InputError(Fault(problem, name, mend="Fill them in, or choose a `horizon=`."))
        return rows, np.ones(history.people.shape[1], bool)
    is_known = rows["place"].isin(places)
    strange = list(rows["place"][~is_known].unique())
    rows = rows[is_known & ~rows["place"].isin(rows["place"][rows["count"].isna()])]
    if rows.empty:
        mend = f"Name the places alike in both. {suggest(strange[0], places) if strange else ''}"
        raise InputError(Fault(f"It gives no place of {history.name}.", name, mend=mend.strip()))
    if strange:
        notices.append(f"{listed(strange, 4)} of {name} are not scored: they have no counts.")
    covered = np.isin(places, rows["place"].unique())
    if not covered.all():
        notices.append(
            f"All methods are scored on the {covered.sum():,} of {len(places):,} places that "
            f"{name} has."
        )
    return rows, covered


def _codes(key: str, rows: pd.DataFrame, history: PopulationHistory, name: str) -> Ints | None:
    """Return each row's index among a key's labels, or None if either table lacks the key."""
    if not _is_split(key, rows):
        return None
    own, given = history.labels.get(key), list(rows[key].unique())
    is_part = key == "sex" and len(given) == 1 if own is None else set(own) != set(given)
    if is_part and key != "place":
        problem = f"Its {key} is {listed(given, 4)}, unlike that of {history.name}."
        mend = "Give the same people in both, with the same labels, or leave the column out."
        raise InputError(Fault(problem, name, mend=mend))
    return None if own is None else label_codes(rows[key], own)


def _age_codes(
    rows: pd.DataFrame, history: PopulationHistory, edges: Ints, name: str, notices: list[str]
) -> Ints | None:
    """Return each row's scored band of ages, or None if its cohorts do not fit into those."""
    if not _is_split("cohort", rows):
        return None
    labels, taken, firsts = list(rows["cohort"].unique()), np.zeros(200, int), []
    for band in filter(None, map(age_band, labels)):
        taken[band.first : None if band.last is None else band.last + 1] += 1
        firsts.append(band.first)
    if len(firsts) < len(labels) or taken.max() > 1 or not taken[: _OLDEST_NEEDED + 1].all():
        problem = f"Its cohorts ({listed(labels, 4)}) do not cover each age once."
        raise InputError(Fault(problem, name, mend="Give every age, or leave the ages out."))
    if history.ages == 1:
        return None
    if not np.isin(edges, firsts).all():
        notices.append(f"Ages are not scored, since the bands of {name} are wider or others.")
        return None
    return (np.searchsorted(edges, firsts, "right") - 1)[label_codes(rows["cohort"], labels)]
