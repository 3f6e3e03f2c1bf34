"""Counts that are not known: empty ones, and absent rows where zero would be incredible."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.days import day_numbers
from migrasim.forecast.flows.history.periods import Periods

KEYS = ("nationality", "cohort", "place")
# A series with this many people on both sides does not fall to none by chance. Listed counts of up
# to `NEAR_ZERO` in such series show a table in which they do.
NEVER_ZERO, NEAR_ZERO = 20, 5
# A series with no rows for longer than this, and than one period, is gone rather than late. A table
# that otherwise lists every count gives it a year.
LATEST_DAYS = 92


def fill_unknown_counts(
    flows: pd.DataFrame, measure: str, periods: Periods, keys: Sequence[str] = KEYS
) -> pd.DataFrame:
    """Return the "arrivals" or "exits" (`measure`) of `flows`, with unknown counts interpolated.

    The columns are the `keys`, `period` (an index into `periods`), `count` and `known`. A count is
    unknown if it is empty, or has no row where zero is implausible. A series with no known count
    gets 0.
    """
    keys = [key for key in keys if key in flows]
    if f"{measure}_absent" in flows:
        flows = flows[~flows[f"{measure}_absent"]]
    period = np.searchsorted(periods.start, day_numbers(flows["start"]))
    count = flows[measure].to_numpy(float)
    rows = flows[keys].assign(period=period, count=count, known=True).reset_index(drop=True)
    cell = _numbered(rows, keys)
    cells = rows[keys].iloc[np.unique(cell, return_index=True)[1]]
    is_blank, width = np.isnan(count), len(periods)
    unknown = np.zeros((len(cells), width), dtype=bool)
    unknown[cell[is_blank], period[is_blank]] = True
    if is_blank.any():
        unknown[:, np.setdiff1d(period[is_blank], period[~is_blank])] = True
    # Daily tables leave out quiet days, so only longer periods can be missing.
    if periods.usual_days > 1:
        # A report may lack a cell, a group, or all that one key's label has.
        groups = tuple(key for key in keys if key != "place")
        for level in {tuple(keys), groups, *((key,) for key in keys)} - {()}:
            series = _numbered(cells, list(level))
            unknown |= _missing(series[cell], period, count, periods)[series]
    if not unknown.any():
        return rows
    holed = np.flatnonzero(unknown.any(axis=1))
    rates = pd.DataFrame(_sums(cell, period, count, holed, width) / periods.days)
    rates = rates.mask(unknown[holed]).T.interpolate(limit_direction="both").fillna(0).T
    row, column = np.nonzero(unknown[holed])
    guesses = rates.to_numpy()[row, column] * periods.days[column]
    guessed = cells.iloc[holed[row]].assign(period=column, count=guesses, known=False)
    return pd.concat([rows[~unknown[cell, period]], guessed], ignore_index=True)


def known_sums(rows: pd.DataFrame, group: Ints, shape: tuple[int, int]) -> tuple[Floats, Bools]:
    """Return counts summed by group and period, and flags for the sums that are mostly observed.

    `rows` has the columns `period`, `count` and `known` (false if interpolated), `group` numbers
    each row's group, and `shape` is (groups, periods). A sum that is mostly interpolated is set to
    0.
    """
    at, known = group * shape[1] + rows["period"].to_numpy(), rows["known"].to_numpy()
    count = rows["count"].to_numpy()
    sure, guessed = (
        np.bincount(at, (count + 1e-9) * part, shape[0] * shape[1]).reshape(shape)
        for part in (known, ~known)
    )
    observed = sure >= guessed
    return np.bincount(at, count, observed.size).reshape(shape) * observed.astype(float), observed


def _numbered(rows: pd.DataFrame, keys: list[str]) -> Ints:
    """Number the distinct combinations of `keys`, and return each row's number."""
    if not keys:
        return np.zeros(len(rows), dtype=np.int64)
    return rows.groupby(keys, sort=False, observed=True, dropna=False).ngroup().to_numpy()


