"""A model's transitions as yearly rates in each cell, and where their events lead."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from migrasim.arrays import Floats, Ints, ratio
from migrasim.engines.counts.cells import AFTER, BEFORE, CellGrid, each_piece
from migrasim.engines.limits import needs_agents
from migrasim.model.rates import AGE, DAY, NONE, PLACE, STAY, STRATUM, Layer
from migrasim.model.transitions import LENT, Distribution, Transition

_EVEN = 0.02
"""Arrivals whose mean day is nearer to the middle than this share of half a year come evenly."""


@dataclass(eq=False)
class Stream:
    """The transitions of one process that are drawn as one: its own, and what shocks multiply."""

    cells: CellGrid
    parts: list[Transition]
    name: tuple[str, ...]
    """Its random address."""

    def __post_init__(self) -> None:
        """Copy the process, its effect and its destinations from the first of this stream's
        `parts`. Raise `AgentsNeededError` for births whose outcome depends on the mother's age.
        """
        first = self.parts[0]
        self.process, self.hazard, self.effect = first.process, first.hazard, first.process.effect
        self.is_counted = self.hazard.rows is not None
        self.passes_on = self.effect in ("move", "change_stratum")
        """Whether its people leave one cell for another."""
        self.key = "shocks" if len(self.name) > 1 else self.process.name
        """The scenario key that a refusal names."""
        self.choice = self.hazard.places if self.effect == "move" else self.hazard.outcomes
        """Where the events lead: to places for moves, and else to strata."""
        if self.effect in ("enter", "leave"):
            self.choice = None
        if self.effect == "give_birth" and self.choice and self.choice.row.varies_by(AGE):
            raise needs_agents(self.process.name, "children who differ by the mother's age")

    def halves(self, year: int) -> Floats:
        """Return this process's intensity in one `year`, before and after people's birthdays.

        The shape is (2, strata times lengths of stay, places, ages). It is people for arrivals, the
        table's number where a number of events is given, and else events per person present all
        year.
        """
        total = np.zeros((2, *self.cells.shape))
        for part, factor in zip(self.parts, self._factors, strict=True):
            for days, values in _steady_runs(part, self.cells.days_of(year)):
                day, rate, summed = int(days[0]), part.hazard.rate, _summed(factor, days)
                if not summed.any():
                    continue
                if self.effect == "enter":
                    total += _arrivals(self.cells, part, day, [(rate, values), (factor, summed)])
                else:
                    total += self.cells.over_the_year(rate, values / 2) * self.cells.over_the_year(
                        factor, summed
                    )
        if self.effect == "move":
            total *= self.route(year).open_weights > 0
        return total

    def lateness(self, year: int) -> Floats | None:
        """Return how late in a `year` each cell's arrivals come, or None if they all come evenly.

        It runs from -1, for a mean day at the year's start, to 1 at its end. With that share of
        them put at the start or the end, and the rest spread evenly, the mean day is right.
        """
        # Lengths of stay count from anniversaries spread evenly, and so need even arrivals.
        if self.effect != "enter" or self.cells.stays > 1:
            return None
        whole, found = self.cells.days_of(year), []
        for part, factor in zip(self.parts, self._factors, strict=True):
            for days, values in _steady_runs(part, whole):
                late = _summed(factor, days, (2 * (days - whole[0]) + 1) / len(whole) - 1)
                if (np.abs(late) > _EVEN * _summed(factor, days)).any():
                    layers = [(part.hazard.rate, values), (factor, late)]
                    found.append(_arrivals(self.cells, part, int(days[0]), layers).sum(axis=0))
        if not found:
            return None
        return ratio(np.sum(found, axis=0), self.halves(year).sum(axis=0)).clip(-1, 1)

    def route(self, year: int) -> "Route":
        """Return the weights of the places or strata that this process's events lead to in a
        `year`.
        """
        assert self.choice is not None
        layers, day = (self.choice.row, self.hazard.rate), self.cells.days_of(year)[0]
        codes = tuple(int(each.code(DAY, day + 1)[day]) for each in layers)
        codes = codes if layers[0].varies_by(AGE) else (codes[0], 0)
        if codes not in self._routes:
            rows, rates = (
                self.cells.look_up(layer, layer.values[..., code])
                for layer, code in zip(layers, codes, strict=True)
            )
            weights, chosen = _blended(self.choice.weights, rows.clip(0).astype(np.int64), rates)
            self._routes[codes] = Route(self.cells, weights, chosen, self.effect == "move")
        return self._routes[codes]

    @cached_property
    def pools(self) -> Ints:
        """By kind and place, a number that is the same for all between which people can pass."""
        cells = self.cells
        kinds, places = np.indices(cells.shape[:2])
        if self.choice is None or self.effect == "move":
            return kinds
        layer = self.choice.row
        rows = layer.values.reshape(len(layer.values), -1).astype(np.int64)
        reached = np.array(
            [self.choice.weights[np.unique(own[own != NONE])].any(axis=0) for own in rows]
        )
        linked = connected_components(reached[layer.code(STRATUM, len(cells.strata))], False)[1]
        return linked[cells.stratum_of_kind, None] * cells.places + places

    @cached_property
    def _routes(self) -> dict[tuple[int, ...], "Route"]:
        """A cache of this process's weights of destinations, by the periods in which they hold."""
        return {}

    @cached_property
    def _factors(self) -> list[Layer]:
        """The product of the seasonal and shock factors on the rate of each part of this
        process.
        """
        return [
            reduce(Layer.times, (*each.hazard.factors, *each.thinning), Layer.along(1, {}))
            for each in self.parts
        ]


