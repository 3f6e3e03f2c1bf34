"""The dashboard's model, which counts any selection of people and steps a baseline alongside."""

import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from migrasim.analysis.mobility.histories import Spells, changes
from migrasim.analysis.mobility.sequences import catalogue
from migrasim.arrays import Bools, Ints
from migrasim.engines.recording import Grouping
from migrasim.exceptions import Fault, InputError
from migrasim.model.processes import EVENTS
from migrasim.results.measures import MEASURES, kept_measures, measured, shown
from migrasim.results.trajectories import Events
from migrasim.scenario.loading import Scenario
from migrasim.viz.live.model import MigrationModel
from migrasim.viz.live.people import ENDINGS, random_agent, start_events
from migrasim.viz.live.playback import cell_counts, simulated, with_net

Selection: TypeAlias = Mapping[str, Sequence[str]]
"""The labels chosen for some keys of groups or places. A key with none keeps everybody."""


class DashboardModel(MigrationModel):
    """A Mesa model with the counts that the dashboard shows, and a `baseline` without shocks.

    Mesa steps it in one thread while clicks arrive in another, so readers hold `lock`. Flows are
    counted from the start. Moves are zero where there are none, since a shock may yet bring some.
    """

    def __init__(self, source: Scenario, replicate: int = 0, days_per_step: int = 1) -> None:
        super().__init__(source, replicate, days_per_step)
        self.lock = threading.RLock()
        self.before_step: Callable[[], None] = lambda: None
        self.baseline: DashboardModel | None = None
        self._applied: list[dict[str, Any]] = []
        self._kept: dict[str, tuple[object, dict[str, Ints]]] = {}
        self._step_baseline()

    def step(self) -> None:
        self.before_step()
        with self.lock:
            super().step()
            self._step_baseline()

    def add_shock(self, **shock: Any) -> None:
        with self.lock:
            super().add_shock(**shock)
            self._kept.clear()
            self._step_baseline()

    @property
    def has_new_shocks(self) -> bool:
        return bool(self._applied)

    def add_new_shock(self, shock: dict[str, Any]) -> None:
        """Add a shock unless the same one is still in force, as after a double click."""
        for earlier in self._applied:
            is_in_force = earlier.get("end", self.source.end) > self.date
            if is_in_force and earlier | {"end": None} == shock | {"end": None}:
                mend = "For a stronger one, change its size."
                raise InputError(Fault("This shock is in force already.", mend=mend))
        self.add_shock(**shock)
        self._applied.append(shock)

    def diverted_arrivals(self) -> tuple[int, int] | None:
        """Count the extra arrivals in the places that shocks send people to, and elsewhere.

        Return None unless full places pass people on, and every shock to arrivals names places.
        """
        settings, keys = self.source.inputs.settings, self.source.resolved.labels.place_keys
        shocks = [each.model_extra or {} for each in settings.shocks if each.flow == "arrivals"]
        passes_on = settings.capacity and settings.capacity.overflow == "elsewhere"
        if not (passes_on and shocks and self.baseline):
            return None
        masks = [self.chosen({key: each.get(key, ()) for key in keys})[1] for each in shocks]
        if (named := np.any(masks, axis=0)).all():
            return None
        extra = self.by_place("arrivals", {}) - self.baseline.by_place("arrivals", {})
        return int(extra[named].sum()), int(extra[~named].sum())

    def totals(self, selection: Selection) -> dict[str, int]:
        measures = dict.fromkeys([*MEASURES, *shown(kept_measures(self.source.resolved.model))])
        return {measure: int(self._steps(measure, selection)[-1]) for measure in measures}

    def by_date(self, measure: str, selection: Selection) -> pd.Series:
        """Return a measure on the day before the start and at the end of each step."""
        days = np.array([*range(0, self.day, self.days_per_step), self.day])
        dates = pd.Timestamp(self.source.start) + pd.to_timedelta(days - 1, "D")
        return pd.Series(self._steps(measure, selection), dates.rename("date"))

    def by_group(self, key: str, measure: str, selection: Selection) -> pd.Series:
        groups, places = self.chosen(selection)
        values = pd.Series(self._cells(measure)[:, places].sum(axis=1))
        labels = self.source.resolved.labels.groups[key]
        return values[groups].groupby(labels[groups], sort=False).sum()

    def by_place(self, measure: str, selection: Selection, at_end: bool = False) -> pd.Series:
        """Return a measure, or the stock's `change`, in every place, today or at the end."""
        values = self._cells(measure, at_end)[self.chosen(selection)[0]].sum(axis=0)
        return pd.Series(values, pd.Index(self.source.resolved.labels.place_names, name="place"))

    def motifs(self, selection: Selection) -> pd.DataFrame:
        model, cells = self.source.resolved.model, np.outer(*self.chosen(selection))
        return motifs_so_far(self._events_so_far(), model.stock, cells, model.events)

    def pick(self, event: str, selection: Selection) -> int | None:
        """Return the number of a random agent who has had this event, if there is one."""
        first_stock, cells = self.source.resolved.model.stock, np.outer(*self.chosen(selection))
        number = self.source.resolved.model.events.index(event)
        return random_agent(number, self._events_so_far(), first_stock, cells, self.rng)

    def chosen(self, selection: Selection) -> tuple[Bools, Bools]:
        """Return masks of the selected groups and of the selected places."""
        labels = self.source.resolved.labels
        groups, places = np.ones(len(labels.groups), bool), np.ones(len(labels.places), bool)
        for key, wanted in selection.items():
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

    def _steps(self, measure: str, selection: Selection) -> Ints:
        """Return a measure at the start and after each step so far."""
        series = self._cached("series", repr(selection), lambda: self._time_series(selection))
        values = series.get(measure, np.zeros_like(series["stock"]))
        return values[: 1 - (-self.day // self.days_per_step)]

    def _time_series(self, selection: Selection) -> dict[str, Ints]:
        """Replay the whole run to count one selection, as all cells at all steps would not fit."""
        model, (groups, places) = self.source.resolved.model, self.chosen(selection)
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

    def _step_baseline(self) -> None:
        if self.baseline is None and self.source.resolved.shocks:
            unshocked = self.source.without_shocks()
            self.baseline = DashboardModel(unshocked, self.replicate, self.days_per_step)
        while self.baseline is not None and self.baseline.day < self.day:
            self.baseline.step()


def motifs_so_far(
    events: Events, first_stock: Ints, chosen_cells: Bools, names: Sequence[str] = EVENTS
) -> pd.DataFrame:
    """Count each `motif`, commonest first, with its `people` and their `observed` share.

    As in `migrasim.motifs`, only those count who have been present throughout. They count in the
    group and place that they began in. If the `names` of events have a return, abroad is a place.
    """
    counted = np.repeat(chosen_cells, first_stock.ravel())
    is_resident = events["agent"] < len(counted)
    agent, event, place = (events[name][is_resident] for name in ("agent", "event", "place"))
    endings, moves = list(ENDINGS), ["move"]
    if "return" in names:
        endings.remove("exit")
        moves += ["exit", "return"]
        place = np.where(event == names.index("exit"), first_stock.shape[1], place)
    counted[agent[np.isin(names, endings)[event]]] = False
    is_move = np.isin(names, moves)[event] & counted[agent]
    people = _movers_by_motif(agent[is_move], place[is_move], first_stock)
    people["A"] = counted.sum() - sum(people.values())
    table = pd.DataFrame({"motif": list(people), "people": list(people.values())})
    table = table[table["people"] > 0].assign(observed=lambda rows: rows["people"] / counted.sum())
    return table.sort_values(["people", "motif"], ascending=[False, True], ignore_index=True)


def _movers_by_motif(agent: Ints, destination: Ints, first_stock: Ints) -> dict[str, int]:
    if len(agent) == 0:
        return {}
    firsts = np.flatnonzero(changes(agent))
    place = np.insert(destination, firsts, start_events(agent[firsts], first_stock)["place"])
    bounds = np.append(firsts + np.arange(len(firsts)), len(place))
    found = catalogue(Spells(bounds, place, np.zeros(len(place))))
    return dict(zip(found.motifs["motif"], np.bincount(found.motif_of_person), strict=True))
