"""Forecast flows and the residents that they lead to, computed without simulating individuals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from migrasim.arrays import Floats
from migrasim.forecast.core.cells import sum_by_cell
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods
from migrasim.forecast.flows.history.stocks import OpeningStock
from migrasim.forecast.flows.mean.seasons import weekday_of
from migrasim.scenario.blocks.uncertainty import Uncertainty
from migrasim.scenario.uncertainty.noise import build_noise

# Over less time, past exits say as much about the next as the number of residents does.
FOLLOWING_DAYS = 730
# A cell's rate of leaving leans on its group's as on this many years lived.
_YEARS_FOR_A_RATE = 10.0
# Exits per resident and year. More than this shows a stock that is not the one they leave.
HIGHEST_RATE = 3.0
_STEP_DAYS = 92


@dataclass(frozen=True, eq=False)
class FlowProjection:
    """The forecast of arrivals or of exits: rates by group, shares of places, and their errors."""

    history: FlowHistory
    days: int
    ahead: Periods
    per_day: Floats
    """Shaped (groups, periods ahead), before the weekday factors."""
    shares: Floats
    """Shaped (groups, places), with one column if the flows have no places."""
    follows_stock: bool = False
    """Whether the shares are those of the stock, so that a scenario needs no table of them."""
    weekday: Floats = field(default_factory=lambda: np.ones(7))
    uncertainty: Uncertainty | None = None
    choices: dict[str, str] = field(default_factory=dict)
    """What the method chose, in words, by topic."""

    @cached_property
    def daily(self) -> Floats:
        """The expected flow of each group on each day, shaped (groups, days)."""
        rates = np.repeat(self.per_day, self.ahead.days.astype(int), axis=1)[:, : self.days]
        return rates * self.weekday[weekday_of(self.ahead.start[0] + np.arange(self.days))]

    @property
    def usual_per_day(self) -> Floats:
        """Each group's mean rate over the forecast, before the weekday factors."""
        return self.per_day @ self.ahead.days_within(self.days) / self.days

    @property
    def draws(self) -> float:
        """About how many random factors one replicate draws, as a measure of its cost."""
        if (settings := self.uncertainty) is None:
            return 0
        of_rates = len(self.shares) * np.ceil(self.days / settings.period_days)
        return of_rates + self.shares.size * np.ceil(self.days / settings.place_period_days)

    def expected(self, days: int | None = None) -> Floats:
        """Return the expected flow of all days, or of the first `days`, shaped (groups, places)."""
        return self.daily[:, :days].sum(axis=1, keepdims=True) * self.shares

    def within_years(self) -> "FlowProjection":
        """Return a copy with rates divided by their year's mean: the season without the trend."""
        size, days = max(round(YEAR_DAYS / self.ahead.usual_days), 1), self.ahead.days
        factors = np.ones(self.per_day.shape)
        for first in range(0, len(days), size):
            year = slice(max(min(first, len(days) - size), 0), first + size)
            mean = np.average(self.per_day[:, year], 1, days[year], keepdims=True)
            part = slice(first, first + size)
            np.divide(self.per_day[:, part], mean, out=factors[:, part], where=mean > 0)
        return replace(self, per_day=factors)

    def intensities(self, replicates: int) -> Iterator[Floats]:
        """Yield for each replicate the Poisson means of the whole forecast flow, by group and
        place. They are the expected counts times random forecast errors, drawn just as a simulation
        draws them.
        """
        from migrasim.model.rates import noise_key

        history, daily = self.history, self.daily
        groups = history.groups if history.labels else history.groups.assign(nationality="all")
        settings, places = self.uncertainty or Uncertainty(), history.places or ["all"]
        noise = build_noise(
            settings, history.measure, groups, places, self.days, self.usual_per_day
        )
        firsts = np.arange(0, self.days, noise.place_epoch_days or self.days)
        for replicate in range(replicates):
            key = noise_key(int(self.ahead.start[0]), replicate)
            totals = np.add.reduceat(daily * noise.daily_factors(key), firsts, axis=1)
            means = np.zeros(self.shares.shape)
            for epoch, total in enumerate(totals.T):
                weights = self.shares
                if noise.place_epoch_days:
                    weights = noise.place_weights(key, epoch, weights)
                means += weights * (total / weights.sum(axis=1))[:, None]
            yield means


class ResidentOutcome(NamedTuple):
    """What became of people after some days: first residents left, arrivals left, and exits."""

    stayed: Floats
    """Of the first morning's residents. Exits as counts are all taken from these, even below 0."""
    settled: Floats
    exits: Floats

    @property
    def stock(self) -> Floats:
        """The residents at the end, and never fewer than none."""
        return np.maximum(self.stayed + self.settled, 0)