def _sums(series: Ints, period: Ints, values: Floats, chosen: Ints, width: int) -> Floats:
    """Return sums of `values` by time series and period, shaped (len(chosen), width).

    `series` and `period` give each value's series and period as numbers, `chosen` lists the series
    to keep, and `width` is the number of periods.
    """
    row = pd.Index(chosen).get_indexer(series)
    sums = np.bincount((row * width + period)[row >= 0], values[row >= 0], len(chosen) * width)
    return sums.reshape(-1, width).astype(float)


def _missing(series: Ints, period: Ints, count: Floats, periods: Periods) -> Bools:
    """Return flags, shaped (series, periods), for absent rows that are missing data, not zeros.

    `series`, `period` and `count` describe the rows that a table has. An absent row is flagged if
    it lies between large counts, unless its time series seems to have begun, ended or been renamed
    there.
    """
    totals, width = np.bincount(series, np.nan_to_num(count)), len(periods)
    missing = np.zeros((len(totals), width), dtype=bool)
    large = np.flatnonzero(totals >= NEVER_ZERO)
    is_listed = _sums(series, period, np.ones(len(series)), large, width) > 0
    if is_listed.all():
        return missing
    values = np.where(is_listed, _sums(series, period, count, large, width), np.nan)
    steps = np.where(np.isnan(values), np.nan, np.arange(width))
    (before, after), (since, until) = _either_side(values), _either_side(steps)
    absent = missing.size - len(np.unique(series * width + period))
    # A sparse table has small counts, leaves out many rows, and lists few zeros.
    has_small = (np.nan_to_num(count, nan=np.inf) < NEVER_ZERO).any()
    is_full = not has_small or absent < max(0.1 * missing.size, (values == 0).sum())
    around = np.fmin(before, after)
    is_first, is_last = np.isnan(before), np.isnan(after)
    is_renamed = _looks_renamed(np.where(is_first, values, 0), np.where(is_last, values, 0))
    is_gone = width - 1 - since > max((366 if is_full else LATEST_DAYS) / periods.usual_days, 1)
    is_gone |= is_renamed[np.nan_to_num(since).astype(int) + 1]
    is_new = is_renamed[np.nan_to_num(until).astype(int)] | (not is_full)
    # In a full table, a long silence of a smaller series is as telling.
    is_long = is_full & (around > NEAR_ZERO) & (around * (until - since - 1) >= 2 * NEVER_ZERO)
    doubtful = ~is_listed & ((around >= NEVER_ZERO) | is_long)
    doubtful &= ~(is_last & is_gone) & ~(is_first & is_new)
    # Counts that fall to zero by chance fall nearly to zero about as often.
    slumps = around[(values > 0) & (values <= NEAR_ZERO) & (values < around / 3)]
    sizes = around[doubtful]
    as_large = [len(each) - np.searchsorted(np.sort(each), sizes / 2) for each in (slumps, sizes)]
    doubtful[doubtful] = as_large[0] < as_large[1] / 2
    missing[large] = doubtful
    return missing


def _either_side(values: Floats) -> tuple[Floats, Floats]:
    """Return, for each entry, the nearest earlier and the nearest later value that is not NaN."""
    table = pd.DataFrame(values.T)
    return table.shift(1).ffill().to_numpy().T, table.shift(-1).bfill().to_numpy().T


def _looks_renamed(firsts: Floats, lasts: Floats) -> Bools:
    """Flag the periods in which new series begin with about as many people as just ended.

    That suggests a renamed category. `firsts` and `lasts` are shaped (series, periods), and are
    zero but for each series' first or last count. There is one flag more than periods.
    """
    begun, ended = (np.where(each >= NEVER_ZERO, each, 0).sum(axis=0) for each in (firsts, lasts))
    begun, ended = np.r_[begun, 0], np.r_[0, ended]
    return np.minimum(begun, ended) > np.maximum(begun, ended) / 2
