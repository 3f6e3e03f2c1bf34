"""Turning a model's processes and shocks into channels: Poisson streams of events for a group.

A shock never touches the draws of the ordinary events. Where it lowers a rate it thins them, and
where it raises one it adds a channel of its own. So the runs with and without it differ by its
effect alone.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.pools.arrays import CHANNEL, EXTRA, ORDINARY, POOLS_PER_GROUP
from migrasim.engines.recording import ARRIVAL_EVENT, MOVE_EVENT
from migrasim.limits import require_memory
from migrasim.model.model import Model
from migrasim.model.processes import EVENT_NUMBERS
from migrasim.model.rates import NONE
from migrasim.model.shocks import AddedPeople, Shock
from migrasim.model.transitions import Process
from migrasim.sampling.streams import address

_Name: TypeAlias = tuple[str | int, ...]


class UniqueRows:
    """Arrays of one shape, numbered as they are added. Equal ones share a number."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        """Begin an empty collection of arrays that all have this shape."""
        self._shape = shape
        self._rows: list[Floats] = []
        self._numbers: dict[int, int] = {}

    def add(self, row: Floats, *, shared: bool = True) -> int:
        """Store an array and return its index.

        If `shared`, an equal array that is stored already is reused.
        """
        digest = hash(row.tobytes())
        number = self._numbers.get(digest)
        if shared and number is not None and np.array_equal(self._rows[number], row):
            return number
        if shared:
            self._numbers[digest] = len(self._rows)
        self._rows.append(row)
        if len(self._rows) % 256 == 0:
            require_memory(16 * row.size * len(self._rows), "The rates by day and place")
        return len(self._rows) - 1

    def stacked(self) -> Floats:
        """Return all stored arrays as one, with their index as the first axis."""
        return np.array(self._rows, float).reshape(-1, *self._shape)


class Channels:
    """Builds a model's channels, with the daily factors and place weights that they use."""

    def __init__(self, model: Model) -> None:
        """Build a Poisson stream of events (a channel) for each process and group of `model`.

        Shocks that raise a rate or add people get streams of their own.
        """
        self._labels, self._shocks = labels, shocks = model.labels, model.shocks
        processes, days = model.processes, model.days
        self._groups_each = labels.group_count // labels.shape[0]
        self.zone_of_place, self._zone_places = _zones(shocks, len(labels.places))
        require_memory(8 * days * len(self._zone_places) * len(shocks), "The shocks")
        self.patterns = UniqueRows((days,))
        self.thinning = UniqueRows((days, len(self._zone_places)))
        self.tables = UniqueRows((len(labels.places),))
        self.table_of_group = {flow: self._own_tables(each) for flow, each in processes.items()}
        self._fallbacks = [self.tables.add(row) for row in model.diaspora]
        self._rows: list[dict[str, Any]] = []
        for flow, process in processes.items():
            self._add_process(flow, process)
        for added in model.added:
            self._add_people(added)

    def array(self) -> Records:
        """Return a record array with a row for each Poisson stream of events of one group.

        It is sorted by nationality and then by process.
        """
        channels = np.zeros(len(self._rows), CHANNEL)
        for name in CHANNEL.names or ():
            channels[name] = np.array([row[name] for row in self._rows], CHANNEL[name])
        return channels[np.lexsort([channels["process"], channels["group"] // self._groups_each])]

    def _own_tables(self, process: Process) -> Ints:
        """Store a process's weights of places, and return each group's row among the stored tables.

        The rows are NONE if the process has no weights.
        """
        if process.weights is None:
            return np.full(len(process.rate), NONE)
        # The engine overwrites uncertain rows in each replicate, so nobody else may use them.
        shared = process.noise is None or process.noise.place_epoch_days == 0
        return np.array([self.tables.add(row, shared=shared) for row in process.weights])

    def _add_process(self, flow: str, process: Process) -> None:
        """Add the Poisson streams of events of the `process` named `flow`, such as "exits".

        Each group with a rate gets streams for its ordinary events, and further ones for the extra
        events of each shock that raises the rate.
        """
        shocks = [shock for shock in self._shocks if shock.flow == flow and shock.multiplies]
        effects: dict[tuple[Shock, ...], tuple[int, list[tuple[Shock, Floats, int]]]] = {}
        for group in map(int, np.flatnonzero(process.rate)):
            applying = tuple(shock for shock in shocks if shock.groups[group])
            if applying not in effects:
                effects[applying] = self._effects(applying)
            thinning, surpluses = effects[applying]
            factors = process.day_factors[process.day_factors_of_group[group]]
            labels, rate = self._labels.group_labels, process.rate[group]
            for pool in self._source_pools(process, group):
                layer = ORDINARY if pool == NONE else pool % POOLS_PER_GROUP
                name: _Name = (flow, layer, *labels[group])
                fields = {"source_pool": pool, "uncertain": True, "thinning": thinning}
                self._add(name, flow, group, layer, rate, factors, fields)
                for shock, surplus, kept in surpluses:
                    for target, share in self._targets(shock, group):
                        extra = (*name, shock.name, labels[target][1])
                        own = fields | {"thinning": kept} | self._policy(shock, target)
                        self._add(extra, flow, target, EXTRA, rate * share, factors * surplus, own)

    def _effects(self, shocks: tuple[Shock, ...]) -> tuple[int, list[tuple[Shock, Floats, int]]]:
        """Split the joint effect of `shocks` that multiply a rate into cancelled and extra events.

        Return the index of the stored probabilities of keeping an ordinary event, and a list of
        (shock, extra rate by day as a multiple, index of its own such probabilities). Overlapping
        multipliers multiply, and share the extra by how far each lies above 1.
        """
        if not shocks:
            return NONE, []
        multipliers = np.array(
            [np.where(each.places[self._zone_places], each.daily[:, None], 1) for each in shocks]
        )
        with np.errstate(over="ignore"):
            total = np.minimum(np.nan_to_num(multipliers.prod(axis=0)), 1e100)
        rises = np.clip(multipliers - 1, 0, 1e100)
        surpluses = []
        for shock, rise in zip(shocks, rises, strict=True):
            surplus = np.maximum(total - 1, 0) * (rise / np.maximum(rises.sum(axis=0), 1e-300))
            peak = surplus.max(axis=1, keepdims=True)
            if peak.any():
                kept = np.divide(surplus, peak, out=np.ones_like(surplus), where=peak > 0)
                surpluses.append((shock, peak[:, 0], self._thinning_row(kept)))
        return self._thinning_row(np.minimum(total, 1)), surpluses

    def _thinning_row(self, chances: Floats) -> int:
        """Store the probabilities of keeping an event, by day and set of places, and return an
        index. Return NONE, and store nothing, if they are all 1.
        """
        return NONE if (chances == 1).all() else self.thinning.add(chances)

    def _source_pools(self, process: Process, group: int) -> list[int]:
        """Return the indices of the subpopulations (pools) at risk of a `process` in one `group`.

        They are its ordinary residents and, if a shock to arrivals selects its nationality, those
        whom shocks brought. It is [NONE] if the rate is not per resident.
        """
        if not process.per_resident:
            return [NONE]
        first = group - group % self._groups_each
        has_extras = any(
            shock.flow == "arrivals" and shock.groups[first : first + self._groups_each].any()
            for shock in self._shocks
        )
        return [group * POOLS_PER_GROUP + layer for layer in (ORDINARY, EXTRA)[: 1 + has_extras]]

    def _targets(self, shock: Shock, group: int) -> Iterator[tuple[int, float]]:
        """Yield the groups that a shock's extra arrivals for `group` join, each with its share.

        That is the group itself, or its counterparts in other age cohorts if the shock has an age
        mix.
        """
        if shock.cohort_mix is None:
            yield group, 1.0
            return
        stride = self._groups_each // len(shock.cohort_mix)
        own_cohort = group % self._groups_each // stride
        for cohort in np.flatnonzero(shock.cohort_mix):
            yield group + int(cohort - own_cohort) * stride, shock.cohort_mix[cohort]

    def _add_people(self, added: AddedPeople) -> None:
        """Add a Poisson stream of events for each group in which a shock adds arrivals, exits or
        moves. `added` holds the shock, each group's share of its people, and any weights of places.
        """
        shock = added.shock
        for group in map(int, np.flatnonzero(added.shares)):
            name = (shock.flow, "added", shock.name, *self._labels.group_labels[group])
            table = NONE if added.weights is None else self.tables.add(added.weights[group])
            fields = {"table": table, **self._policy(shock, group)}
            self._add(name, shock.flow, group, EXTRA, added.shares[group], shock.daily, fields)

    def _policy(self, shock: Shock, group: int) -> dict[str, Any]:
        """Return the settings by which a shock's placement policy directs the arrivals of `group`.

        They are the index of its weights of places, which are stored here, and its first and last
        day. The dict is empty if the shock has no policy.
        """
        if shock.policy is None:
            return {}
        return {
            "policy_table": self.tables.add(shock.policy.weights[group]),
            "policy_first_day": shock.policy.first_day,
            "policy_last_day": shock.policy.last_day,
        }

    def _add(
        self,
        name: _Name,
        flow: str,
        group: int,
        layer: int,
        rate: float,
        pattern: Floats,
        fields: dict[str, Any],
    ) -> None:
        """Append one Poisson stream of `flow` events, such as arrivals, for a population `group`.

        Its daily rate is `rate` times that day's entry of `pattern`, and `name` seeds its random
        numbers. `layer` says whether arrivals count as ordinary or as brought by a shock, and
        `fields` overrides other settings.
        """
        process = EVENT_NUMBERS[flow]
        has_table = process != MOVE_EVENT and flow in self.table_of_group
        usual = {
            "key": address(*name),
            "rate": rate,
            "process": process,
            "group": group,
            "source_pool": NONE,
            "target_pool": group * POOLS_PER_GROUP + layer if process == ARRIVAL_EVENT else NONE,
            "pattern": self.patterns.add(pattern),
            "thinning": NONE,
            "table": self.table_of_group[flow][group] if has_table else NONE,
            "fallback_table": self._fallbacks[group],
            "policy_table": NONE,
            "policy_first_day": 0,
            "policy_last_day": -1,
            "number": NONE,
            "uncertain": False,
        }
        self._rows.append(usual | fields)


def _zones(shocks: list[Shock], places: int) -> tuple[Ints, Ints]:
    """Group the places into zones that all multiplying shocks treat alike.

    Return each place's zone, and one place of each zone.
    """
    zones = np.zeros(places, np.int64)
    for shock in shocks:
        if shock.multiplies:
            zones = np.unique(2 * zones + shock.places, return_inverse=True)[1]
    return zones, np.unique(zones, return_index=True)[1]