@dataclass(frozen=True, eq=False)
class Residents:
    """The opening stock with its forecast arrivals and exits, all shaped (groups, places)."""

    opening: Floats
    arrivals: FlowProjection | None
    exits: FlowProjection | None
    exit_rate: Floats | None = None
    """Exits per resident and year, if exits follow the residents."""

    @property
    def flows(self) -> list[FlowProjection]:
        """The forecasts of arrivals and of exits, as far as there are any."""
        return [flow for flow in (self.arrivals, self.exits) if flow]

    @property
    def choices(self) -> dict[str, str]:
        """Descriptions by topic of what was chosen for exits that are a rate per resident."""
        assert self.exits is not None and self.exit_rate is not None
        rate = np.average(self.exit_rate, weights=self.opening + 1e-9)
        words = f"{rate:.1%} of the residents a year, so exits rise and fall with their number"
        return {"rate": words} | {
            f"first year's {topic}" if topic in ("level", "places") else topic: chosen
            for topic, chosen in self.exits.choices.items()
        }

    def expected(
        self, days: int, more: Floats | float = 1, faster: Floats | float = 1
    ) -> ResidentOutcome:
        """Return the expected residents and exits after `days` days.

        Arrivals are multiplied by `more`, and exits, or their rate, by `faster`.
        """
        nobody = np.zeros(self.opening.shape)
        come = self.arrivals.expected(days) * more if self.arrivals else nobody
        if self.exit_rate is None:
            gone = self.exits.expected(days) * faster if self.exits else nobody
            return ResidentOutcome(self.opening - gone, come, gone)
        starts = np.arange(0, days, _STEP_DAYS)
        years, new = (np.add.reduceat(each[:, :days], starts, axis=1) for each in self._by_day)
        new /= new.sum(axis=1, keepdims=True) + 1e-300
        rate, settled = self.exit_rate * faster, nobody
        for step in range(len(starts)):
            risk = rate * years[:, step, None]
            settled = settled * np.exp(-risk) + come * new[:, step, None] * exprel(-risk)
        stayed = self.opening * np.exp(-rate * years.sum(axis=1, keepdims=True))
        gone = np.maximum(self.opening + come - stayed - settled, 0)
        return ResidentOutcome(stayed, settled, gone)

    def follows(self, flow: FlowProjection) -> bool:
        """Say whether `flow` is the exits, and these are a rate per resident rather than counts."""
        return flow is self.exits and self.exit_rate is not None

    def exit_intensities(self, replicates: int) -> Iterator[Floats]:
        """Yield for each replicate the expected exits of the whole forecast, by group and place.

        Each draws its own forecast errors of arrivals and exits. Their mean is below the exits
        without errors, since an uncertain rate keeps more people.
        """
        return (each.exits for each in self._drawn(self.flows[0].days, replicates))

    def stocks(self, days: int, replicates: int) -> Iterator[Floats]:
        """Yield for each replicate the residents after `days` days, shaped (groups, places).

        They include both the forecast errors of the flows and Poisson or binomial chance.
        """
        rng, people = np.random.default_rng(0), self.opening.astype(np.int64)
        for stayed, settled, exits in self._drawn(days, replicates):
            if self.exit_rate is None:
                left = people - rng.poisson(exits)
            else:
                left = rng.binomial(people, stayed / np.maximum(people, 1))
            yield np.maximum(left + rng.poisson(settled), 0.0)

    @cached_property
    def _by_day(self) -> tuple[Floats, Floats]:
        """By group and day: the seasonally weighted years at risk of leaving, and the arrivals."""
        assert self.exits is not None
        years = self.exits.within_years().daily / YEAR_DAYS
        return years, self.arrivals.daily if self.arrivals else np.zeros(years.shape)

    def _drawn(self, days: int, replicates: int) -> Iterator[ResidentOutcome]:
        """Yield for each replicate the expected stayers, settled arrivals and exits after `days`
        days. Each draws its own forecast errors of both flows, but no Poisson chance.
        """
        factors = (_factors(flow, days, replicates) for flow in (self.arrivals, self.exits))
        return (self.expected(days, *pair) for pair in zip(*factors, strict=True))


def residents_of(
    stock: OpeningStock | None, flows: Sequence[FlowProjection], method: str
) -> Residents | None:
    """Return a projection of residents: the opening `stock` with the forecast `flows` in and out.

    It is None if either is lacking. In a forecast of two years or more by the `method` "auto",
    exits become a rate per resident.
    """
    if stock is None or not flows:
        return None
    people = sum_by_cell(stock.frame, flows[0].history.cell_labels)
    named = {flow.history.measure: flow for flow in flows}
    opening = people.reshape(flows[0].shares.shape)
    residents = Residents(opening, named.get("arrivals"), named.get("exits"))
    if method != "auto" or residents.exits is None or residents.exits.days < FOLLOWING_DAYS:
        return residents
    return replace(residents, exit_rate=_exit_rates(residents, residents.exits))


def _exit_rates(residents: Residents, exits: FlowProjection) -> Floats:
    """Solve for the yearly exit rates per resident that reproduce the first year's forecast exits.

    A small cell's rate is shrunk towards its group's.
    """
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


def _factors(flow: FlowProjection | None, days: int, replicates: int) -> Iterator[Floats]:
    """Yield for each replicate a flow's random forecast error over its first `days` days.

    It is a factor on the expected count of each group and place, or 1 if there is no flow or no
    uncertainty.
    """
    if flow is None or flow.uncertainty is None:
        return repeat(np.ones(1), replicates)
    mean = flow.expected(days) + 1e-300
    return (each / mean for each in replace(flow, days=days).intensities(replicates))
