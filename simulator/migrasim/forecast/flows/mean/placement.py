"""Each group's shares of places: its recent ones, shrunk to its diaspora's and to everybody's.

Each cell's share is followed by a gamma-Poisson filter, so a large cell follows its latest counts
while a small one averages over many periods. The settings are those that best forecast later
counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods
from migrasim.forecast.flows.mean.rates import forecast_rates
from migrasim.forecast.flows.mean.seasons import has_season

MOST_BLOCKS, MOST_PLACES_AS_GROUPS = 52, 500
# Blocks times cells: large tables are followed in fewer, longer blocks, and tuned on some groups.
BUDGET, TUNING_BUDGET = 10_000_000, 800_000

_OPTIONS = {
    "forgetting": (0.0, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.5),
    "season": (0.0, 0.15, 0.35, 0.55, 0.75, 1.0),
    "prior_people": (1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 10000.0),
    "diaspora": (0.0, 0.3, 0.6, 0.85, 0.97),
    "together": (0.0, 0.1, 0.25, 0.5, 0.75, 1.0),
}
# A ratio of counts is trusted by half when so many people were expected.
_PEOPLE_FOR_A_RATIO = 50


@dataclass(frozen=True)
class PlacementSettings:
    """The tunable settings of the filter that forecasts each group's shares of places."""

    forgetting: float = 0.003
    """The variance that a block adds to the logarithm of a share."""
    together: float = 0.5
    """How far a place's rise among all groups is passed on to each."""
    prior_people: float = 30.0
    """A group's own counts weigh as much as the fallback pattern when they number this many."""
    diaspora: float = 0.6
    """The diaspora's part in that pattern. The rest is everybody's recent flow."""
    season: float = 0.35
    """How far shares go back to those of the same months in earlier years."""


@dataclass(frozen=True)
class PlacementData:
    """The recent counts by place, the stock and the populations that shares are forecast from."""

    blocks: Periods
    counts: Floats
    """Shaped (blocks, groups, places)."""
    stock: Floats | None
    in_stock: Bools
    """For each block, whether the stock may hold its arrivals."""
    size: Floats
    """The share of each place in the population."""
    nationality: Ints
    """Each group's nationality, as a number."""


@dataclass(frozen=True)
class PastPlacement:
    """The shares forecast from a past origin, and the counts of the blocks that followed."""

    shares: Floats
    blocks: Periods
    counts: Floats
    """Shaped (blocks, groups, places)."""
    sampling_ratio: float
    """The sampling variance of these shares over that of today's, which rest on more history."""


@dataclass(frozen=True)
class Placement:
    """The forecast shares, shaped (groups, places), with their settings and past forecasts."""

    shares: Floats
    settings: PlacementSettings
    trials: list[PastPlacement]


