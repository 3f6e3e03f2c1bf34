"""Shocks: changes to a process for some people, in some places, on some days."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.model.transitions import Ceiling, ExactSize


@dataclass(frozen=True, eq=False)
class Policy:
    """Where a shock's arrivals are put, from the first day to the last."""

    weights: Floats
    first_day: int
    last_day: int

    def on_its_days(self, daily: Floats) -> Floats:
        """Return daily values, set to zero outside the policy's days."""
        days = np.arange(len(daily))
        return daily * ((self.first_day <= days) & (days <= self.last_day))


@dataclass(frozen=True, eq=False)
class Shock:
    """A multiplier on a process, or people added to it, for some groups and places on each day."""

    name: str
    flow: str
    groups: Bools
    places: Bools
    names_nationalities: bool
    multiplies: bool
    daily: Floats
    """For each day of the run: the multiplier, or the people added."""
    cohort_mix: Floats | None
    policy: Policy | None
    mix: Floats | None = None
    """The weights of its arrivals, shaped (strata, single ages)."""
    mix_keys: tuple[str, ...] = ()
    """The keys that `mix` tells apart. In the others, people are like the ordinary arrivals."""
    size: ExactSize | None = None
    ceiling: Ceiling | None = None

    @property
    def nothing_to_multiply(self) -> str:
        """The notice for a shock that multiplies a rate of zero."""
        return (
            f"Those whom the shock '{self.name}' selects have no {self.flow} to multiply, so "
            "it does nothing. Use `add` in place of `multiply`."
        )


@dataclass(frozen=True, eq=False)
class AddedPeople:
    """The groups and places of the people whom a shock with `add` brings, removes or moves."""

    shock: Shock
    shares: Floats
    """Of each group; they add up to 1."""
    weights: Floats | None
    """(groups, places); None where the events follow today's residents."""
