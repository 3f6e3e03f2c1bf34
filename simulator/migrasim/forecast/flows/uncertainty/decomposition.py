"""Past forecast errors over windows of leads, decomposed into those of cells, parts and groups.

In a table of wholes by parts, such as nationalities by places, each whole's total is given and the
errors are those of its shares.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods
from migrasim.forecast.flows.mean.placement import Placement, normalised
from migrasim.forecast.flows.mean.rates import RateForecast, recency
from migrasim.forecast.flows.uncertainty.variance_model import CountNoise, ErrorSample

# The logarithm of a smaller expected count is mostly noise.
FEWEST_EXPECTED = 2.5


@dataclass(frozen=True)
class ErrorWindow:
    """A past forecast and its outcome, each summed over one run of periods after the origin."""

    expected: Floats
    seen: Floats
    terms: Floats
    """What a unit of squared level, drift and swing adds to the variance of the error."""
    days: float
    weight: float
    origin: int
    known: int
    """The day on which the forecast was made, and that on which the outcome was known."""
    sampling_ratio: float = 1.0
    """The sampling variance of the forecast over that of today's."""


def rate_windows(history: FlowHistory, rates: RateForecast, days: int) -> Iterator[ErrorWindow]:
    """Yield pairs of forecast and observed counts by group, to measure forecast errors on.

    `rates` holds forecasts made from past dates. Each is summed over several spans after its date,
    from one period up to about `days`, the length of the real forecast, and set beside the same sum
    in `history`.
    """
    periods = history.periods
    horizon = len(periods.following(days))
    spacing = _spacing([trial.origin for trial in rates.trials], len(periods))
    for trial in rates.trials:
        span = slice(trial.origin, trial.origin + trial.expected.shape[1])
        ahead, expected = periods[span], trial.expected * history.observed[:, span]
        years = (ahead.stop - periods.stop[trial.origin - 1]) / YEAR_DAYS
        for leads, weight in _leads(len(ahead), horizon, spacing):
            share = ahead.days[leads] / ahead.days[leads].sum()
            # A step of drift is in every later period of the window.
            drift = np.diff(years[leads], prepend=0) @ np.cumsum(share[::-1])[::-1] ** 2
            yield ErrorWindow(
                expected[:, leads].sum(axis=1),
                history.counts[:, span][:, leads].sum(axis=1),
                np.array([1, drift, periods.usual_days / ahead.days[leads].sum()]),
                ahead.days[leads].sum(),
                weight * trial.weight,
                ahead.start[0],
                ahead.stop[leads][-1],
            )


def place_windows(
    periods: Periods, placement: Placement, groups: Ints, days: int, swing_days: int
) -> Iterator[ErrorWindow]:
    """Yield pairs of forecast and observed counts by group and place, to measure errors on.

    `placement` holds shares of places forecast from past dates; they are applied to the observed
    totals of the `groups` (indices), over spans up to about `days` days. `periods` are those of the
    history, and a passing fluctuation lasts `swing_days`.
    """
    origins = np.searchsorted(periods.start, [each.blocks.start[0] for each in placement.trials])
    apart = _spacing(origins.tolist(), len(periods)) * periods.usual_days
    for trial, recent in zip(placement.trials, recency(periods, origins.tolist()), strict=True):
        blocks = trial.blocks
        years = (blocks.middle + periods.usual_days / 2 - blocks.start[0]) / YEAR_DAYS
        spacing = apart / blocks.days.mean()
        horizon = max(round(days / blocks.days.mean()), 1)
        for leads, weight in _leads(len(blocks), horizon, spacing):
            seen, length = trial.counts[leads][:, groups].sum(axis=0), blocks.days[leads].sum()
            yield ErrorWindow(
                trial.shares[groups] * seen.sum(axis=1, keepdims=True),
                seen,
                np.array([1, np.sqrt(years[leads]).mean() ** 2, min(swing_days / length, 1)]),
                length,
                weight * recent,
                blocks.start[0],
                blocks.stop[leads][-1],
                trial.sampling_ratio,
            )