def forecast_placement(
    history: FlowHistory, days: int, stock: Floats | None, stock_day: int, population: Floats | None
) -> Placement:
    """Forecast the share of each group's flow that falls to each place in the next `days` days.

    Recent shares are shrunk towards everybody's, and towards the residents `stock` (groups by
    places, counted on `stock_day`); `population` is each place's size. It returns the shares, with
    the forecasts from past dates that tuned the method.
    """
    data = _placement_data(history, stock, stock_day, population)
    blocks, known = data.blocks, len(data.blocks)
    ahead = int(np.clip(round(days / blocks.usual_days), 1, max(known // 3, 1)))
    origins = sorted({round(at) for at in np.linspace(known // 3, known - 1, 8)} - {0})
    settings = _tune_settings(_subsample(data), origins, ahead)
    *past, shares = shares_at(data, settings, [*origins, known], days)
    if len(history.counts) == 1 and len(history.places) <= MOST_PLACES_AS_GROUPS:
        shares = normalised(np.sqrt(shares * _shares_from_place_trends(history, days, shares)))
    spans = [slice(origin, origin + max(ahead, 3)) for origin in origins]
    relative = _sampling_variances(data, settings)
    trials = [
        PastPlacement(predicted, blocks[span], data.counts[span], relative[span.start])
        for predicted, span in zip(past, spans, strict=True)
    ]
    return Placement(shares, settings, trials)


def _placement_data(
    history: FlowHistory, stock: Floats | None, stock_day: int, population: Floats | None
) -> PlacementData:
    """Return what shares of places are forecast from: recent flows, residents and places' sizes.

    The last four years or more of `history` are summed into at most 52 spans. `stock` is the
    residents by group and place on day `stock_day`, and `population` is by place.
    """
    periods, groups, places = history.periods, len(history.counts), len(history.places)
    most = int(np.clip(BUDGET // (groups * places), 6, MOST_BLOCKS))
    remembered = min(len(periods), max(round(4 * YEAR_DAYS / periods.usual_days), most))
    starts = periods.block_starts(-(-remembered // most))[-most:]
    seen = history.observed[history.row_cell // places, history.row_period]
    history = replace(history, row_count=history.row_count * seen)
    counts = np.array([history.cells(*span) for span in pairwise([*starts, len(periods)])])
    in_stock = (periods.start[starts] < stock_day) & (history.measure == "arrivals")
    size = normalised(np.ones(places) if population is None else population + 1)
    nationality = np.arange(groups) // len(history.labels.get("cohort", [""]))
    return PlacementData(periods.merged(starts), counts, stock, in_stock, size, nationality)


def _sampling_variances(data: PlacementData, settings: PlacementSettings) -> Floats:
    """Return how noisy a small cell's smoothed count is after 0, 1, 2, ... periods of `data`.

    Each figure is a sampling variance over that after all periods, with old counts discounted as
    `settings` say.
    """
    means = data.counts.mean(axis=0)
    count = np.median(means[means >= 2]) if (means >= 2).any() else 2.0
    weight, squares, variances = 0.0, 0.0, [np.inf]
    for _ in range(len(data.blocks)):
        kept = 1 / (1 + settings.forgetting * (weight * count + 1))
        weight, squares = weight * kept + 1, squares * kept**2 + 1
        variances.append(squares / weight**2)
    return np.array(variances) / variances[-1]


def _shares_from_place_trends(history: FlowHistory, days: int, shares: Floats) -> Floats:
    """Return shares of places from a forecast of each place's own flow, with trend and season.

    It is for flows whose only key is the place. Places with no counts keep their `shares`.
    """
    counts = np.array([history.cells(at, at + 1)[0] for at in range(len(history.periods))]).T
    counts *= history.observed
    places = replace(history, counts=counts, observed=history.observed.repeat(len(counts), axis=0))
    rates = forecast_rates(places, days)
    second = normalised(rates.per_day @ rates.ahead.days_within(days))
    # Only `shares` knows anything of a place that nobody has gone to yet.
    return np.where(counts.any(axis=1), second, shares)


def _tune_settings(data: PlacementData, origins: list[int], ahead: int) -> PlacementSettings:
    """Return the smoothing settings that best forecast past shares of places, by coordinate
    descent. Test forecasts start at the periods `origins` of `data`, and run `ahead` periods.
    """
    outcomes = [data.counts[origin : origin + ahead].sum(axis=0) for origin in origins]
    days = round(ahead * data.blocks.usual_days)

    def loss(settings: PlacementSettings) -> float:
        """Return the deviance of past forecasts of shares under `settings`, later ones weighing
        more.
        """
        pairs = zip(shares_at(data, settings, origins, days), outcomes, strict=True)
        return sum(1.15**n * _softened_deviance(*pair) for n, pair in enumerate(pairs))

    applies = {"diaspora": data.stock is not None, "season": has_season(data.blocks)}
    best = PlacementSettings(**{name: 0.0 for name in applies if not applies[name]})
    tried = {best: loss(best)}
    for name, options in [*_OPTIONS.items()] * 2:
        for direction in (1, -1) if applies.get(name, True) else ():
            while 0 <= (at := options.index(getattr(best, name)) + direction) < len(options):
                settings = replace(best, **{name: options[at]})
                if settings not in tried:
                    tried[settings] = loss(settings)
                if not tried[settings] < 0.9997 * tried[best]:
                    break
                best = settings
    return best


def _subsample(data: PlacementData) -> PlacementData:
    """Return `data` with only every n-th nationality by size if it is large, for quick tuning."""
    stride = -(-data.counts.size // TUNING_BUDGET)
    sizes = np.bincount(data.nationality, data.counts.sum(axis=(0, 2)))
    if stride == 1 or len(sizes) < 8:
        return data
    kept = np.isin(
        data.nationality, np.argsort(-sizes, kind="stable")[:: min(stride, len(sizes) // 4)]
    )
    stock = None if data.stock is None else data.stock[kept]
    nationality = np.unique(data.nationality[kept], return_inverse=True)[1]
    return replace(data, counts=data.counts[:, kept], stock=stock, nationality=nationality)


def _softened_deviance(shares: Floats, counts: Floats) -> float:
    """Return the Poisson deviance of `counts` from `shares`, given each group's total.

    A square root is taken of each cell's part, so that no one cell decides.
    """
    expected = shares * counts.sum(axis=1, keepdims=True)
    ratio = np.where(counts > 0, counts, 1) / np.where(counts > 0, expected, 1)
    deviance = np.maximum(counts * np.log(ratio) - counts + expected, 0)
    return float(np.sqrt(deviance + 1).sum() - deviance.size)


def shares_at(
    data: PlacementData, settings: PlacementSettings, origins: list[int], days: int
) -> Iterator[Floats]:
    """Yield forecasts of each group's shares of places, shaped (groups, places), one per origin.

    An origin is the number of periods of `data` that are known, and the forecast is for the next
    `days` days. Counts are smoothed by a gamma-Poisson filter with these `settings`.
    """
    people = np.zeros(data.counts.shape[1:])
    exposure = np.zeros(people.shape)
    for origin, counts in enumerate(data.counts[: max(origins, default=0)], start=1):
        totals = counts.sum(axis=1, keepdims=True)
        kept = 1 / (1 + settings.forgetting * (people + 1))
        people, exposure = people * kept, exposure * kept
        if settings.together and origin > 1:
            expected = normalised(people / (exposure + 1e-9)) * totals
            exposure /= _ratio(counts.sum(axis=0), expected.sum(axis=0)) ** settings.together
        people += counts
        exposure += totals
        if origin in origins:
            fallback = settings.prior_people * _fallback(data, settings, people, exposure, origin)
            shares = normalised((people + fallback) / (exposure + settings.prior_people))
            if settings.season and has_season(data.blocks[:origin]):
                shares *= _earlier_years(data, shares, origin, days) ** settings.season
            yield normalised(shares)


def normalised(weights: Floats) -> Floats:
    """Scale weights to add up to 1 along the last axis. A row of zeros stays zero."""
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)


def _ratio(seen: Floats, expected: Floats) -> Floats:
    """Return observed over expected counts, shrunk towards 1 where few are expected."""
    return (seen + _PEOPLE_FOR_A_RATIO) / (expected + _PEOPLE_FOR_A_RATIO)


def _fallback(
    data: PlacementData, settings: PlacementSettings, people: Floats, exposure: Floats, origin: int
) -> Floats:
    """Return prior shares of places, shaped (groups, places), for groups with few counts.

    They mix everybody's recent flow, the group's residents, and its nationality's other cohorts,
    and none is zero. `people` and `exposure` are the discounted counts and group totals of the
    first `origin` periods of `data`.
    """
    recent = normalised(people / (exposure + 1e-9)) * np.sqrt(people.sum(axis=1, keepdims=True))
    pooled = normalised(recent.sum(axis=0) + data.size)
    pattern = np.broadcast_to(pooled, people.shape)
    if data.stock is not None and settings.diaspora:
        # A stock that was counted later already holds the arrivals that a trial must foresee.
        unseen = data.counts[origin:][data.in_stock[origin:]].sum(axis=0)
        stock = np.maximum(data.stock - unseen, 0)
        diaspora = normalised(
            stock + normalised(_nationality_sums(stock, data.nationality) + pooled) * 10
        )
        pattern = settings.diaspora * diaspora + (1 - settings.diaspora) * pattern
    if data.nationality[-1] + 1 < len(people):
        others = _nationality_sums(people, data.nationality) - people
        strength = max(settings.prior_people, 30) * 3
        pattern = normalised(np.maximum(others, 0) + strength * pattern)
    return pattern


def _nationality_sums(values: Floats, nationality: Ints) -> Floats:
    """Give each group the sum of `values` over all cohorts of its nationality."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(nationality, prepend=-1)))[nationality]


def _earlier_years(data: PlacementData, shares: Floats, origin: int, days: int) -> Floats:
    """Return seasonal factors on `shares` (groups by places) for the `days` days after `origin`.

    `origin` is the number of periods of `data` that are known. A factor is the count of the same
    dates in the last three years over what `shares` would expect, shrunk towards 1.
    """
    blocks = data.blocks[:origin]
    back = np.arange(1, 4)
    first = (blocks.stop[-1] - back * YEAR_DAYS)[:, None]
    overlap = np.minimum(blocks.stop, first + days) - np.maximum(blocks.start, first)
    weights = 0.3 ** (back - 1) @ overlap.clip(0) / blocks.days
    seen = np.tensordot(weights, data.counts[:origin], 1)
    expected = shares * seen.sum(axis=1, keepdims=True)
    of_place = _ratio(seen.sum(axis=0), expected.sum(axis=0))
    return of_place * _ratio(seen, expected * of_place)
