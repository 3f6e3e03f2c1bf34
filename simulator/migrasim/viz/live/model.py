"""One replicate of a scenario as a Mesa model."""

import datetime as dt
from numbers import Integral
from typing import Any

import mesa
import numpy as np
import pandas as pd

from migrasim.exceptions import Fault, InputError
from migrasim.results.breakdown import Breakdown, By, Where
from migrasim.results.measures import measured
from migrasim.results.trajectories import Events, numbered_events, trajectory_table, with_starts
from migrasim.scenario.loading import Scenario, ScenarioLike, load_scenario
from migrasim.viz.live.people import Person, find_person
from migrasim.viz.live.playback import Playback, cell_counts, playback
from migrasim.viz.live.shocks import with_shock

_FLOWS = {
    "arrivals": "arrivals",
    "exits": "exits",
    "moves": "moves_in",
    "unmet_exits": "unmet_exits",
}
_LIFE_FLOWS = {
    "births": "births",
    "deaths": "deaths",
    "naturalisations": "naturalised_in",
    "turned_away": "turned_away",
}


class MigrationModel(mesa.Model):
    """A `mesa.Model` that steps through one replicate, with the numbers that `run` gives it.

    Agents are stored as columns of integers, so Mesa's `agents` is empty: use `agent` and `table`.

    Args:
        source: The scenario, its YAML file, its keys or a bundled name. Mesa keeps the name
            `scenario` for a class of its own.
        replicate: The number of the replicate, from 0.
        days_per_step: How many days one `step` simulates.
        seed: A seed in place of the scenario's.

    Examples:
        >>> model = MigrationModel("austria", days_per_step=7)
        >>> model.step()
        >>> model.date
        datetime.date(2023, 1, 7)
    """

    def __init__(
        self,
        source: ScenarioLike,
        replicate: int = 0,
        days_per_step: int = 1,
        seed: int | None = None,
    ) -> None:
        self.replicate = _whole("replicate", replicate, least=0)
        self.days_per_step = _whole("days_per_step", days_per_step, least=1)
        self.source: Scenario = load_scenario(source, None if seed is None else {"seed": seed})
        super().__init__(rng=self.source.seed)
        self._events: Events | None = None
        self._simulation = playback(self.source, self.replicate, days=0)
        is_life = self.source.inputs.settings.is_life_course
        self._flows = _FLOWS | (_LIFE_FLOWS if is_life else {})
        for kind in self.source.resolved.model.further_processes:
            if counter := kind.counts_also or kind.counts_in:
                self._flows[counter] = counter
        self._step_flows = dict.fromkeys(self._flows, 0)
        self.datacollector = mesa.DataCollector(
            {"date": _date, "stock": _stock} | {flow: _flow_reporter(flow) for flow in self._flows}
        )
        self.datacollector.collect(self)

    @property
    def day(self) -> int:
        """The number of days simulated so far."""
        return self._simulation.day

    @property
    def date(self) -> dt.date:
        """The last day simulated. Before the first step it is the day before the start."""
        return self.source.start + dt.timedelta(self.day - 1)

    def step(self) -> None:
        """Simulate `days_per_step` days, or those that are left. At the end it does nothing.

        Examples:
            >>> model = MigrationModel("austria")
            >>> model.step()
            >>> model.day
            1
        """
        if self.day == self.source.days:
            return
        before = self._flows_so_far()
        self._simulation.advance(self.days_per_step)
        self._events = None
        self._step_flows = {flow: now - before[flow] for flow, now in self._flows_so_far().items()}
        self.running = self.day < self.source.days
        self.datacollector.collect(self)

    def add_shock(self, **shock: Any) -> None:
        """Add a shock that starts tomorrow or later.

        The past stays as it was, and `source` becomes the scenario that `run` would need.

        Args:
            **shock: The keys that a shock has in a scenario.

        Examples:
            >>> model = MigrationModel("austria")
            >>> model.add_shock(flow="arrivals", nationality="Syria", multiply=2)
        """
        tomorrow = self.date + dt.timedelta(1)
        scenario = with_shock(self.source, shock, earliest=tomorrow)
        # Every draw has an address, so a scenario that differs only later has the same past.
        simulation = playback(scenario, self.replicate, self.day)
        if _past(simulation) != _past(self._simulation):
            problem = "This shock would change the days that have been simulated already."
            raise InputError(Fault(problem, mend="Write it into the scenario, and start again."))
        self.source, self._simulation, self._events = scenario, simulation, None

    def table(self, by: By = (), where: Where | None = None) -> pd.DataFrame:
        """Count today's residents and the flows so far.

        Args:
            by: The keys to split by, as in `Results.table`, but for `date`.
            where: Count only these people, as in `Results.table`.

        Returns:
            A table with a column for each key, for `stock` and for each flow.

        Examples:
            >>> by_state = MigrationModel("austria").table("state")
        """
        resolved = self.source.resolved
        breakdown = Breakdown.of(resolved.labels, resolved.calendar, by, where)
        if "date" in breakdown.by:
            mend = "The `datacollector` has a row for each step."
            raise InputError(Fault("A model's table is of today alone.", mend=mend))
        columns = {
            measure: breakdown.gather(values)[None].transpose(breakdown.order).ravel()
            for measure, values in cell_counts(self._simulation).items()
        }
        return breakdown.cells().assign(**{k: v.astype(np.int64) for k, v in columns.items()})

    def agent(self, number: int) -> Person:
        """Look up one agent.

        Args:
            number: The agent's number in `trajectories`.

        Returns:
            The agent's present labels and place, with their history so far.

        Examples:
            >>> MigrationModel("austria").agent(0).present
            True
        """
        number = _whole("An agent's number", number, least=0)
        return find_person(number, self._events_so_far(), self.source, self.date)

    def trajectories(self) -> pd.DataFrame:
        """List every agent's events so far.

        Returns:
            A table with a row for each event, as `Results.trajectories` gives it.

        Examples:
            >>> events = MigrationModel("austria").trajectories()
        """
        resolved = self.source.resolved
        events = with_starts(self._events_so_far(), resolved.model.stock)
        return trajectory_table(events, resolved.labels, self.source.start, resolved.model.events)

    def _events_so_far(self) -> Events:
        if self._events is None:
            resolved = self.source.resolved
            log = self._simulation.events()
            self._events = numbered_events(log, resolved.agent_engine)
        return self._events

    def _flows_so_far(self) -> dict[str, int]:
        totals = self._simulation.by_group.sum(axis=(1, 2))
        counted = dict(zip(self.source.resolved.model.counters, totals.tolist(), strict=False))
        return {flow: counted.get(counter, 0) for flow, counter in self._flows.items()}


def _past(simulation: Playback) -> tuple[type, list[int]]:
    return type(simulation), simulation.by_group.sum(axis=(1, 2)).tolist()


def _date(model: MigrationModel) -> pd.Timestamp:
    return pd.Timestamp(model.date)


def _stock(model: MigrationModel) -> int:
    simulation = model._simulation
    counts = measured(simulation.by_group, simulation.model.group_sizes, simulation.model)
    return int(counts["stock"].sum())


def _flow_reporter(flow: str) -> Any:
    return lambda model: model._step_flows[flow]


def _whole(name: str, value: Any, least: int) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) < 2**62
    ):
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")
    return int(value)
