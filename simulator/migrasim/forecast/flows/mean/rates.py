"""Each group's expected flow: an ensemble's level and trend, times weekday and season.

The same forecast is made from earlier origins too. Those trials weight the ensemble, and their
errors size the uncertainty.
"""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods
from migrasim.forecast.flows.mean import seasons
from migrasim.forecast.flows.mean.ensemble import EnsembleForecast, OriginSchedule, ensemble_rates

# Many groups bring evidence enough in fewer trials, and each trial costs more.
MOST_TRIALS, MANY_GROUPS = 30, 400
# Older steps say little about the future, and cost time.
MOST_STEPS = 210
# Daily data is forecast in weeks once there are this many days.
DAYS_FOR_WEEKS = 42
# The likeliest half-lives, in weeks. What moves all groups at once (a holiday, a backlog) tends
# to pass, while a change in one group's part of the flow tends to last.
SHARED_HALF_LIFE, OWN_HALF_LIFE, LONE_HALF_LIFE = 8.0, 2.5, 4.0


@dataclass(frozen=True)
class PastRateForecast:
    """The counts that were forecast from a past origin, for periods `origin` and on."""

    origin: int
    expected: Floats
    weight: float


@dataclass(frozen=True)
class RateForecast:
    """Each group's expected flow per day in the periods ahead, and the past forecasts of it."""

    ahead: Periods
    per_day: Floats
    """Shaped (groups, periods ahead), before the weekday factors."""
    weekday: Floats
    season_range: tuple[float, float]
    """The lowest and highest seasonal factor of the total."""
    member_weights: Floats
    step_days: float
    trials: list[PastRateForecast]


@dataclass(frozen=True)
class _Steps:
    """The history in the steps that it is forecast in: its periods, or weeks of its days."""

    counts: Floats
    exposure: Floats
    periods: Periods
    first_period: Ints


def forecast_rates(history: FlowHistory, days: int) -> RateForecast:
    """Forecast each group's flow per day for `days` days, from today and from past origins.

    Weekday and yearly patterns are estimated, and level and trend come from an ensemble of
    exponential-smoothing forecasts.
    """
    periods = history.periods
    weekday: Floats = np.ones(7)
    exposure = periods.days
    if periods.usual_days == 1:
        weekday = seasons.weekday_factors(history.counts.sum(axis=0), periods)
        exposure = exposure * weekday[seasons.weekday_of(periods.start)]
    steps = _steps(history, exposure * history.observed)
    most = MOST_TRIALS // (2 if len(steps.counts) > MANY_GROUPS else 1)
    plan = _choose_origins(steps.periods, days, most)
    patterns = list(
        seasons.season_factors(steps.counts, steps.exposure, plan.timeline, plan.origins)
    )
    ensemble = _shared_times_own(steps, patterns, plan)
    trials = [
        PastRateForecast(steps.first_period[at], _by_period(rates, steps, at, exposure), weight)
        for at, rates, weight in zip(plan.origins, ensemble.rates, plan.recency, strict=False)
    ]
    season = np.multiply(*patterns[-1])
    season = np.average(season / season.mean(axis=1, keepdims=True), 0, steps.counts.sum(1) + 1e-9)
    return RateForecast(
        ahead=plan.timeline[len(steps.periods) :],
        per_day=ensemble.rates[-1],
        weekday=weekday,
        season_range=(float(season.min()), float(season.max())),
        member_weights=ensemble.member_weights,
        step_days=steps.periods.usual_days,
        trials=trials,
    )


def _shared_times_own(
    steps: _Steps, patterns: list[tuple[Floats, Floats]], plan: OriginSchedule
) -> EnsembleForecast:
    """Return each group's flow per day, forecast as a common rate times the group's ratio to it.

    `steps` holds past counts and days of exposure, `plan` the dates to forecast from, and
    `patterns` the common and the groups' seasonal factors known at each. With fewer than three
    large groups, each rate is forecast directly.
    """
    counts, exposure = steps.counts, steps.exposure
    if seasons.are_large(counts).sum() < 3:
        whole = [shared * own for shared, own in patterns]
        return ensemble_rates(counts, exposure, whole, plan, LONE_HALF_LIFE)
    shared_seasons, own_seasons = zip(*patterns, strict=True)
    days = exposure.max(axis=0, keepdims=True)
    shared_rate = np.exp(seasons.log_rates(counts, exposure)[0])
    shared_rate *= counts.sum() / (shared_rate * days).sum()
    shared = ensemble_rates(shared_rate * days, days, shared_seasons, plan, SHARED_HALF_LIFE)
    own = ensemble_rates(counts, shared_rate * exposure, own_seasons, plan, OWN_HALF_LIFE)
    return EnsembleForecast(list(map(np.multiply, shared.rates, own.rates)), own.member_weights)


def _steps(history: FlowHistory, exposure: Floats) -> _Steps:
    """Return the recent counts and exposure of `history`, with long daily data summed to weeks.

    `exposure` is the days observed, shaped (groups, periods).
    """
    periods = history.periods
    in_weeks = periods.usual_days == 1 and len(periods) >= DAYS_FOR_WEEKS
    starts = periods.block_starts(7 if in_weeks else 1)
    most = min(MOST_STEPS, max(int(12 * YEAR_DAYS / periods.usual_days), 30))
    starts = starts[int(in_weeks and starts[1] < 7) :][-most:]
    counts = np.add.reduceat(history.counts, starts, axis=1)
    exposure = np.add.reduceat(exposure, starts, axis=1)
    return _Steps(counts, exposure, periods.merged(starts), np.r_[starts, len(periods)])


def _choose_origins(steps: Periods, days: int, most: int) -> OriginSchedule:
    """Return the periods to forecast from: up to `most` recent ones for testing, then the present.

    `steps` are the periods of the history, and `days` is the length of the real forecast.
    """
    known, ahead = len(steps), steps.following(days)
    reach = min(max(len(ahead), 3), 104)
    span = max(int(3 * YEAR_DAYS / steps.usual_days), 3 * reach, 20)
    first = max(known - span, min(known // 4, 8), 1)
    trials = sorted({round(at) for at in np.linspace(first, known - 1, most)} - {0, known})
    return OriginSchedule(steps + ahead, [*trials, known], recency(steps, trials), reach)


def recency(periods: Periods, origins: list[int]) -> Floats:
    """Return a weight for each past forecast, which halves with each year of its age.

    `origins` are the indices of the `periods` that the forecasts began in. The half-life is four
    periods if that is longer than a year.
    """
    half_life = max(YEAR_DAYS, 4 * periods.usual_days)
    return 0.5 ** ((periods.start[-1] - periods.start[origins]) / half_life)


def _by_period(rates: Floats, steps: _Steps, origin: int, exposure: Floats) -> Floats:
    """Return expected counts, shaped (groups, periods), from forecast flows per day.

    `rates` has a column for each of `steps` (weeks, for daily data) from number `origin` on.
    `exposure` is the days in each original period, weighted by weekday.
    """
    edges = steps.first_period[origin : origin + rates.shape[1] + 1]
    return np.repeat(rates, np.diff(edges), axis=1) * exposure[edges[0] : edges[-1]]
