"""Single ages within bands, inferred from how large and small cohorts cross the bands' edges."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.age_bands import band_of_age, split_bands, split_bands_by_cohort, sum_bands
from migrasim.forecast.population.history.counts import PopulationHistory

_YEARS = 20


def with_single_ages(history: PopulationHistory, adjusted: Floats) -> PopulationHistory:
    """Return `history` with its age bands split anew into single ages, so cohorts change smoothly.

    Splitting each count alone would let a baby boom pass for migration. `adjusted` is the totals by
    year, place and nationality with breaks taken out. Data that are not yearly and in bands come
    back unchanged.
    """
    years, edges, ages = min(history.years + 1, _YEARS), history.edges, history.ages
    if len(edges) in (1, ages) or years < 3 or not history.counted[-3:].all():
        return history
    counts = sum_bands(history.people[-years:], edges)
    scale = ratio(adjusted.sum(1), history.totals.sum(1), 1.0)[-years:, :, None, None]
    waves = split_bands_by_cohort(counts.sum(1) * scale, edges, ages)
    smooth = split_bands(counts, edges, ages)
    shaped = smooth * np.clip(ratio(waves, smooth.sum(1) * scale, 1.0), 0.3, 3)[:, None]
    shaped *= ratio(counts, sum_bands(shaped, edges))[..., band_of_age(edges, ages)]
    return replace(history, people=np.concatenate([history.people[:-years], shaped]))
