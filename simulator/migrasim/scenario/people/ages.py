"""The single ages that cohorts stand for, where people live whole lives."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.model.rates import YEARS
from migrasim.scenario.people.cohorts import age_bands
from migrasim.tables.values.ages import Band

OLDEST = YEARS - 10
"""The highest age that a cohort may name."""

_USUAL_WIDTHS = (1, 5, 10)
_USUAL_TOP = 100


def ages_within(band: Band) -> Floats:
    """The share of each age from 0 on: even in a closed band, and tapering in an open one."""
    ages = np.arange(YEARS)
    if band.last is None:
        weights = np.maximum(max(98, band.first + 8) - ages - 0.5, 0) * (ages >= band.first)
    else:
        weights = (band.first <= ages) * (ages <= band.last) * 1.0
    return weights / weights.sum()


def for_whole_lives(cohorts: list[str], stated: Mapping[str, str]) -> list[str]:
    """The cohorts, with further ones for the ages that they leave out.

    Labels that are no ages stay as they are.
    """
    bands = age_bands(cohorts, stated)
    if len(bands) < len(cohorts):
        return cohorts
    ordered = sorted(bands.items(), key=lambda item: item[1].first)
    for cohort, band in ordered:
        if (band.last or band.first) > OLDEST:
            problem = f"The cohort '{cohort}' reaches past the age of {OLDEST}."
            raise InputError(Fault(problem, mend="Write the oldest like 100+."))
    for (younger, band), (older, next_band) in pairwise(ordered):
        if band.last is None or band.last >= next_band.first:
            problem = f"The cohorts '{younger}' and '{older}' overlap."
            raise InputError(Fault(problem, mend="Give each age to one cohort, as in 0-4, 5-9."))
    widths = {band.last - band.first + 1 for band in bands.values() if band.last is not None}
    width = widths.pop() if len(widths) == 1 and widths <= {*_USUAL_WIDTHS} else YEARS
    ends = [0, *(None if band.last is None else band.last + 1 for _, band in ordered)]
    further = []
    for first, (_, band) in zip(ends, ordered, strict=False):
        further += _labels(first or 0, band.first, width)
    if (end := ends[-1]) is not None:
        top = end if width == YEARS else max(end, _USUAL_TOP)
        further += [*_labels(end, top, width), f"{top}+"]
    return [*cohorts, *further]


def _labels(first: int, stop: int, width: int) -> list[str]:
    spans = ((age, min(age + width, stop) - 1) for age in range(first, stop, width))
    return [str(age) if age == last else f"{age}-{last}" for age, last in spans]
