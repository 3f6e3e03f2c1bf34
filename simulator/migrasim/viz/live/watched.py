"""The dashboard's model: it remembers each step by group, and keeps an unshocked twin abreast."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Ints
from migrasim.results.measures import MEASURES
from migrasim.scenario.loading import Scenario
from migrasim.viz.live.model import MigrationModel, cell_counts, group_counts, simulated
from migrasim.viz.live.motifs import motifs_so_far
from migrasim.viz.live.people import someone

Part: TypeAlias = Mapping[str, Sequence[str]]
"""The labels chosen for some keys of groups. A key with none keeps everybody."""


class WatchedModel(MigrationModel):
    """Mesa steps it in one thread while clicks arrive in another, so readers hold `lock`.

    Flows are counted from the start. Moves are zero where there are none, since a shock may yet
    bring some.
    """

    def __init__(self, source: Scenario, replicate: int = 0, days_per_step: int = 1) -> None:
        super().__init__(source, replicate, days_per_step)
        self.lock = threading.RLock()
        self.before_step: Callable[[], None] = lambda: None
        self.twin: WatchedModel | None = None
        self._days: list[int] = []
        self._history: list[dict[str, Ints]] = []
        self._ending: dict[str, Ints] | None = None
        self._remember()
        self._keep_twin_abreast()

    def step(self) -> None:
        self.before_step()
        with self.lock:
            super().step()
            self._remember()
            self._keep_twin_abreast()

    def add_shock(self, **shock: Any) -> None:
        with self.lock:
            super().add_shock(**shock)
            self._ending = None
            self._keep_twin_abreast()

    def totals(self, part: Part) -> dict[str, int]:
        chosen = self._chosen(part)
        today = {measure: int(each[chosen].sum()) for measure, each in self._history[-1].items()}
        return dict.fromkeys(MEASURES, 0) | today

    def by_date(self, measure: str, part: Part) -> pd.Series:
        """A value for the eve of the start, and for the last day of each step."""
        chosen = self._chosen(part)
        dates = pd.Timestamp(self.source.start) + pd.to_timedelta(np.array(self._days) - 1, "D")
        values = [step[measure][chosen].sum() if measure in step else 0 for step in self._history]
        return pd.Series(values, dates.rename("date"))

    def by_group(self, key: str, measure: str, part: Part) -> pd.Series:
        labels, chosen = self.source.resolved.labels, self._chosen(part)
        values = pd.Series(self._history[-1][measure])
        return values[chosen].groupby(labels.groups[key][chosen], sort=False).sum()

    def by_place(self, measure: str, part: Part, at_end: bool = False) -> pd.Series:
        """Today's, or the last day's. The measure may also be `change`, of the stock."""
        resolved = self.source.resolved
        cells = self._final_counts() if at_end else cell_counts(self._simulation)
        cells = cells | {"change": cells["stock"] - resolved.model.stock}
        values = cells.get(measure, np.zeros_like(cells["stock"]))
        places = pd.Index(resolved.labels.place_names, name="place")
        return pd.Series(values[self._chosen(part)].sum(axis=0), places)

    def motifs(self, part: Part) -> pd.DataFrame:
        first_stock = self.source.resolved.model.stock
        return motifs_so_far(self._events_so_far(), first_stock, self._chosen(part))

    def pick(self, event: str, part: Part) -> int | None:
        """The number of a random agent to whom this has happened, if there is one."""
        first_stock = self.source.resolved.model.stock
        return someone(event, self._events_so_far(), first_stock, self._chosen(part), self.rng)

    def _chosen(self, part: Part) -> Bools:
        groups = self.source.resolved.labels.groups
        chosen = np.ones(len(groups), bool)
        for key, labels in part.items():
            if labels:
                chosen &= groups[key].isin(labels).to_numpy()
        return chosen

    def _final_counts(self) -> dict[str, Ints]:
        if self._ending is None:
            ended = simulated(self.source, self.replicate, self.source.days, log_events=False)
            self._ending = cell_counts(ended)
        return self._ending

    def _remember(self) -> None:
        if self.day in self._days[-1:]:
            return
        self._days.append(self.day)
        self._history.append(group_counts(self._simulation))

    def _keep_twin_abreast(self) -> None:
        if self.twin is None and self.source.resolved.shocks:
            unshocked = self.source.without_shocks()
            self.twin = WatchedModel(unshocked, self.replicate, self.days_per_step)
        while self.twin is not None and self.twin.day < self.day:
            self.twin.step()
