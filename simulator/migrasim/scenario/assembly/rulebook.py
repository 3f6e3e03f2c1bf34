"""Packing clocks and their layers into the flat arrays that the life-course kernel reads."""

from dataclasses import replace
from typing import Any

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.model import CLOCK, NONE, OUTCOME, ROSTER, Shaken
from migrasim.limits import require_memory
from migrasim.model.processes import NUMBERS
from migrasim.model.rates import AGE, KIN, PLACE, Ceiling, Layer, Sizes
from migrasim.sampling.alias import ALIAS, alias_tables
from migrasim.sampling.streams import address, mixed
from migrasim.scenario.assembly.clocks import Clock
from migrasim.scenario.people.kins import Kins
from migrasim.scenario.processes.clockwork import Choice


class Rulebook:
    """Whatever several clocks share is stored once."""

    def __init__(self, sizes: Sizes, kins: Kins, dates: Ints, clocks: list[Clock]) -> None:
        self._sizes, self._dates = sizes, dates
        self._layers: dict[Layer, int] = {}
        self._starts = [0]
        self._ceilings: dict[tuple[Layer, bool, frozenset[int]], Ceiling] = {}
        self._choices: dict[Choice, int] = {}
        self._tables: list[Records] = [np.zeros((0, sizes.places), ALIAS)]
        self._outcomes: list[tuple[float, int]] = []
        self._rosters: dict[Layer, int] = {}
        self._by_group = kins.by_group(np.arange(kins.labels.group_count))
        self._uses: list[int] = []
        self._until: list[Ints] = []
        self.clocks = np.zeros(len(clocks), CLOCK)
        self.sources: list[Records] = []
        for number, clock in enumerate(clocks):
            for name, value in self._fields(clock).items():
                self.clocks[name][number] = value
            if clock.work.sources is not None:
                sources = clock.work.sources.copy()
                sources["clock"], sources["key"] = (
                    number,
                    mixed(sources["key"], address(*clock.name)),
                )
                self.sources.append(sources)
        self._errors = dict.fromkeys(each for clock in clocks for each in clock.work.errors)

    def arrays(self) -> dict[str, Any]:
        """Those fields of `Rules` that follow from the clocks."""
        columns = self._sizes.day_column + self._sizes.days
        require_memory(16 * self._starts[-1] + 8 * columns * len(self._layers), "The rates")
        offsets = np.zeros((len(self._layers), columns), np.uint32)
        for layer, number in self._layers.items():
            offsets[number] = layer.offsets(self._sizes)
            offsets[number, self._sizes.day_column :] += np.uint32(self._starts[number])
        stops = np.cumsum([int(layer.values.max()) + 1 for layer in self._rosters], dtype=np.int32)
        rosters = np.zeros(len(stops), ROSTER)
        rosters["layer"] = [self._layers[layer] for layer in self._rosters]
        rosters["by_age"] = [layer.varies_by(AGE) for layer in self._rosters]
        rosters["first_row"][1:], rosters["stop_row"] = stops[:-1], stops
        return {
            "clocks": self.clocks,
            "own_clocks": len(self.clocks) - len(self.sources),
            "uses": np.array(self._uses, np.int32),
            "until": np.array(self._until, np.int32).reshape(-1, self._sizes.days),
            "offsets": offsets,
            "values": np.concatenate([[], *(layer.values.ravel() for layer in self._layers)]),
            "tables": np.concatenate(self._tables),
            "outcomes": np.array(self._outcomes, OUTCOME),
            "rosters": rosters,
        }

    def shaken(self) -> tuple[Shaken, ...]:
        def start(layer: Layer) -> int:
            return self._starts[self._layers[layer]]

        def ceilings(layer: Layer) -> list[tuple[Ceiling, int]]:
            return [(c, start(c.layer)) for key, c in self._ceilings.items() if key[0] is layer]

        return tuple(
            Shaken(each.draw, start(each.layer), ceilings(each.layer)) for each in self._errors
        )

    def _fields(self, clock: Clock) -> dict[str, Any]:
        work, is_own = clock.work, clock.work.sources is None
        factors = [*work.factors, *(each.layer for each in work.errors)]
        # A source stands in its own row of the table, so that much is always known.
        ceilings = [self._ceiling(work.rate, is_own, work.blind if is_own else frozenset())]
        ceilings += [self._ceiling(layer, is_own, work.blind) for layer in factors]
        first = len(self._uses)
        self._uses += map(self._layer, [work.rate, *factors, *clock.thinning])
        first_bound = len(self._uses)
        self._uses += (self._layer(each.layer) for each in ceilings)
        self._until.append(np.min([each.until for each in ceilings], axis=0))
        return {
            "key": address(*clock.name),
            "process": NUMBERS[clock.name[0]],
            "first_layer": first,
            "first_bound": first_bound,
            "stop_bound": len(self._uses),
            "places": self._places(work.places),
            "overflow": self._places(work.overflow),
            "policy": self._places(clock.policy),
            "outcomes": self._outcome(work.outcomes),
            "returns": NONE if work.returns is None else self._layer(work.returns),
            "roster": self._roster(work.rows),
            "hosts": self._roster(self._by_group if work.follows_residents else None),
            "follows_place": any(each.layer.varies_by(PLACE) for each in ceilings),
            "follows_kin": any(each.layer.varies_by(KIN) for each in ceilings),
            "at_year_end": work.rate.at_year_end,
        }

    def _layer(self, layer: Layer) -> int:
        if layer not in self._layers:
            self._layers[layer] = len(self._layers)
            self._starts.append(self._starts[-1] + layer.values.size)
        return self._layers[layer]

    def _ceiling(self, layer: Layer, grows_older: bool, blind: frozenset[int]) -> Ceiling:
        key = (layer, grows_older, blind)
        if key not in self._ceilings:
            self._ceilings[key] = Ceiling(layer, self._dates, grows_older, blind)
        return self._ceilings[key]

    def _roster(self, rows: Layer | None) -> int:
        if rows is None:
            return NONE
        self._layer(rows)
        return self._rosters.setdefault(rows, len(self._rosters))

    def _places(self, choice: Choice | None) -> int:
        if choice is not None and choice not in self._choices:
            rows, first = choice.row.values, sum(map(len, self._tables))
            self._tables.append(alias_tables(choice.weights))
            shifted = replace(choice.row, values=np.where(rows == NONE, NONE, rows + first))
            self._choices[choice] = self._layer(shifted)
        return NONE if choice is None else self._choices[choice]

    def _outcome(self, choice: Choice | None) -> int:
        if choice is not None and choice not in self._choices:
            starts = []
            for weights in choice.weights:
                starts.append(len(self._outcomes))
                outcomes = np.flatnonzero(weights)
                edges = np.cumsum(weights[outcomes])
                self._outcomes += zip(edges / edges[-1], outcomes, strict=True)
            values = np.array(starts, float)[choice.row.values.astype(np.int64)]
            self._choices[choice] = self._layer(replace(choice.row, values=values))
        return NONE if choice is None else self._choices[choice]
