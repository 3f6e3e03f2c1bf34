"""Tables become arrays of cells and come back."""

import numpy as np
import pandas as pd
import pytest

from migrasim.forecast.core.cells import cell_table, round_to_people, sum_by_cell
from migrasim.forecast.core.scores import mean_factor_variance


def test_sums_by_cell_are_those_of_pandas():
    generator = np.random.default_rng(0)
    labels = {"nationality": ["A", "B"], "place": ["x", "y", "z"]}
    frame = pd.DataFrame({key: generator.choice([*each, "?"], 30) for key, each in labels.items()})
    frame["count"] = generator.integers(1, 9, 30) * 1.0
    cells = sum_by_cell(frame, labels)
    known = frame[(frame != "?").all(axis=1)].groupby(list(labels), as_index=False).sum()
    pd.testing.assert_frame_equal(cell_table(cells, cells > 0, labels, "count"), known)


def test_rounding_keeps_every_running_sum_within_half_a_person():
    counts = np.random.default_rng(0).random((20, 5))
    people = round_to_people(counts)
    assert set(people.ravel()) == {0, 1}
    assert np.abs(np.cumsum(people - counts)).max() <= 0.5


def test_the_variance_of_a_mean_factor_is_the_mean_of_its_covariances():
    years = np.arange(1, 9) / 4
    covariance = 0.1**2 + 0.2**2 * np.minimum.outer(years, years) + 0.3**2 * np.eye(8)
    assert mean_factor_variance(0.1, 0.2, 0.3, 8, 2) == pytest.approx(covariance.mean())
