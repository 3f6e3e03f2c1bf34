"""Pausing a life course, and multiplying its rates as it goes.

Nobody knows a rule's factor in advance, so no bound on a rate can allow for it. Instead the rate is
cut into bands: up to 1 times the usual rate, from 1 to 2 times, from 2 to 4, and so on. Each band
is a hazard of its own with a fixed bound, and is thinned to the part that lies below the factor.
The sum is a Poisson process at exactly the multiplied rate. No candidate is ever drawn anew, so a
higher factor keeps all the events of a lower one.

A band is added when a factor first reaches it, and the replicate is run again up to that day. A
band that no factor reaches changes nothing, so it does not matter which are there.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.individuals.ageing import record_birthdays
from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.engine import IndividualsEngine, IndividualSimulation
from migrasim.engines.individuals.entities import RunState, years_between
from migrasim.engines.individuals.loops import run_event_queue
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.recording import Grouping
from migrasim.engines.steering import Multiplier, factors_of
from migrasim.model.model import Model
from migrasim.model.rates import NONE, Layer
from migrasim.sampling.compiling import compiled_loop, int64

_BAND = "band of rules"


class SteeredLives:
    """See `engines.steering.SteeredSimulation`. All events come from the queue, in order."""

    def __init__(
        self, model: Model, grouping: Grouping, log_events: bool, yearly: Grouping | None
    ) -> None:
        """Pack the model with no bands yet, to count by `grouping` and by any `yearly`."""
        self.model, self.day = model, 0
        self._options = (grouping, log_events, yearly)
        self._bands: dict[str, int] = {}
        """For each process that has been multiplied, how many bands it has above the first."""
        self._pack()

    def start(self, seed: int, replicate: int) -> None:
        """Begin a replicate on its first morning, with no factors."""
        self.day, self._replicate = 0, (seed, replicate)
        self._history: dict[int, Sequence[Multiplier]] = {0: ()}
        self._catch_up()

    def multiply(self, multipliers: Sequence[Multiplier]) -> None:
        """Put these in force from today on, in place of the last ones."""
        self._history[self.day] = multipliers
        factors = factors_of(multipliers)
        needed = {flow: int(np.ceil(np.log2(max(each.max(), 1)))) for flow, each in factors.items()}
        if more := {flow: n for flow, n in needed.items() if n > self._bands.get(flow, -1)}:
            self._bands |= more
            self._pack()
            self._catch_up()
        else:
            self._write(factors)

    def advance(self, days: int) -> None:
        """Simulate so many more days, or up to the last."""
        self.day = min(self.day + days, self.model.days)
        if self.day and not self._run_until(self.day):
            self._catch_up()

    def stock(self) -> Ints:
        """Return the residents on the last evening, shaped (groups, places)."""
        if self.day == 0:
            return self.model.stock
        stock = np.zeros(self.model.stock.shape, np.int32)
        packed, state = self._arguments[:2]
        people = state.entities[: state.taken[0]["entities"]]
        _count_heads(people, packed.group_of, packed.days["age_date"][self.day - 1], stock)
        return stock

    @property
    def by_group(self) -> Ints:
        """The counts so far, shaped (counters, periods, groups)."""
        return self._up_to_date().by_group

    @property
    def by_cell(self) -> Ints:
        """The counts so far, shaped (counters, periods, rows, columns) as the grouping says."""
        return self._up_to_date().by_cell

    @property
    def by_year(self) -> Ints:
        """The counts so far, by the second grouping."""
        return self._up_to_date().by_year

    @property
    def unmet(self) -> dict[str, int]:
        """By process, the counted events so far for which nobody was eligible."""
        return self._lives.unmet

    def events(self) -> Records:
        """Return the logged events so far, in order of time for each person."""
        return self._up_to_date().events()

    def _up_to_date(self) -> IndividualSimulation:
        """Return the inner simulation, with all birthdays recorded as of the last evening."""
        while 0 < self.day < self.model.days:
            packed, state, tallies = self._arguments[:3]
            _record_birthdays(packed, state, tallies, self.day - 1)
            if self._lives.had_room(None):
                break
            self._catch_up()
        return self._lives

    def _pack(self) -> None:
        """Pack the model with its bands, and note where each band's thinning lies."""
        model, (grouping, log_events, yearly) = _banded(self.model, self._bands), self._options
        engine = IndividualsEngine(model, pauses=True)
        self._lives = engine.simulation(grouping, log_events=log_events, yearly=yearly)
        packed = engine.arrays.packed
        self._places: dict[tuple[str, int], tuple[int, list[int]]] = {}
        for at, each in enumerate(model.transitions):
            band = int(each.name[-1]) if each.name[-2:-1] == (_BAND,) else 0
            packed.hazards["is_band"][at] = band > 0
            if _is_multiplied(each.name, self._bands):
                layer = packed.uses[packed.hazards["first_bound"][at] - 1]
                start = int(packed.offsets[layer, packed.day_column])
                self._places.setdefault((each.name[0], band), (start, []))[1].append(at)

    def _write(self, factors: dict[str, Floats]) -> None:
        """Thin each band to the part of it that lies below the factors."""
        packed, size = self._arguments[0], self.model.stock.size
        for (flow, band), (start, hazards) in self._places.items():
            floor = 2.0 ** (band - 1) if band else 0.0
            kept: Any = float(band == 0)
            if flow in factors:
                by_stratum = factors[flow][self.model.strata.group_of].ravel()
                kept = np.clip((by_stratum - floor) / max(floor, 1), 0, 1)
            packed.values[start : start + size] = kept
            packed.hazards["is_idle"][hazards] = band > 0 and not np.any(kept)

    def _run_until(self, day: int) -> bool:
        """Run up to the morning of a day, and return whether the arrays were large enough."""
        self._arguments[1].taken["pause"] = day
        return self._lives.had_room(run_event_queue(*self._arguments))

    def _catch_up(self) -> None:
        """Run the replicate afresh up to today, with the factors that were in force."""
        stops = [*list(self._history)[1:], self.day]
        while True:
            self._lives.start(*self._replicate)
            self._arguments = self._lives.fresh_arguments(self.model.days, with_queue=True)
            for (day, multipliers), stop in zip(self._history.items(), stops, strict=True):
                self._write(factors_of(multipliers))
                if stop > day and not self._run_until(stop):
                    break
            else:
                return


