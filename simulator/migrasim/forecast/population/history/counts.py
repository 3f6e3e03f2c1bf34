"""The history as arrays, shaped (years, places, nationalities, sexes, ages).

A key that the data lack has one label. The first axis has every whole year up to the last count.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.demography.age_bands import sum_bands
from migrasim.demography.cohort_step import one_year_older
from migrasim.tables.values.ages import age_band

KEYS = ("place", "nationality", "sex", "cohort")


@dataclass(frozen=True, eq=False)
class Component:
    """One component of change, such as births, in each year between counts.

    An axis of length 1 is not broken down.
    """

    counts: Floats
    edges: Ints
    """The first age of each band."""
    known_from: Floats
    """For each year, the index of the first count by which it was over. Infinite if not given."""

    @property
    def given(self) -> Bools:
        """A flag for each year of the history: whether its events, such as births, can be used.

        They can if the data cover that year, in periods that had ended by the last population
        count.
        """
        return self.known_from <= len(self.counts)

    def until(self, year: int) -> "Component":
        """Return a copy of these yearly counts of events with only the first `year` years."""
        return Component(self.counts[:year], self.edges, self.known_from[:year])

    def aggregate(self, events: Floats) -> Floats:
        """Return `events` summed to the same categories and age bands as these observed counts.

        `events` is shaped (..., places, nationalities, sexes, single ages).
        """
        lacking = tuple(axis for axis in (-4, -3, -2) if self.counts.shape[axis] == 1)
        return sum_bands(events.sum(lacking, keepdims=True), self.edges)


@dataclass(frozen=True, eq=False)
class PopulationHistory:
    """Residents by year, place, nationality, sex and single age, with their components."""

    name: str
    people: Floats
    counted: Bools
    """Which years had a count. The others are filled in."""
    last_date: pd.Timestamp
    labels: dict[str, list[str]]
    """Of the keys that the data have."""
    edges: Ints
    """The first age of each cohort."""
    flows: dict[str, Component]
    schedules: dict[str, Floats] = field(default_factory=dict)
    """A user's own age schedules of births, deaths or migration, shaped (sexes, ages)."""
    is_single_count: bool = False
    """Whether only the last count is real, and the one before it is its reverse survival."""
    missing_ages: tuple[int, ...] = ()
    """Ages that the last count lacks. They are filled in here, but not in the opening stock."""

    @property
    def years(self) -> int:
        """The number of years from the first count to the last."""
        return len(self.people) - 1

    @property
    def ages(self) -> int:
        """The number of single ages, which is 1 if the data have no ages."""
        return self.people.shape[-1]

    @property
    def keys(self) -> dict[str, list[str]]:
        """The places, nationalities, sexes and age bands of the data, as lists of labels by key.

        Sex is left out if only one was counted, since a simulation of men alone could have no
        births.
        """
        return {k: v for k, v in self.labels.items() if k != "sex" or len(v) > 1}

    @cached_property
    def totals(self) -> Floats:
        """The residents summed over sex and age, shaped (years, places, nationalities)."""
        return self.people.sum((-2, -1))

    @cached_property
    def person_years(self) -> Floats:
        """The person-years lived in each year by age at its end, as the mean of start and end."""
        return (one_year_older(self.people[:-1]) + self.people[1:]) / 2

    def date(self, year: int | np.integer) -> pd.Timestamp:
        """Return the date of the count with this index. It may lie past the last count."""
        return self.last_date + pd.DateOffset(years=int(year) - self.years)

    def until(self, year: int) -> "PopulationHistory":
        """Return the history as it was known at the count with this index."""
        flows = {name: flow.until(year) for name, flow in self.flows.items()}
        return replace(
            self,
            people=self.people[: year + 1],
            counted=self.counted[: year + 1],
            last_date=self.date(year),
            flows={name: flow for name, flow in flows.items() if flow.given.any()},
        )

    def with_empty_places(self, places: Sequence[str]) -> "PopulationHistory":
        """Return the history with those of these places that it lacks, where nobody has lived."""
        known = self.labels.get("place", [])
        folded = {each.casefold() for each in known}
        if not known or not (new := [each for each in places if each.casefold() not in folded]):
            return self
        room = [(0, len(new) * (axis == 1)) for axis in range(5)]
        flows = {
            name: replace(flow, counts=np.pad(flow.counts, room))
            for name, flow in self.flows.items()
            if flow.counts.shape[1] == len(known)
        }
        labels = self.labels | {"place": known + new}
        return replace(
            self, people=np.pad(self.people, room), labels=labels, flows=self.flows | flows
        )

    def recency(self, half_life: float) -> Floats:
        """Return exponentially decaying weights for the years between counts; the last has 1."""
        return 0.5 ** (np.arange(self.years)[::-1] / half_life)


def first_ages(frame: pd.DataFrame) -> dict[str, int]:
    """Map each cohort label of the table that is an age band to that band's first age."""
    bands = {label: age_band(label) for label in frame.get("cohort", pd.Series()).dropna().unique()}
    return {label: band.first for label, band in bands.items() if band is not None}
