"""Counts that are withheld, or missing where they cannot be zero."""

from itertools import combinations

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import listed
from migrasim.forecast.population.history.breaks import usual_growth
from migrasim.forecast.population.history.counts import KEYS
from migrasim.tables.values.ages import age_band

_MANY = 50
"""So many people do not vanish by chance."""


def fill_missing_counts(frame: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    """Return a table of population counts with unknown ones extrapolated from earlier dates.

    Large groups that have no row at a date count as unknown too, but abolished places do not. So
    that no backtest sees its future, no figure comes from a later count, except the first's from
    the second. What was filled is appended to `notices`.
    """
    frame = _without_abolished_places(frame)
    frame = pd.concat([frame, *_missing_rows(frame, notices)])
    unknown = frame["count"].isna()
    if not unknown.any():
        return frame
    notices.append(
        f"{unknown.sum():,} counts are not known. Each is carried on from the same cell's earlier "
        "counts, or taken as 0 if there are none."
    )
    frame = frame.sort_values("date", kind="stable").reset_index(drop=True)
    cell = frame.assign(one=1).groupby(["one", *(key for key in KEYS if key in frame)]).ngroup()
    day = (frame["date"] - frame["date"].min()).dt.days
    known = frame[["count"]].assign(day=day).dropna()
    steps = known.groupby(cell).diff(3).fillna(known.groupby(cell).diff())
    known["slope"] = (steps["count"] / steps["day"]).fillna(0)
    before = known.reindex(frame.index).groupby(cell).ffill()
    count = before["count"] + before["slope"] * np.minimum(day - before["day"], 3 * 366)
    # Every forecast has seen the second count, and a 0 before it would pass for growth.
    second = count.where(day == day.unique()[:2][-1]).groupby(cell).transform("max")
    never = frame[count.isna() & (day == day.max())].filter(KEYS).to_numpy(str)
    if len(never):
        notices.append(
            f"No count at all is known of {listed([' '.join(each) for each in never], 3)}. The "
            "forecast starts without those people, and stays too low by them."
        )
    return frame.assign(count=count.fillna(second.where(day == 0)).clip(lower=0).fillna(0))


def _without_abolished_places(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty rows of places whose people are counted under other names, as after a merger.

    That is so where places lose all their figures at a date, and the others' sum rises by at least
    half as many people beyond its usual growth. The same holds for the time before a place began.
    """
    if "place" not in frame or not frame["count"].isna().any():
        return frame
    sums = frame.groupby(["date", "place"])["count"].sum(min_count=1).unstack()
    counts = sums.to_numpy(float)
    is_unknown, is_gone = np.isnan(counts), np.zeros(counts.shape, bool)
    for step in (1, -1):
        for at in range(len(counts))[::step][1:]:
            before, now = counts[at - step], counts[at]
            ends, both = is_unknown[at] & ~np.isnan(before), ~np.isnan(before + now)
            growth = usual_growth((now[both] + 1) / (before[both] + 1))
            gained = np.nansum(now) - growth * before[both].sum()
            is_gone[at] |= is_unknown[at] & is_gone[at - step]
            is_gone[at] |= ends & (gained > before[ends].sum() / 2)
    rows = sums.index.get_indexer(frame["date"]), sums.columns.get_indexer(frame["place"])
    return frame[~is_gone[rows]]


def _missing_rows(frame: pd.DataFrame, notices: list[str]) -> list[pd.DataFrame]:
    """Return tables of rows to add, with an empty count, for large groups that a date leaves out.

    `frame` holds population counts by date. Groups that seem to be counted under another label are
    not among them. A sentence on the rows is appended to `notices`.
    """
    keys = [key for key in KEYS if key in frame]
    if not keys:
        return []
    wide = frame.fillna({"count": 0}).groupby([*keys, "date"])["count"].sum().unstack()
    cells, counts = wide.index.to_frame(index=False), wide.to_numpy(float, copy=True)
    if not np.isnan(counts).any():
        return []
    subsets = [each for size in range(len(keys)) for each in combinations(keys, size + 1)]
    groups = {each: cells.groupby(list(each)).ngroup().to_numpy() for each in subsets}
    ages = [label for label in cells.get("cohort", pd.Series()).unique() if age_band(label)]
    is_aged = cells["cohort"].isin(ages).to_numpy() if "cohort" in keys else True
    rows = []
    for at in range(1, counts.shape[1]):
        holes = _absent_cells(counts[:, at - 1 :], groups) & is_aged
        # Those who were counted under another label have left the total as it was.
        around = np.nansum(counts[:, at - 1 : at + 2 : 2], axis=0).max()
        if (
            holes.any()
            and np.nansum(counts[:, at]) + counts[holes, at - 1].sum() / 2 < 1.02 * around
        ):
            counts[holes, at] = counts[holes, at - 1]
            rows.append(cells[holes].assign(date=wide.columns[at], count=np.nan))
    if rows:
        first = rows[0].iloc[0]
        dates = listed([f"{each['date'].iloc[0]:%Y-%m-%d}" for each in rows], 4)
        notices.append(
            f"Rows that held many people before are missing on {dates}, such as "
            f"{', '.join(first[keys])}. They count as not known: give rows of 0 if there is nobody."
        )
    return rows


def _absent_cells(counts: Floats, groups: dict[tuple[str, ...], np.ndarray]) -> Bools:
    """Flag the rows of `counts` that are missing at its second date, but cannot be zero then.

    `counts` has a row for each combination of place, nationality, sex and age, and a column for
    each date, with NaN if absent. `groups` gives the rows' group numbers for each subset of those
    keys.
    """
    before, now, later = counts[:, 0], counts[:, 1], np.fmax.reduce(counts[:, 1:], axis=1)

    def sums(values: Floats | Bools, keys: tuple[str, ...]) -> Floats:
        """Give each cell the sum of `values` over all cells with the same labels of `keys`."""
        return np.bincount(groups[keys], np.nan_to_num(values))[groups[keys]]

    def is_absent(values: Floats, keys: tuple[str, ...]) -> Bools:
        """Flag the cells whose whole group, by `keys`, has no row."""
        return sums(~np.isnan(values), keys) == 0

    holes = np.zeros(len(now), bool)
    # New labels, such as other bands, may have taken the missing ones' people.
    new = (np.nansum(now[is_absent(before, keys)]) for keys in groups if len(keys) == 1)
    if max(new) >= _MANY:
        return holes
    # A place or nationality may end, but a sex or an age cannot.
    whole = tuple(key for key in max(groups, key=len) if key in KEYS[:2])
    lasts = ~is_absent(now, whole) if whole else True
    for keys in groups:
        goes_on = (sums(later, keys) >= _MANY) | (lasts & (keys[-1] in KEYS[2:]))
        holes |= is_absent(now, keys) & (sums(before, keys) >= _MANY) & goes_on
    return holes & ~np.isnan(before)
