"""What rules need of an engine: to pause, to count the residents, and to multiply rates."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.engines.protocol import Simulation

HIGHEST_FACTOR = 64
"""Candidate events are drawn at up to this multiple of a rate, so it bounds the work."""


class Multiplier(NamedTuple):
    """A factor on the rate of a process, for some groups in some places."""

    flow: str
    factor: float
    groups: Bools
    places: Bools


class SteeredSimulation(Simulation, Protocol):
    """A simulation that goes on from its last day, and whose rates may change between steps.

    Factors of 1 give the draws of the ordinary simulation. A factor below 1 thins the events that
    are there, and one above 1 adds events from streams of their own.
    """

    def stock(self) -> Ints:
        """Return the residents on the last evening, shaped (groups, places)."""

    def multiply(self, multipliers: Sequence[Multiplier]) -> None:
        """Put these in force from today on, in place of the last ones."""


def factors_of(multipliers: Sequence[Multiplier]) -> dict[str, Floats]:
    """Return the product of each process's multipliers, shaped (groups, places)."""
    factors: dict[str, Floats] = {}
    for flow, factor, groups, places in multipliers:
        if flow not in factors:
            factors[flow] = np.ones((len(groups), len(places)))
        factors[flow][np.ix_(groups, places)] *= factor
    return factors