def streams_of(cells: CellGrid) -> list[Stream]:
    """Return the processes of the model in `cells`, such as births, each to be drawn as one.

    Shocks that multiply a rate are part of its process, and a shock that adds people is one of its
    own.
    """
    parts: dict[tuple[str, ...], list[Transition]] = {}
    for each in cells.model.transitions:
        is_added = each.name[1:2] == ("added",) and len(each.name) > 2
        shared = 3 if each.name[1:3] == LENT else 1
        parts.setdefault(each.name if is_added else each.name[:shared], []).append(each)
    return [Stream(cells, own, name) for name, own in parts.items()]


@dataclass(frozen=True, eq=False)
class Route:
    """Rows of weights over places or strata, and the row of each cell."""

    cells: CellGrid
    weights: Floats
    rows: Ints
    """It has the length 1 along any axis by which it does not vary."""
    to_places: bool

    @cached_property
    def own_weights(self) -> Floats | float:
        """The weight of people's own place among their destinations, or 0 if these are not
        places.
        """
        places = np.arange(self.cells.places)[:, None]
        return self.weights[self.rows, places] if self.to_places else 0.0

    @cached_property
    def open_weights(self) -> Floats:
        """The total weight of the destinations open to people: all but their own place."""
        whole = self.weights.sum(axis=1)[self.rows]
        others = whole - self.own_weights
        return np.where(others > 1e-12 * whole, others, 0)

    def entrants(self, events: Floats) -> Floats:
        """Return where `events`, such as moves or births, are expected to bring people.

        Both are arrays by stratum with length of stay, place and age.
        """
        cells, weights = self.cells, self.open_weights
        offered = events / np.where(weights > 0, weights, np.inf)
        # The axis along which people change cell comes first.
        by_stay = (-1, cells.stays, *cells.shape[1:])
        axis = 2 if self.to_places else 0
        amounts = np.moveaxis(offered.reshape(by_stay), axis, -1)
        rows = np.moveaxis(np.broadcast_to(self.rows, cells.shape).reshape(by_stay), axis, -1)
        starts = np.arange(0, amounts.size + 1, amounts.shape[-1])
        chosen = sparse.csr_array(
            (amounts.ravel(), rows.ravel(), starts), (len(starts) - 1, len(self.weights)), copy=True
        )
        if self.to_places:
            chosen.sum_duplicates()
        entering = np.moveaxis((chosen @ self.weights).reshape(amounts.shape), -1, axis)
        return np.maximum(entering.reshape(cells.shape) - offered * self.own_weights, 0)


def _blended(weights: Floats, rows: Ints, rates: Floats) -> tuple[Floats, Ints]:
    """Return `weights` of destinations with rows added, and the row for each age, stratum and
    place. `rows` gives those rows before and after the birthday. Where the two differ, a new row
    mixes them in proportion to the `rates` of the event on either side.
    """
    if (rows[BEFORE] == rows[-1]).all():
        return weights, rows[-1]
    rows, rates = np.broadcast_arrays(rows, rates)
    differs, blended = rows[BEFORE] != rows[AFTER], rows[AFTER].copy()
    shares = ratio(1e9 * rates[BEFORE], 1e9 * rates.sum(axis=0), 0.5)[differs].round(12)
    (*pair, share), new = np.unique([*rows[:, differs], shares], axis=1, return_inverse=True)
    blended[differs] = len(weights) + new.ravel()
    totals = weights.sum(axis=1, keepdims=True)
    early, late = ((weights / np.where(totals > 0, totals, 1))[row.astype(int)] for row in pair)
    return np.concatenate([weights, late + share[:, None] * (early - late)]), blended


def share_before(cells: CellGrid, halves: Floats) -> Floats:
    """Return the share of events before the birthday, at each age that begins an age group.

    `halves` holds the events or rates before and after the birthday, by single age on its last
    axis.
    """
    crossing = halves[..., cells.crossings]
    return ratio(crossing[BEFORE] * 1e9, crossing.sum(axis=0) * 1e9)


