"""The residents that forecast flows leave behind, with exits that follow them over years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from migrasim.arrays import Floats
from migrasim.forecast.history.periods import YEAR_DAYS
from migrasim.forecast.history.stocks import OpeningStock, as_array
from migrasim.forecast.methods.projection import Projection

# Over less time, past exits say as much about the next as the number of residents does.
FOLLOWING_DAYS = 730
# A cell's rate of leaving leans on its group's as on this many years lived.
_YEARS_FOR_A_RATE = 10.0
# Exits per resident and year. More than this shows a stock that is not the one they leave.
HIGHEST_RATE = 3.0
_STEP_DAYS = 92


class Outcome(NamedTuple):
    stayed: Floats
    """Of the first morning's residents. Exits as counts are all taken from these, even below 0."""
    settled: Floats
    exits: Floats

    @property
    def stock(self) -> Floats:
        return np.maximum(self.stayed + self.settled, 0)


@dataclass(frozen=True, eq=False)
class Residents:
    """Arrays are shaped (groups, places), like the shares of the flows."""

    opening: Floats
    arrivals: Projection | None
    exits: Projection | None
    exit_rate: Floats | None = None
    """Exits per resident and year, if exits follow the residents."""

    @property
    def flows(self) -> list[Projection]:
        return [flow for flow in (self.arrivals, self.exits) if flow]

    @property
    def choices(self) -> dict[str, str]:
        """What was chosen for exits that follow the residents, in words."""
        assert self.exits is not None and self.exit_rate is not None
        rate = np.average(self.exit_rate, weights=self.opening + 1e-9)
        words = f"{rate:.1%} of the residents a year, so exits rise and fall with their number"
        return {"rate": words} | {
            f"first year's {topic}" if topic in ("level", "places") else topic: chosen
            for topic, chosen in self.exits.choices.items()
        }

    def expected(self, days: int, more: Floats | float = 1, faster: Floats | float = 1) -> Outcome:
        """After `days` days, with factors on the arrivals and on the exits."""
        nobody = np.zeros(self.opening.shape)
        come = self.arrivals.expected(days) * more if self.arrivals else nobody
        if self.exit_rate is None:
            gone = self.exits.expected(days) * faster if self.exits else nobody
            return Outcome(self.opening - gone, come, gone)
        starts = np.arange(0, days, _STEP_DAYS)
        years, new = (np.add.reduceat(each[:, :days], starts, axis=1) for each in self._courses)
        new /= new.sum(axis=1, keepdims=True) + 1e-300
        rate, settled = self.exit_rate * faster, nobody
        for step in range(len(starts)):
            risk = rate * years[:, step, None]
            settled = settled * np.exp(-risk) + come * new[:, step, None] * exprel(-risk)
        stayed = self.opening * np.exp(-rate * years.sum(axis=1, keepdims=True))
        return Outcome(stayed, settled, np.maximum(self.opening + come - stayed - settled, 0))

    def follows(self, flow: Projection) -> bool:
        return flow is self.exits and self.exit_rate is not None

    def exit_intensities(self, replicates: int) -> Iterator[Floats]:
        """Their mean is below `expected`, as an unsure rate keeps more people than a sure one."""
        return (each.exits for each in self._drawn(self.flows[0].days, replicates))

    def stocks(self, days: int, replicates: int) -> Iterator[Floats]:
        """Outcomes after `days` days, with the flows' errors and with chance."""
        rng, people = np.random.default_rng(0), self.opening.astype(np.int64)
        for stayed, settled, exits in self._drawn(days, replicates):
            if self.exit_rate is None:
                left = people - rng.poisson(exits)
            else:
                left = rng.binomial(people, stayed / np.maximum(people, 1))
            yield np.maximum(left + rng.poisson(settled), 0.0)

    @cached_property
    def _courses(self) -> tuple[Floats, Floats]:
        """By group and day: the years at risk of leaving, and the arrivals."""
        assert self.exits is not None
        years = self.exits.within_years().daily / YEAR_DAYS
        return years, self.arrivals.daily if self.arrivals else np.zeros(years.shape)

    def _drawn(self, days: int, replicates: int) -> Iterator[Outcome]:
        factors = (_factors(flow, days, replicates) for flow in (self.arrivals, self.exits))
        return (self.expected(days, *pair) for pair in zip(*factors, strict=True))


def residents_of(
    stock: OpeningStock | None, flows: Sequence[Projection], method: str
) -> Residents | None:
    if stock is None or not flows:
        return None
    people = as_array(
        stock.frame, stock.frame["count"].to_numpy(float), flows[0].history.cell_labels
    )
    named = {flow.history.measure: flow for flow in flows}
    opening = people.reshape(flows[0].shares.shape)
    residents = Residents(opening, named.get("arrivals"), named.get("exits"))
    if method != "auto" or residents.exits is None or residents.exits.days < FOLLOWING_DAYS:
        return residents
    return replace(residents, exit_rate=_exit_rates(residents, residents.exits))


def _exit_rates(residents: Residents, exits: Projection) -> Floats:
    """The rates that give the first year the exits that were forecast for it."""
    due = exits.expected(int(YEAR_DAYS))
    totals, rate = due.sum(axis=1, keepdims=True), np.zeros(due.shape)
    for _ in range(20):
        rate += 1e-6
        lived = replace(residents, exit_rate=rate).expected(int(YEAR_DAYS)).exits / rate
        usual = totals / (lived.sum(axis=1, keepdims=True) + 1e-9)
        rate = (due + _YEARS_FOR_A_RATE * usual) / (lived + _YEARS_FOR_A_RATE)
        rate *= totals / ((rate * lived).sum(axis=1, keepdims=True) + 1e-9)
        rate = np.minimum(rate, HIGHEST_RATE)
    return rate


def _factors(flow: Projection | None, days: int, replicates: int) -> Iterator[Floats]:
    if flow is None or flow.uncertainty is None:
        return repeat(np.ones(1), replicates)
    mean = flow.expected(days) + 1e-300
    return (each / mean for each in replace(flow, days=days).intensities(replicates))
