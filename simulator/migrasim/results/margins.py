"""The sums that readers ask for: over regions, five-year bands of age, and whole keys."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migrasim.arrays import Ints
from migrasim.model.dimensions import Labels

_MOST_REGIONS = 60


def region_keys(labels: Labels) -> list[str]:
    """Return the first two attributes that gather the places into a few regions."""
    keys = [key for key in labels.place_keys if key not in ("place", "name", "date")]
    most = min(_MOST_REGIONS, len(labels.places) / 2)
    return [key for key in keys if 1 < labels.places[key].nunique() <= most][:2]


def five_year_bands(ages: Sequence[tuple[int, int | None] | None]) -> Ints:
    """Return each cohort's five-year band. One that is wider, or has no ages, stays alone."""
    bands = [
        age[0] // 5 if age and age[1] is not None and age[0] // 5 == age[1] // 5 else -1 - at
        for at, age in enumerate(ages)
    ]
    return pd.factorize(np.array(bands))[0]


def summed(values: NDArray, classes: Sequence[Ints]) -> NDArray:
    """Sum the last axes by class, with one array of `classes` for each, numbered from 0.

    An axis that is summed already stays as it is.
    """
    from scipy.sparse import csr_array

    # Whole axes go first, which is quick and leaves less to do.
    axes = sorted(enumerate(classes, -len(classes)), key=lambda each: each[1].max())
    for axis, codes in axes:
        if not codes.any():
            values = values.sum(axis=axis, keepdims=True, dtype=values.dtype)
        elif not np.array_equal(codes, np.arange(len(codes))):
            members = np.moveaxis(values, axis, 0)
            ones = np.ones(len(codes), values.dtype), (codes, np.arange(len(codes)))
            sums = csr_array(ones) @ members.reshape(len(codes), -1)
            values = np.moveaxis(sums.reshape(-1, *members.shape[1:]), 0, axis)
    return values