def _steady_runs(part: Transition, days: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Split `days` into sets on which the process `part` has the same rate and placement policy.

    Yield each set's days, and the values of its table of rates on them.
    """
    state, rate = np.zeros(len(days), np.int64), part.hazard.rate
    for layer in (rate, *([part.policy.row] if part.policy else [])):
        if layer.varies_by(DAY):
            state = state * layer.values.shape[DAY] + layer.codes[DAY][days]
    for each in np.unique(state):
        own = days[state == each]
        yield own, rate.values[..., rate.code(DAY, own[0] + 1)[own[0]]]


def _summed(factor: Layer, days: Ints, weights: Floats | None = None) -> Floats:
    """Return the table `factor` summed over `days`, each times its entry of `weights` if given."""
    if not factor.varies_by(DAY):
        return factor.values[..., 0] * (len(days) if weights is None else weights.sum())
    daily = factor.values[..., factor.codes[DAY][days]]
    return (daily if weights is None else daily * weights).sum(axis=-1)


def _arrivals(
    cells: CellGrid, part: Transition, day: int, layers: list[tuple[Layer, Floats]]
) -> Floats:
    """Return the expected immigrants of the process `part`, before and after their birthday.

    The shape is (2, strata times lengths of stay, places, ages). Their number is the product of
    `layers`, pairs of a table and its values, and their places and ages are as on `day`.
    """
    hazard, sources = part.hazard, part.hazard.sources
    assert sources is not None
    stratum, place = sources["stratum"], sources["place"]
    at = {STRATUM: stratum, AGE: sources["age"], STAY: np.zeros(1, np.int64), PLACE: place}
    people = sources["weight"].copy()
    for layer, values in layers:
        people *= values[_codes(layer, at)]
    first = sources["age"].astype(np.int64)
    ages = sources["ages"].astype(np.int64)
    if part.policy is not None:
        rows = _rows(part.policy, at, day)
        if (rows != NONE).all():
            source, place, people = _spread(part.policy.weights, rows, people, stratum, first, ages)
            stratum, first, ages = stratum[source], first[source], ages[source]
    at_year_end = hazard.rate.at_year_end and cells.model.has_ageing
    if hazard.outcomes is not None:
        rows = _rows(hazard.outcomes, at | {STRATUM: stratum, AGE: first, PLACE: place}, day)
        source, drawn, people = _spread(hazard.outcomes.weights, rows, people, stratum, place)
        first = drawn.astype(np.int64)
        stratum, place, ages, at_year_end = stratum[source], place[source], 0 * first + 1, False
    source, further = each_piece(ages)
    age, shares = first[source] + further, 1 / ages[source]
    if at_year_end:  # the year's own children can come only once they are born
        older = np.maximum(ages[source] - 1, 1e-300)
        each_older = np.log(older + 1) - np.log(older)
        shares = np.where(
            age == 0, 1 - older * each_older, np.where(age > further, shares, each_older)
        )
    people, where = people[source] * shares, (stratum[source] * cells.stays, place[source])
    is_split = cells.model.has_ageing & ((age > 0) | (not at_year_end))
    halves = np.empty((2, *cells.shape))
    for half, later, share in (
        (BEFORE, not at_year_end, is_split / 2),
        (AFTER, 0, 1 - is_split / 2),
    ):
        reached = np.minimum(age + later, cells.ages - 1)
        halves[half] = cells.gathered((*where, reached), people * share)
    return halves


def _codes(layer: Layer, at: dict[int, Ints]) -> tuple[Ints | int, ...]:
    """Return the indices into the table `layer` of the strata, ages, stays and places in `at`."""
    return tuple(layer.codes[axis][at[axis]] if layer.varies_by(axis) else 0 for axis in sorted(at))


def _rows(choice: Distribution, at: dict[int, Ints], day: int) -> Ints:
    """Return which row of weights in the distribution `choice` applies to each group of arrivals.

    `at` gives the groups' strata, ages, stays and places, and `day` the day.
    """
    layer = choice.row
    rows = layer.values[..., layer.code(DAY, day + 1)[day]][_codes(layer, at)]
    return np.broadcast_to(rows, len(at[STRATUM])).astype(np.int64)


def _spread(weights: Floats, rows: Ints, people: Floats, *kept: Ints) -> tuple[Ints, Ints, Floats]:
    """Share groups of `people` over outcomes, such as places, each by its row (`rows`) of
    `weights`. Groups with the same row and the same values in `kept` are pooled first. Return three
    arrays: a group's index, an outcome, and the people.
    """
    _, firsts, pool = np.unique([rows, *kept], axis=1, return_index=True, return_inverse=True)
    chosen = weights[rows[firsts]]
    parts = np.bincount(pool.ravel(), people)[:, None] * chosen / chosen.sum(axis=1, keepdims=True)
    source, outcome = np.nonzero(parts)
    return firsts[source], outcome, parts[source, outcome]
