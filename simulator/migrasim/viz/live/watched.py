"""The dashboard's model: it counts any part of the people, and keeps an unshocked twin abreast."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Ints
from migrasim.engines.recording import Grouping
from migrasim.results.measures import MEASURES, measured
from migrasim.scenario.loading import Scenario
from migrasim.viz.live.model import MigrationModel
from migrasim.viz.live.motifs import motifs_so_far
from migrasim.viz.live.people import someone
from migrasim.viz.live.playback import cell_counts, simulated, with_net

Part: TypeAlias = Mapping[str, Sequence[str]]
"""The labels chosen for some keys of groups or places. A key with none keeps everybody."""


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
        self._kept: dict[str, tuple[object, dict[str, Ints]]] = {}
        self._keep_twin_abreast()

    def step(self) -> None:
        self.before_step()
        with self.lock:
            super().step()
            self._keep_twin_abreast()

    def add_shock(self, **shock: Any) -> None:
        with self.lock:
            super().add_shock(**shock)
            self._kept.clear()
            self._keep_twin_abreast()

    def totals(self, part: Part) -> dict[str, int]:
        return {measure: int(self._steps(measure, part)[-1]) for measure in MEASURES}

    def by_date(self, measure: str, part: Part) -> pd.Series:
        """A value for the eve of the start, and for the last day of each step."""
        days = np.array([*range(0, self.day, self.days_per_step), self.day])
        dates = pd.Timestamp(self.source.start) + pd.to_timedelta(days - 1, "D")
        return pd.Series(self._steps(measure, part), dates.rename("date"))

    def by_group(self, key: str, measure: str, part: Part) -> pd.Series:
        groups, places = self.chosen(part)
        values = pd.Series(self._cells(measure)[:, places].sum(axis=1))
        labels = self.source.resolved.labels.groups[key]
        return values[groups].groupby(labels[groups], sort=False).sum()

    def by_place(self, measure: str, part: Part, at_end: bool = False) -> pd.Series:
        """Of every place, chosen or not: today's, or the last day's. `change` is the stock's."""
        values = self._cells(measure, at_end)[self.chosen(part)[0]].sum(axis=0)
        return pd.Series(values, pd.Index(self.source.resolved.labels.place_names, name="place"))

    def motifs(self, part: Part) -> pd.DataFrame:
        first_stock = self.source.resolved.model.stock
        return motifs_so_far(self._events_so_far(), first_stock, np.outer(*self.chosen(part)))

    def pick(self, event: str, part: Part) -> int | None:
        """The number of a random agent to whom this has happened, if there is one."""
        first_stock, cells = self.source.resolved.model.stock, np.outer(*self.chosen(part))
        return someone(event, self._events_so_far(), first_stock, cells, self.rng)

    def chosen(self, part: Part) -> tuple[Bools, Bools]:
        """Which groups, and which places."""
        labels = self.source.resolved.labels
        groups, places = np.ones(len(labels.groups), bool), np.ones(len(labels.places), bool)
        for key, wanted in part.items():
            if wanted and key in labels.dimensions:
                groups &= labels.groups[key].isin(wanted).to_numpy()
            elif wanted:
                places &= labels.places[key].isin(wanted).to_numpy()
        return groups, places

    def _cells(self, measure: str, at_end: bool = False) -> Ints:
        scenario = self.source
        if at_end:
            cells = self._cached(
                "end", None, lambda: cell_counts(simulated(scenario, self.replicate, scenario.days))
            )
        else:
            cells = self._cached("today", self.day, lambda: cell_counts(self._simulation))
        if measure == "change":
            return cells["stock"] - scenario.resolved.model.stock
        return cells[measure] if measure in cells else np.zeros_like(cells["stock"])

    def _steps(self, measure: str, part: Part) -> Ints:
        """On the eve of the start, and after each step so far."""
        course = self._cached("course", repr(part), lambda: self._course(part))
        values = course.get(measure, np.zeros_like(course["stock"]))
        return values[: 1 - (-self.day // self.days_per_step)]

    def _course(self, part: Part) -> dict[str, Ints]:
        """The whole run is played again for a part, as each step of each cell would not fit."""
        model, (groups, places) = self.source.resolved.model, self.chosen(part)
        steps = np.arange(model.days) // self.days_per_step
        grouping = Grouping(steps, (~groups).astype(np.int64), (~places).astype(np.int64))
        counts = simulated(self.source, self.replicate, model.days, grouping).by_cell[:, :, 0, 0]
        first = np.array(model.stock[groups][:, places].sum())
        counted = with_net(measured(np.pad(counts, [(0, 0), (1, 0)]), first, model))
        return {name: each if name == "stock" else each.cumsum() for name, each in counted.items()}

    def _cached(self, name: str, key: object, make: Callable[[], dict]) -> dict[str, Ints]:
        if name not in self._kept or self._kept[name][0] != key:
            self._kept[name] = key, make()
        return self._kept[name][1]

    def _keep_twin_abreast(self) -> None:
        if self.twin is None and self.source.resolved.shocks:
            unshocked = self.source.without_shocks()
            self.twin = WatchedModel(unshocked, self.replicate, self.days_per_step)
        while self.twin is not None and self.twin.day < self.day:
            self.twin.step()