def _is_multiplied(name: tuple[str, ...], bands: dict[str, int]) -> bool:
    """Return whether rules act on a transition. The people whom a shock adds keep their number."""
    return name[0] in bands and not (name[1:2] == ("added",) and len(name) == 3)


def _banded(model: Model, bands: dict[str, int]) -> Model:
    """Return the model with bands, and a last layer of thinning on all that is multiplied."""
    thinning = {
        (flow, band): model.strata.by_group(np.ones(model.stock.shape))
        for flow, count in bands.items()
        for band in range(count + 1)
    }
    transitions, added = [], []
    for each in model.transitions:
        if not _is_multiplied(each.name, bands):
            transitions.append(each)
            continue
        flow, hazard = each.name[0], each.hazard
        transitions.append(replace(each, thinning=(*each.thinning, thinning[flow, 0])))
        for band in range(1, bands[flow] + 1):
            wide = replace(hazard, factors=(*hazard.factors, Layer.along(2 ** (band - 1), {})))
            name, layers = (*each.name, _BAND, str(band)), (*each.thinning, thinning[flow, band])
            added.append(replace(each, name=name, hazard=wide, thinning=layers, expected_events=0))
    transitions += added
    transitions.sort(key=lambda each: (each.hazard.sources is not None, each.hazard.acts_abroad))
    return replace(model, transitions=tuple(transitions))


@compiled_loop
def _count_heads(entities: Records, group_of: Ints, date: int, stock: Ints) -> None:
    """Add each resident to `stock`, under their group on a date and their place."""
    for entity in entities:
        if entity["hazard"] == NONE and entity["place"] != NONE and not entity["is_abroad"]:
            age = years_between(int64(entity["born"]), int64(date))
            group = group_of[np.uint64(entity["stratum"]), np.uint64(age)]
            stock[np.uint64(group), np.uint64(entity["place"])] += 1


@compiled_loop
def _record_birthdays(model: PackedModel, state: RunState, tallies: Tallies, day: int) -> None:
    """Bring all residents' recorded changes of cohort up to date, as of a day."""
    for entity in state.entities[: state.taken[0]["entities"]]:
        if entity["hazard"] == NONE and entity["place"] != NONE and not entity["is_abroad"]:
            record_birthdays(model, tallies, entity, day)