def _spacing(origins: list[int], periods: int) -> float:
    """Return the mean number of periods from one forecast origin to the next, or 1 with none.

    `origins` are the indices of the periods that past forecasts began in, and `periods` is the
    length of the history.
    """
    return (periods - origins[0]) / len(origins) if origins else 1


def _leads(known: int, horizon: int, spacing: float) -> Iterator[tuple[slice, float]]:
    """Yield the spans of a past forecast to measure its errors on, each as a slice and a weight.

    `known` periods were observed after its start, the real forecast is `horizon` periods long, and
    past forecasts start `spacing` periods apart. The whole horizon weighs most, and all weights are
    lowered as far as the spans overlap.
    """
    reach = max(horizon, 3)
    ends = sorted({1, horizon, reach, *(round(reach / 3**power) or 1 for power in (1, 2))})
    kinds = {(end - 1, end): 1.0 for end in ends} | {(0, end): 1.5 for end in ends}
    kinds[0, horizon] = 4.0
    for (first, end), weight in kinds.items():
        # However long the horizon, near windows overlap with only a few other trials.
        overlapping = max(min(horizon, 9 * spacing), min(end, horizon)) / spacing
        worth = 1.5 / max(overlapping, 1) ** 0.5 / sum(kinds.values())
        if end <= known:
            yield slice(first, end), weight * worth
        elif (first, end) == (0, horizon) and known not in ends:
            yield slice(0, known), 1.5 * worth


def _errors(
    window: ErrorWindow,
    *,
    finer: Floats | float = 0.0,
    label: Ints | int = 0,
    own_part: Floats | float = 1.0,
    counted_part: Floats | float = 1.0,
) -> ErrorSample:
    """Return the errors of the forecast counts in `window`, as a sample to fit a variance to.

    Cells with tiny forecasts are left out. `label` numbers each cell's category, and `finer` is the
    variance already put down to other causes. `own_part` and `counted_part` are the fractions of
    the fitted variance and of Poisson noise that remain once a total is given.
    """
    kept = np.atleast_1d(window.expected >= FEWEST_EXPECTED) & (np.asarray(counted_part) > 0.02)

    def picked(values: Floats | Ints | float) -> Floats:
        """Broadcast a value to every cell, and return it for the cells that are kept."""
        return np.broadcast_to(values, kept.shape)[kept]

    expected = picked(window.expected)
    return ErrorSample(
        miss=picked(_transformed_errors(window)),
        weight=picked(window.weight),
        terms=picked(own_part)[:, None] * window.terms,
        poisson=picked(counted_part) / expected,
        days=picked(window.days * window.sampling_ratio),
        finer=picked(finer),
        label=picked(label).astype(np.int64),
        origin=np.full(len(expected), window.origin),
        known=np.full(len(expected), window.known),
    )


def cell_share_errors(
    window: ErrorWindow, label: Ints, of_part: Floats | float = 0.0
) -> ErrorSample:
    """Return the forecast error of each cell of a table whose row totals are taken as known.

    `window` holds forecast and observed counts, such as groups by places. `label` numbers the
    category, such as the nationality, whose error size each cell follows, and `of_part` is the
    variance common to all cells of a column.
    """
    share = normalised(window.expected)
    left = 1 - 2 * share + herfindahl_index(window.expected)[:, None]
    return _errors(window, finer=of_part * left, label=label, own_part=left, counted_part=1 - share)


def part_share_errors(window: ErrorWindow, of_cell: Floats) -> ErrorSample:
    """Return the forecast error of each column sum of a table whose row totals are known.

    `window` holds forecast and observed counts, such as groups by places, which gives an error for
    each place. `of_cell` is each row's variance of single cells, which is allowed for.
    """
    parts, mix = summed(window, axis=0), normalised(window.expected.T) ** 2
    share = normalised(parts.expected)
    left = 1 - 2 * share + share @ share
    return _errors(
        parts,
        finer=mix @ of_cell * left,
        label=np.arange(len(share)),
        own_part=left * np.maximum(1 - mix.sum(axis=1), 0.05),
        counted_part=1 - share,
    )


