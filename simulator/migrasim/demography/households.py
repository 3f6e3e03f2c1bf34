"""A model schedule of headship, and the drift of a ratio such as households per adult."""

import numpy as np

from migrasim.arrays import Floats

_AGES = (15, 18, 22, 27, 32, 40, 50, 60, 70, 80, 90)
_HEADSHIP = (0.0, 0.04, 0.22, 0.42, 0.50, 0.54, 0.57, 0.59, 0.63, 0.72, 0.76)
USUAL_HOUSEHOLD_SIZE = 2.3


def model_headship(ages: int) -> Floats:
    """Return the share of people at each single age who head a household.

    The schedule is stylised, for a rich country and for both sexes together. Only its shape
    matters, since it is always scaled to a count. Without ages, everybody has the same share.
    """
    if ages == 1:
        return np.full(1, 1 / USUAL_HOUSEHOLD_SIZE)
    return np.interp(np.arange(ages), _AGES, _HEADSHIP)
