"""Turning processes and shocks into the engine's channels.

A shock never touches the draws of the ordinary events. Where it lowers a rate it thins them, and
where it raises one it adds a channel of its own. So the runs with and without it differ by its
effect alone.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.pools.model import (
    ARRIVE,
    CHANNEL,
    EXTRA,
    MOVE,
    NONE,
    ORDINARY,
    POOLS_PER_GROUP,
)
from migrasim.limits import require_memory
from migrasim.model.processes import NUMBERS
from migrasim.sampling.streams import address
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.block import Process
from migrasim.scenario.shocks.added_people import Added, added_people
from migrasim.scenario.shocks.building import Shock

_Name: TypeAlias = tuple[str | int, ...]


class Rows:
    """Arrays of one shape, numbered as they are added. Equal ones share a number."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._rows: list[Floats] = []
        self._numbers: dict[int, int] = {}

    def add(self, row: Floats, *, shared: bool = True) -> int:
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
        return np.array(self._rows, float).reshape(-1, *self._shape)


class Channels:
    def __init__(
        self, setting: Setting, processes: dict[str, Process], shocks: list[Shock]
    ) -> None:
        self._setting, self._shocks = setting, shocks
        labels, days = setting.labels, setting.calendar.days
        self._family_size = labels.group_count // labels.shape[0]
        self.zone_of_place, self._zone_places = _zones(shocks, len(labels.places))
        require_memory(8 * days * len(self._zone_places) * len(shocks), "The shocks")
        self.patterns = Rows((days,))
        self.thinning = Rows((days, len(self._zone_places)))
        self.tables = Rows((len(labels.places),))
        self.table_of_group = {flow: self._own_tables(each) for flow, each in processes.items()}
        self._fallbacks = [self.tables.add(row) for row in setting.placements.diaspora]
        self._rows: list[dict[str, Any]] = []
        for flow, process in processes.items():
            self._add_process(flow, process)
        for added in added_people(setting, processes, shocks):
            self._add_people(added)

    def array(self) -> Records:
        channels = np.zeros(len(self._rows), CHANNEL)
        for name in CHANNEL.names or ():
            channels[name] = np.array([row[name] for row in self._rows], CHANNEL[name])
        return channels[np.lexsort([channels["process"], channels["group"] // self._family_size])]

    def _own_tables(self, process: Process) -> Ints:
        if process.weights is None:
            return np.full(len(process.rate), NONE)
        # The engine overwrites uncertain rows in each replicate, so nobody else may use them.
        shared = process.noise is None or process.noise.place_epoch_days == 0
        return np.array([self.tables.add(row, shared=shared) for row in process.weights])

    def _add_process(self, flow: str, process: Process) -> None:
        shocks = [shock for shock in self._shocks if shock.flow == flow and shock.multiplies]
        for shock in shocks:
            if not process.rate[shock.groups].any():
                self._setting.inputs.notices.append(shock.nothing_to_multiply)
        effects: dict[tuple[Shock, ...], tuple[int, list[tuple[Shock, Floats, int]]]] = {}
        for group in map(int, np.flatnonzero(process.rate)):
            striking = tuple(shock for shock in shocks if shock.groups[group])
            if striking not in effects:
                effects[striking] = self._effects(striking)
            thinning, surpluses = effects[striking]
            factors = process.day_factors[process.day_factors_of_group[group]]
            labels, rate = self._setting.labels.group_labels, process.rate[group]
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
        """How the ordinary events are thinned, and each shock's surplus with its own thinning.

        Multipliers that overlap multiply. The surplus is shared by how far each lies above 1.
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
        return NONE if (chances == 1).all() else self.thinning.add(chances)

    def _source_pools(self, process: Process, group: int) -> list[int]:
        if not process.per_resident:
            return [NONE]
        first = group - group % self._family_size
        has_extras = any(
            shock.flow == "arrivals" and shock.groups[first : first + self._family_size].any()
            for shock in self._shocks
        )
        return [group * POOLS_PER_GROUP + layer for layer in (ORDINARY, EXTRA)[: 1 + has_extras]]

    def _targets(self, shock: Shock, group: int) -> Iterator[tuple[int, float]]:
        """The groups that a group's surplus joins: itself, or its kin by the shock's age mix."""
        if shock.cohort_mix is None:
            yield group, 1.0
            return
        stride = self._family_size // len(shock.cohort_mix)
        own_cohort = group % self._family_size // stride
        for cohort in np.flatnonzero(shock.cohort_mix):
            yield group + int(cohort - own_cohort) * stride, shock.cohort_mix[cohort]

    def _add_people(self, added: Added) -> None:
        shock = added.shock
        for group in map(int, np.flatnonzero(added.shares)):
            name = (shock.flow, "added", shock.name, *self._setting.labels.group_labels[group])
            table = NONE if added.weights is None else self.tables.add(added.weights[group])
            fields = {"table": table, **self._policy(shock, group)}
            self._add(name, shock.flow, group, EXTRA, added.shares[group], shock.daily, fields)

    def _policy(self, shock: Shock, group: int) -> dict[str, Any]:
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
        process = NUMBERS[flow]
        has_table = process != MOVE and flow in self.table_of_group
        usual = {
            "key": address(*name),
            "rate": rate,
            "process": process,
            "group": group,
            "source_pool": NONE,
            "target_pool": group * POOLS_PER_GROUP + layer if process == ARRIVE else NONE,
            "pattern": self.patterns.add(pattern),
            "thinning": NONE,
            "table": self.table_of_group[flow][group] if has_table else NONE,
            "fallback_table": self._fallbacks[group],
            "policy_table": NONE,
            "policy_first_day": 0,
            "policy_last_day": -1,
            "uncertain": False,
        }
        self._rows.append(usual | fields)


def _zones(shocks: list[Shock], places: int) -> tuple[Ints, Ints]:
    """Places that all multipliers treat alike share a zone. Also gives one place of each zone."""
    zones = np.zeros(places, np.int64)
    for shock in shocks:
        if shock.multiplies:
            zones = np.unique(2 * zones + shock.places, return_inverse=True)[1]
    return zones, np.unique(zones, return_index=True)[1]