def group_errors(window: ErrorWindow, finer: Floats) -> ErrorSample:
    """Return each group's forecast error less the error typical of all groups, as a sample.

    `window` holds a forecast and an observed count for each group, such as a nationality. `finer`
    is each group's variance that errors of its subgroups already explain.
    """
    weights = window.expected / (2 + 0.03 * window.expected)
    typical = _robust_mean_error(window, weights)
    centred = replace(window, expected=window.expected * np.exp(typical))
    left = 1 - 2 * normalised(weights) + herfindahl_index(weights)
    label = np.arange(len(left))
    return _errors(centred, finer=finer, label=label, own_part=left, counted_part=left)


def common_errors(
    window: ErrorWindow, own: Floats, other: float, counting: CountNoise
) -> ErrorSample:
    """Return the one forecast error that all groups share, pooled robustly by precision.

    `window` holds forecast and observed counts by group. A group that strays far counts for less,
    lest one nationality's surge be taken for everybody's. `own` is each group's variance apart from
    the `counting` noise, and `other` is the pooled error's variance from other causes.
    """
    dispersion = 1 + counting.excess + counting.per_day * window.days
    precision = window.expected / (dispersion + window.expected * own)
    strays = (_transformed_errors(window) - _robust_mean_error(window, precision)) ** 2 * precision
    worth = 1 / (1 + window.expected * own / dispersion) / (1 + (strays / 12) ** 2)
    pooled = replace(window, expected=worth @ window.expected, seen=worth @ window.seen)
    return _errors(pooled, finer=other)


def _transformed_errors(window: ErrorWindow) -> Floats:
    """Return the log of outcome over forecast, passing to a square-root scale for small counts.

    This Box-Cox transform keeps logarithms from overstating the noise of small counts.
    """
    power = 0.5 / (1 + window.expected / 50)
    return (((window.seen + 0.375) / (window.expected + 0.375)) ** power - 1) / power


def _robust_mean_error(window: ErrorWindow, precision: Floats) -> float:
    """Return the mean over groups of the log error of the forecast counts in `window`.

    Groups are weighted by `precision`, the inverse of their variance, and outliers are given less
    weight by iteration.
    """
    misses, centre = _transformed_errors(window), 0.0
    for _ in range(4):
        weights = normalised(precision / (1 + precision * (misses - centre) ** 2 / 8))
        centre = float(weights @ misses)
    return centre


def reshaped(window: ErrorWindow, rows: int) -> ErrorWindow:
    """Return a copy of `window` with its forecast and observed counts as tables of `rows` rows."""
    expected, seen = window.expected.reshape(rows, -1), window.seen.reshape(rows, -1)
    return replace(window, expected=expected, seen=seen)


def given_totals(window: ErrorWindow) -> ErrorWindow:
    """Return a copy of `window` with each row of forecast counts scaled to its observed total."""
    return replace(window, expected=normalised(window.expected) * window.seen.sum(1, keepdims=True))


def summed(window: ErrorWindow, axis: int) -> ErrorWindow:
    """Return a copy of `window` with its forecast and observed counts summed over `axis`."""
    return replace(window, expected=window.expected.sum(axis), seen=window.seen.sum(axis))


def herfindahl_index(values: Floats) -> Floats:
    """Return the sum of squared shares along the last axis.

    It is the fraction of independent terms' relative variance that is left in their sum.
    """
    return (normalised(values) ** 2).sum(axis=-1)


def variance_of_sum(variances: Floats, sizes: Floats) -> float:
    """Return the relative variance of a sum of independent terms with these variances and sizes."""
    return float((variances * normalised(sizes) ** 2).sum())
