"""One flow's past as arrays: by group and period, and by cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.days import day_numbers
from migrasim.forecast.history.periods import Periods, periods_of
from migrasim.scenario.people.labels import in_order

GROUP_KEYS = ("nationality", "cohort")
# A group that usually has this many people in a period does not fall to none by chance.
NEVER_ZERO = 20
# A group with no rows for longer than this, and than one period, is gone rather than late.
LATEST_DAYS = 92


@dataclass(frozen=True)
class History:
    """Groups are all combinations of the labels in `labels`, with the last key changing fastest."""

    measure: str
    periods: Periods
    labels: dict[str, list[str]]
    places: list[str]
    """Empty if the flows have no places."""
    counts: Floats
    """Shaped (groups, periods)."""
    observed: Bools
    """False where a group's rows are missing, rather than zero."""
    row_cell: Ints
    row_period: Ints
    row_count: Floats

    @property
    def groups(self) -> pd.DataFrame:
        if not self.labels:
            return pd.DataFrame(index=[0])
        index = pd.MultiIndex.from_product(list(self.labels.values()), names=list(self.labels))
        return index.to_frame(index=False)

    def cells(self, first: int, stop: int) -> Floats:
        """The counts of periods `first` to `stop` - 1 together, shaped (groups, places)."""
        rows = slice(*np.searchsorted(self.row_period, [first, stop]))
        shape = (len(self.counts), max(len(self.places), 1))
        sums = np.bincount(self.row_cell[rows], self.row_count[rows], shape[0] * shape[1])
        return sums.reshape(shape).astype(float)


def history_of(
    flows: pd.DataFrame, measure: str, places: Sequence[str] = (), periods: Periods | None = None
) -> History:
    """`places` may name places, and `periods` quiet days, that the flows do not."""
    labels = {key: in_order(flows[key].unique()) for key in GROUP_KEYS if key in flows}
    all_places = in_order([*flows["place"].unique(), *places]) if "place" in flows else []
    periods = periods or periods_of(flows)
    period = np.searchsorted(periods.start, day_numbers(flows["start"]))
    group = group_numbers(flows, labels)
    count = flows[measure].to_numpy(dtype=float)
    shape = (int(np.prod([len(each) for each in labels.values()])), len(periods))
    sums = np.bincount(group * shape[1] + period, count, shape[0] * shape[1])
    counts = sums.reshape(shape).astype(float)
    listed = np.zeros(shape, dtype=bool)
    listed[group, period] = True
    cell = group_numbers(flows, labels | ({"place": all_places} if all_places else {}))
    order = np.argsort(period, kind="stable")
    # Daily tables leave out quiet days, so only longer periods can be missing.
    observed = (
        _observed(counts, listed, periods) if periods.usual_days > 1 else np.ones(shape, bool)
    )
    rows = cell[order], period[order], count[order]
    return History(measure, periods, labels, all_places, counts, observed, *rows)


def group_numbers(frame: pd.DataFrame, labels: dict[str, list[str]]) -> Ints:
    """Each row's place among all combinations of `labels`, or -1 if it has another label."""
    number, known = np.zeros(len(frame), dtype=np.int64), np.ones(len(frame), dtype=bool)
    for key, options in labels.items():
        rows, distinct = pd.factorize(frame[key])
        codes = pd.Index(options).get_indexer(distinct)[rows]
        number, known = number * len(options) + codes, known & (codes >= 0)
    return np.where(known, number, -1)


def _observed(counts: Floats, listed: Bools, periods: Periods) -> Bools:
    """A missing row is a zero, unless the group's rows on either side make that incredible."""
    lists_zeros = (counts[listed] == 0).any() or listed.mean() > 0.9
    values = pd.DataFrame(np.where(listed, counts, np.nan))
    before, after = values.ffill(axis=1).to_numpy(), values.bfill(axis=1).to_numpy()
    around = np.fmin(before, after) if lists_zeros else np.minimum(before, after)
    is_last = np.isnan(after)
    is_gone = is_last.sum(axis=1, keepdims=True) > max(LATEST_DAYS / periods.usual_days, 1)
    return listed | ~(around >= NEVER_ZERO) | (is_last & is_gone)
