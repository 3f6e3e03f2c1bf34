"""One flow's past as arrays: by group and period, and by cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.forecast.core.cells import Labels, cell_numbers
from migrasim.forecast.flows.history.gaps import fill_unknown_counts, known_sums
from migrasim.forecast.flows.history.periods import Periods, periods_of
from migrasim.model.dimensions import in_order


@dataclass(frozen=True)
class FlowHistory:
    """The past counts of arrivals or of exits, by group and period and by cell.

    Groups are all combinations of `labels`, with the last key changing fastest. A cell is a group
    in a place.
    """

    measure: str
    periods: Periods
    labels: Labels
    places: list[str]
    """Empty if the flows have no places."""
    counts: Floats
    """Shaped (groups, periods)."""
    observed: Bools
    """False where most of a group's count is not known. `counts` is 0 there."""
    row_cell: Ints
    row_period: Ints
    row_count: Floats
    """Interpolated where it is not known."""
    row_known: Bools

    @property
    def cell_labels(self) -> Labels:
        """The labels of each key of the cells: those of the groups, and then any places."""
        return self.labels | ({"place": self.places} if self.places else {})

    @property
    def exposure(self) -> Floats:
        """The days on which each group was observed in each period, shaped (groups, periods)."""
        return self.periods.days * self.observed

    @property
    def groups(self) -> pd.DataFrame:
        """A table with a row for each group and a column for each of its keys."""
        if not self.labels:
            return pd.DataFrame(index=[0])
        index = pd.MultiIndex.from_product(list(self.labels.values()), names=list(self.labels))
        return index.to_frame(index=False)

    def cells(self, first: int, stop: int) -> Floats:
        """Return the counts of periods `first` to `stop` - 1 together, shaped (groups, places)."""
        return self._summed(self.row_count, first, stop)

    def unknown(self, first: int, stop: int) -> Bools:
        """Flag the cells whose count is not known in any one of periods `first` to `stop` - 1."""
        unknown = self._summed(~self.row_known, first, stop) > 0
        # Where nothing is known of a group, nor are the places that it never had a row for.
        others = (self._summed(self.row_known, first, stop) > 0) & ~unknown
        is_unseen = ~self.observed[:, first:stop].all(axis=1) & ~others.any(axis=1)
        return unknown | np.reshape(is_unseen, (-1, 1))

    def trimmed(self) -> "FlowHistory":
        """Return the history without the leading periods in which no count is known."""
        first = int(self.row_period[self.row_known].min(initial=len(self.periods)))
        rows = slice(int(np.searchsorted(self.row_period, first)), None)
        return replace(
            self,
            periods=self.periods[first:],
            counts=self.counts[:, first:],
            observed=self.observed[:, first:],
            row_cell=self.row_cell[rows],
            row_period=self.row_period[rows] - first,
            row_count=self.row_count[rows],
            row_known=self.row_known[rows],
        )

    def _summed(self, values: Floats | Bools, first: int, stop: int) -> Floats:
        """Return sums over periods `first` to `stop` - 1, shaped (groups, places).

        `values` has a number or flag for each row of the table of flows, in this history's order.
        """
        rows = slice(*np.searchsorted(self.row_period, [first, stop]))
        shape = (len(self.counts), max(len(self.places), 1))
        sums = np.bincount(self.row_cell[rows], values[rows], shape[0] * shape[1])
        return sums.reshape(shape).astype(float)


def build_flow_history(
    flows: pd.DataFrame, measure: str, places: Sequence[str] = (), periods: Periods | None = None
) -> FlowHistory:
    """Return the "arrivals" or "exits" (`measure`) of a table of flows as arrays over time.

    Unknown counts are interpolated and flagged. `places` adds places that have no rows, and
    `periods` replaces the table's own periods, as when days with no rows must be kept.
    """
    keys = [key for key in ("nationality", "cohort") if key in flows]
    labels = {key: in_order(flows[key].unique()) for key in keys}
    all_places = in_order([*flows["place"].unique(), *places]) if "place" in flows else []
    periods = periods or periods_of(flows)
    rows = fill_unknown_counts(flows, measure, periods).sort_values("period", kind="stable")
    shape = (int(np.prod([len(each) for each in labels.values()])), len(periods))
    counts, observed = known_sums(rows, cell_numbers(rows, labels), shape)
    cell = cell_numbers(rows, labels | ({"place": all_places} if all_places else {}))
    columns = (rows[name].to_numpy() for name in ("period", "count", "known"))
    return FlowHistory(measure, periods, labels, all_places, counts, observed, cell, *columns)
