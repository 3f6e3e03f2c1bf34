"""Scoring rules and intervals, by which forecasts are compared with what happened."""

import numpy as np
import pandas as pd

from migrasim.arrays import Floats

NORMAL_95 = 1.645
"""A 90% interval reaches this many standard deviations to either side."""
LEVELS = (20, 50, 80, 90, 95)
# The intervals of smaller counts hold more than their share, since people are whole.
FEWEST_FOR_COVERAGE = 10


def cell_scores(draws: Floats, seen: Floats) -> dict[str, Floats]:
    """Score simulated `draws`, shaped (replicates, cells), against each cell's outcome `seen`.

    It returns the 90% interval, its interval score and the CRPS, all in people, and whether the
    central interval of each level held the outcome.
    """
    ranked = np.sort(draws, axis=0)
    tails = (100 - np.array(LEVELS)) / 200
    lows, highs = np.split(np.quantile(ranked, [*tails, *(1 - tails)], axis=0), 2)
    low, high = lows[LEVELS.index(90)], highs[LEVELS.index(90)]
    held = {
        f"held_{level}": (lows[at] <= seen) & (seen <= highs[at]) for at, level in enumerate(LEVELS)
    }
    return {
        "q05": low,
        "q95": high,
        "interval_score": interval_score(low, high, seen, 0.9),
        "crps": crps(ranked, seen),
        **held,
    }


def interval_score(low: Floats, high: Floats, seen: Floats, level: float) -> Floats:
    """Return the width of the interval from `low` to `high`, plus a penalty if `seen` is outside.

    `level` is its nominal coverage, such as 0.9, and lower is better. This is the interval score of
    Gneiting and Raftery (2007), Eq. 43.
    """
    miss = np.maximum(low - seen, 0) + np.maximum(seen - high, 0)
    return high - low + 2 / (1 - level) * miss


def crps(ranked: Floats, seen: Floats) -> Floats:
    """Return the continuous ranked probability score of sorted draws against the outcome `seen`.

    It is the unbiased estimate of E|X − y| − E|X − X'| / 2. Lower is better.
    """
    count = len(ranked)
    spread = (2 * np.arange(count) - count + 1) @ ranked / (count * (count - 1))
    return np.abs(ranked - seen).mean(axis=0) - spread


def pooled_scores(cells: pd.DataFrame) -> dict[str, float]:
    """Return the mean errors, bias, scores and coverage of intervals of past forecasts, by name.

    `cells` has a row for each forecast, with its `mean`, the `observed` outcome and its scores.
    """
    miss = cells["mean"] - cells["observed"]
    people = cells["observed"].sum() or np.nan
    large = cells[cells["before"] >= FEWEST_FOR_COVERAGE]
    return {
        "forecasts": len(cells),
        "absolute_error": miss.abs().mean(),
        "relative_error": miss.abs().sum() / people,
        "bias": miss.sum() / people,
        "misplaced_share": cells["misplaced"].sum(min_count=1) / people,
        "interval_score": cells["interval_score"].mean(),
        "crps": cells["crps"].mean(),
        "intervals": len(large),
        **{f"coverage_{level}": large[f"held_{level}"].astype(float).mean() for level in LEVELS},
    }


def lognormal_interval(mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """Return the ends of the central 90% of a lognormal with this mean and deviation."""
    mean = np.maximum(mean, 0.5)
    variance = np.log1p((deviation / mean) ** 2)
    median, reach = mean * np.exp(-variance / 2), np.exp(NORMAL_95 * variance**0.5)
    return median / reach, median * reach


def pool_forecasts(forecasts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return a table of mean errors, bias, scores and coverage, from a table of past forecasts.

    It has a row for each combination of the columns `keys`, such as method.
    """
    groups = forecasts.groupby(keys, sort=False)
    rows = [dict(zip(keys, labels, strict=True)) | pooled_scores(each) for labels, each in groups]
    return pd.DataFrame(rows)


def mean_factor_variance(
    level: float, drift: float, swing: float, periods: int, years: float
) -> float:
    """Return the variance of a random log factor's mean over `periods` that span `years`.

    The factor is the sum of a constant `level`, a random walk with the yearly standard deviation
    `drift`, and a `swing` that is drawn anew in each period.
    """
    walk = years * (periods + 1) * (2 * periods + 1) / (6 * periods**2)
    return level**2 + drift**2 * walk + swing**2 / periods
