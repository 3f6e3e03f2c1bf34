"""A model schedule of headship, and the drift of a ratio such as households per adult."""

import numpy as np

from migrasim.arrays import Floats, ratio

_AGES = (15, 18, 22, 27, 32, 40, 50, 60, 70, 80, 90)
_HEADSHIP = (0.0, 0.04, 0.22, 0.42, 0.50, 0.54, 0.57, 0.59, 0.63, 0.72, 0.76)
USUAL_HOUSEHOLD_SIZE = 2.3
LOCAL_SHARE = 0.4
_REGIONAL_SHARE, _HALF_LIFE, _FADING = 0.5, 6.0, 0.95
_LOCAL_HALF_LIFE = 3.0
_FEWEST_YEARS, _FASTEST = 4, 0.03


def model_headship(ages: int) -> Floats:
    """Return the share of people at each single age who head a household.

    The schedule is stylised, for a rich country and for both sexes together. Only its shape
    matters, since it is always scaled to a count. Without ages, everybody has the same share.
    """
    if ages == 1:
        return np.full(1, 1 / USUAL_HOUSEHOLD_SIZE)
    return np.interp(np.arange(ages), _AGES, _HEADSHIP)


def drift_ahead(years: Floats) -> Floats:
    """Return how many times its first yearly step a fading drift has added after so many years."""
    return (1 - _FADING**years) / (1 - _FADING)


def yearly_drift(
    ratios: Floats, years: Floats, sizes: Floats, local_share: float = LOCAL_SHARE
) -> Floats:
    """Return the yearly log change with which each place's ratio is carried on.

    `ratios` are shaped (dates, places), with NaN where one is not known, and `years` are their
    times. It is half of the region's recent change, plus `local_share` of what the place's own
    change had beyond that. Places count towards the region by their `sizes`.
    """
    regional, local = past_changes(ratios, years, sizes)
    if not len(regional):
        return np.zeros(len(sizes))

    def recent(changes: Floats, half_life: float) -> Floats:
        """Return the weighted mean. One that rests on only a few years is shrunk towards 0."""
        weights = np.diff(years) * 0.5 ** ((years[-1] - years[1:]) / half_life)
        return weights @ changes / weights.sum() * min((years[-1] - years[0]) / _FEWEST_YEARS, 1)

    own = local_share * recent(local, _LOCAL_HALF_LIFE)
    return _REGIONAL_SHARE * recent(regional, _HALF_LIFE) + own


def past_changes(ratios: Floats, years: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Return the ratios' yearly log changes for the region, and for each place beyond the region.

    A census often corrects a count at a stroke, so a change far from the others is pulled in.
    """
    changes = np.diff(np.log(np.where(ratios > 0, ratios, np.nan)), axis=0)
    changes, is_known = np.nan_to_num(changes / np.diff(years)[:, None]), ~np.isnan(changes)
    regional = ratio(changes @ sizes, is_known @ sizes)
    local = (changes - regional[:, None]) * is_known
    if len(changes) >= _FEWEST_YEARS:
        middle = np.median(local, axis=0)
        room = 3 * np.median(np.abs(local - middle), axis=0)
        local = np.clip(local, middle - room, middle + room)
    return np.clip(regional, -_FASTEST, _FASTEST), np.clip(local, -_FASTEST, _FASTEST)
