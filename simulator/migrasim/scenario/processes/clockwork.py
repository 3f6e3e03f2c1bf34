"""A process as the life course runs it."""

from dataclasses import dataclass, field

import numpy as np

from migrasim.arrays import Floats, Records
from migrasim.model.rates import Layer
from migrasim.scenario.people.kins import Kins
from migrasim.scenario.uncertainty.cells import CellErrors


@dataclass(frozen=True, eq=False)
class Choice:
    """Rows of weights, and the row that holds for somebody."""

    weights: Floats
    row: Layer

    @classmethod
    def by_group(cls, kins: Kins, weights: Floats) -> "Choice":
        if (weights == weights[0]).all():
            return cls(weights[:1], Layer.along(0, {}))
        return cls(weights, kins.layer(np.arange(len(weights))))


@dataclass(frozen=True, eq=False)
class Clockwork:
    rate: Layer
    """A day: for each person, or for each of the `sources`."""
    expected: Floats
    """The events a day by group and place, at the first stock."""
    factors: tuple[Layer, ...] = ()
    errors: tuple[CellErrors, ...] = ()
    sources: Records | None = None
    """None where each person has the clock."""
    rows: Layer | None = None
    """For a count that befalls residents: the row that each belongs to, or -1."""
    blind: frozenset[int] = frozenset()
    """The axes that are known only once the clock has rung."""
    places: Choice | None = None
    overflow: Choice | None = None
    follows_residents: bool = False
    """Whether places are those of today's diaspora. `places` then stands in for an empty one."""
    outcomes: Choice | None = None
    """Over kins, or for arrivals over ages."""
    returns: Layer | None = None
    eligible: Layer = field(default_factory=lambda: Layer.along(1, {}))
    """1 for those whom a count can befall, and 0 for the others."""
    rank_edges: Floats = field(default_factory=lambda: np.zeros(0))
