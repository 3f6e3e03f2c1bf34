"""One flow's forecast, whichever method made it, and its outcomes without agents."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from migrasim.arrays import Floats
from migrasim.forecast.flows.seasons import weekday_of
from migrasim.forecast.history.arrays import History
from migrasim.forecast.history.periods import YEAR_DAYS, Periods
from migrasim.scenario.uncertainty.block import Uncertainty
from migrasim.scenario.uncertainty.noise import build_noise


@dataclass(frozen=True, eq=False)
class Projection:
    history: History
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
        """The expected flow, shaped (groups, days)."""
        rates = np.repeat(self.per_day, self.ahead.days.astype(int), axis=1)[:, : self.days]
        return rates * self.weekday[weekday_of(self.ahead.start[0] + np.arange(self.days))]

    @property
    def usual_per_day(self) -> Floats:
        """Each group's mean rate over the forecast, before the weekday factors."""
        return self.per_day @ self.ahead.days_within(self.days) / self.days

    @property
    def draws(self) -> float:
        """About how many errors one replicate draws."""
        if (settings := self.uncertainty) is None:
            return 0
        of_rates = len(self.shares) * np.ceil(self.days / settings.period_days)
        return of_rates + self.shares.size * np.ceil(self.days / settings.place_period_days)

    def expected(self, days: int | None = None) -> Floats:
        """The flow of all days, or of the first `days`, shaped (groups, places)."""
        return self.daily[:, :days].sum(axis=1, keepdims=True) * self.shares

    def within_years(self) -> "Projection":
        """With rates over their year's mean, which keeps the season and drops the trend."""
        size, days = max(round(YEAR_DAYS / self.ahead.usual_days), 1), self.ahead.days
        factors = np.ones(self.per_day.shape)
        for first in range(0, len(days), size):
            year = slice(max(min(first, len(days) - size), 0), first + size)
            mean = np.average(self.per_day[:, year], 1, days[year], keepdims=True)
            part = slice(first, first + size)
            np.divide(self.per_day[:, part], mean, out=factors[:, part], where=mean > 0)
        return replace(self, per_day=factors)

    def intensities(self, replicates: int) -> Iterator[Floats]:
        """The Poisson means of all days together, shaped (groups, places), as a run draws them."""
        from migrasim.engines.noise import noise_key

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
