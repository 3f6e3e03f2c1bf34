"""Packing a model's transitions and their rate layers into flat arrays."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.arrays import (
    HAZARD,
    OUTCOME,
    RISK_SET,
    HazardBound,
    RandomFactor,
    Sizes,
    offsets_of,
)
from migrasim.engines.individuals.exact_sizes import ExactSources
from migrasim.limits import require_memory
from migrasim.model.model import UNLIMITED, Model
from migrasim.model.processes import Effect
from migrasim.model.rates import AGE, NONE, PLACE, STRATUM, Layer
from migrasim.model.transitions import ABROAD, Distribution, Transition
from migrasim.sampling.alias import ALIAS, alias_tables
from migrasim.sampling.streams import address, mixed


class Packer:
    """Numbers the layers, bounds and tables of a model's transitions, storing shared ones once."""

    def __init__(self, model: Model, sizes: Sizes, dates: Ints) -> None:
        """Collect the rate tables of all of a model's processes, and describe each process in a
        record. Streams of events with a given number, such as arrivals, are collected too. `sizes`
        gives the numbers of strata, places and days, and `dates` each day's date in years of 365
        days.
        """
        strata, transitions = model.strata, model.transitions
        self._counters = {name: at for at, name in enumerate(model.counters)}
        self._model, self._sizes, self._dates = model, sizes, dates
        self._processes = {name: at for at, name in enumerate(model.processes)}
        self._has_abroad = any(each.hazard.acts_abroad for each in transitions)
        clocks = dict.fromkeys(each.hazard.clock for each in transitions)
        self._clocks = [each for each in clocks if each and each != ABROAD]
        self._clocks += [ABROAD] * self._has_abroad
        self._ceilings = [
            *model.status_capacities,
            *(each.ceiling for each in transitions if each.ceiling),
        ]
        self.exact_sources: list[ExactSources] = []
        self._layers: dict[Layer, int] = {}
        self._starts = [0]
        self._bounds: dict[tuple[Layer, bool, frozenset[int]], HazardBound] = {}
        self._distributions: dict[Distribution, int] = {}
        self._tables: list[Records] = [np.zeros((0, sizes.places), ALIAS)]
        self._outcomes: list[tuple[float, int]] = []
        self._risk_sets: dict[Layer, int] = {}
        self._by_group = strata.by_group(np.arange(strata.labels.group_count))
        self._uses: list[int] = []
        self._until: list[Ints] = []
        self.hazards = np.zeros(len(transitions), HAZARD)
        self.sources: list[Records] = []
        for number, transition in enumerate(transitions):
            for name, value in self._hazard_fields(transition).items():
                self.hazards[name][number] = value
            if transition.hazard.sources is not None:
                sources = transition.hazard.sources.copy()
                sources["hazard"] = number
                sources["key"] = mixed(sources["key"], address(*transition.name))
                if transition.size is None:
                    self.sources.append(sources)
                else:
                    self.exact_sources.append(ExactSources(transition, sources, sizes))
        self._errors = dict.fromkeys(error for each in transitions for error in each.hazard.errors)

    def arrays(self) -> dict[str, Any]:
        """Return the model's processes as flat arrays for compiled code, in a dict by field name.

        They are a record for each process, all tables of rates joined end to end with indices to
        look them up by, the distributions of destinations and other outcomes, the capacities of
        places, and who is eligible for events with a given number.
        """
        columns, first_day = self._sizes.columns, self._sizes.day_column
        model, own = (
            self._model,
            [each.hazard for each in self._model.transitions if each.hazard.sources is None],
        )
        require_memory(16 * self._starts[-1] + 8 * columns * len(self._layers), "The rates")
        offsets = np.zeros((len(self._layers), columns), np.uint32)
        for layer, number in self._layers.items():
            offsets[number] = offsets_of(layer, self._sizes)
            offsets[number, first_day : first_day + self._sizes.days] += np.uint32(
                self._starts[number]
            )
        stops = np.cumsum(
            [int(layer.values.max()) + 1 for layer in self._risk_sets], dtype=np.int32
        )
        risk_sets = np.zeros(len(stops), RISK_SET)
        risk_sets["layer"] = [self._layers[layer] for layer in self._risk_sets]
        risk_sets["by_age"] = [layer.varies_by(AGE) for layer in self._risk_sets]
        risk_sets["first_row"][1:], risk_sets["stop_row"] = stops[:-1], stops
        return {
            "hazards": self.hazards,
            "own_hazards": len(own),
            "resident_hazards": sum(not each.acts_abroad for each in own),
            "remembers_homes": any(
                each.process.effect == "move" and each.hazard.returns for each in model.transitions
            ),
            "clock_labels": np.array(
                [model.strata.coding([key]).codes for key in self._clocks], np.int32
            ).reshape(-1, len(model.strata)),
            **self._limits(),
            "uses": np.array(self._uses, np.int32),
            "until": np.array(self._until, np.int32).reshape(-1, self._sizes.days),
            "offsets": offsets,
            "values": np.concatenate([[], *(layer.values.ravel() for layer in self._layers)]),
            "tables": np.concatenate(self._tables),
            "outcomes": np.array(self._outcomes, OUTCOME),
            "risk_sets": risk_sets,
        }

    def _limits(self) -> dict[str, Ints]:
        """Return the capacities of places, and which further one applies to each stratum, in a
        dict. "limits" is shaped (capacities, years, places), with that on everybody first, and is
        empty if no place can be full. "limit_of_stratum" holds indices into it, or NONE.
        """
        model, of_stratum = self._model, np.full(self._sizes.strata, NONE, np.int32)
        shape = (len(model.calendar.year_names), self._sizes.places)
        limits = [np.full(shape, UNLIMITED) if model.capacities is None else model.capacities]
        for ceiling in self._ceilings:
            if ceiling.strata is not None:
                of_stratum[ceiling.strata] = len(limits)
            limits.append(ceiling.limits)
        kept = np.array(limits, np.int64)[: len(limits) * model.has_limits]
        return {"limits": kept, "limit_of_stratum": of_stratum}

    def random_factors(self) -> tuple[RandomFactor, ...]:
        """Return a description of each table of random forecast errors on the rates.

        It holds the function that draws the table, and where the table and its upper bounds lie in
        the flat array of all rates, so that each replicate can write its own draw there.
        """

        def start(layer: Layer) -> int:
            """Return the index at which the table `layer` begins in the flat array of all rates."""
            return self._starts[self._layers[layer]]

        def bounds(layer: Layer) -> list[tuple[HazardBound, int]]:
            """Return the upper bounds on the table `layer`, each with its index in the array of all
            rates.
            """
            return [(c, start(c.layer)) for key, c in self._bounds.items() if key[0] is layer]

        return tuple(
            RandomFactor(each.draw, start(each.layer), bounds(each.layer)) for each in self._errors
        )

    def _hazard_fields(self, transition: Transition) -> dict[str, Any]:
        """Return the record that describes one process, `transition`, to compiled code, as a dict.

        It says what the event does and how it is counted, and gives the indices of its tables of
        rates, upper bounds and outcomes, which are registered here.
        """
        hazard, is_own = transition.hazard, transition.hazard.sources is None
        factors = [*hazard.factors, *(each.layer for each in hazard.errors)]
        # A source stands in its own row of the table, so that much is always known.
        bounds = [self._bound(hazard.rate, is_own, hazard.unknown_axes if is_own else frozenset())]
        bounds += [self._bound(layer, is_own, hazard.unknown_axes) for layer in factors]
        process, first = transition.process, len(self._uses)
        self._uses += map(self._layer_index, [hazard.rate, *factors, *transition.thinning])
        first_bound = len(self._uses)
        self._uses += (self._layer_index(each.layer) for each in bounds)
        self._until.append(np.min([each.until for each in bounds], axis=0))
        return {
            "key": address(*transition.name),
            "effect": get_args(Effect).index(process.effect),
            "event": self._model.events.index(process.event),
            "process": self._processes.get(process.name, NONE),
            "counts_also": self._counters.get(process.counts_also, NONE),
            "clock": self._clocks.index(hazard.clock) if hazard.clock else NONE,
            "ceiling": 1 + self._ceilings.index(transition.ceiling) if transition.ceiling else NONE,
            "emigrates": self._has_abroad and process.name == "exits",
            "is_exact": transition.size is not None,
            "ages": self._outcome_table(hazard.ages),
            "counts_in": self._counters.get(process.counts_in, NONE),
            "counts_out": self._counters.get(process.counts_out, NONE),
            "counts_unmet": self._counters.get(f"unmet_{process.name}", NONE),
            "first_layer": first,
            "first_bound": first_bound,
            "stop_bound": len(self._uses),
            "places": self._place_tables(hazard.places),
            "overflow": self._place_tables(hazard.overflow),
            "policy": self._place_tables(transition.policy),
            "outcomes": self._outcome_table(hazard.outcomes),
            "returns": NONE if hazard.returns is None else self._layer_index(hazard.returns),
            "risk_set": self._risk_set(hazard.rows),
            "hosts": self._risk_set(self._by_group if hazard.follows_residents else None),
            "follows_place": any(each.layer.varies_by(PLACE) for each in bounds),
            "follows_stratum": any(each.layer.varies_by(STRATUM) for each in bounds),
            "at_year_end": hazard.rate.at_year_end,
        }

    def _layer_index(self, layer: Layer) -> int:
        """Return the number of a table of rates, `layer`, first reserving space for it if it is
        new.
        """
        if layer not in self._layers:
            self._layers[layer] = len(self._layers)
            self._starts.append(self._starts[-1] + layer.values.size)
        return self._layers[layer]

    def _bound(self, layer: Layer, grows_older: bool, unknown_axes: frozenset[int]) -> HazardBound:
        """Return the upper bound on a table of rates, `layer`, at which candidate events are drawn.

        With `grows_older` it covers the ages and stays that a person will reach. It also covers all
        values of `unknown_axes`, such as a place that is drawn only at the event. It is cached.
        """
        key = (layer, grows_older, unknown_axes)
        if key not in self._bounds:
            self._bounds[key] = HazardBound(layer, self._dates, grows_older, unknown_axes)
        return self._bounds[key]

    def _risk_set(self, rows: Layer | None) -> int:
        """Return the number of a risk set, registering it if it is new, or NONE if `rows` is None.

        `rows` is a table that assigns residents, by age, stratum and place, to the subgroups from
        which the person for an event is drawn.
        """
        if rows is None:
            return NONE
        self._layer_index(rows)
        return self._risk_sets.setdefault(rows, len(self._risk_sets))

    def _place_tables(self, distribution: Distribution | None) -> int:
        """Store a `distribution` over places as alias tables for quick draws, unless it is stored.

        Return the number of the lookup table that says which of them applies to a person, or NONE
        if there is no distribution.
        """
        if distribution is not None and distribution not in self._distributions:
            rows, first = distribution.row.values, sum(map(len, self._tables))
            self._tables.append(alias_tables(distribution.weights))
            shifted = replace(distribution.row, values=np.where(rows == NONE, NONE, rows + first))
            self._distributions[distribution] = self._layer_index(shifted)
        return NONE if distribution is None else self._distributions[distribution]

    def _outcome_table(self, distribution: Distribution | None) -> int:
        """Store a `distribution` over strata or ages as cumulative probabilities, unless it is
        stored. Return the number of the lookup table that says which of them apply to a person, or
        NONE if there is no distribution.
        """
        if distribution is not None and distribution not in self._distributions:
            starts = []
            for weights in distribution.weights:
                starts.append(len(self._outcomes))
                outcomes = np.flatnonzero(weights)
                edges = np.cumsum(weights[outcomes])
                self._outcomes += zip(edges / edges[-1], outcomes, strict=True)
            values = np.array(starts, float)[distribution.row.values.astype(np.int64)]
            self._distributions[distribution] = self._layer_index(
                replace(distribution.row, values=values)
            )
        return NONE if distribution is None else self._distributions[distribution]
