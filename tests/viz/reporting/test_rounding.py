import numpy as np
import pytest

from migrasim.viz.reporting.counts.rounding import ControlledRounding


@pytest.mark.parametrize("seed", range(40))
def test_every_cell_and_every_controlled_sum_moves_by_less_than_one(seed):
    generator = np.random.default_rng(seed)
    shape = generator.integers(1, [30, 12, 3])
    # Many cells of 0.4 are the case in which plain rounding loses everybody.
    values = generator.choice([0, 0.4, 0.5, 3, generator.normal(0, 9), generator.random()], shape)
    values = values * generator.choice([1, generator.random()], shape)
    place, age, sex = np.indices(shape)
    rows, columns = [place // 4, place, place * 20 + age], [age, age * 2 + sex]
    whole = ControlledRounding(rows, columns)(values)
    assert (whole == whole.round()).all() and (np.abs(whole - values) < 1).all()
    assert abs(whole.sum() - values.sum()) <= 0.5 + 1e-9
    for groups in (*rows, *columns):
        assert np.abs(np.bincount(groups.ravel(), (whole - values).ravel())).max() < 1 - 1e-9


def test_plain_rounding_stands_where_it_adds_up():
    values = np.array([[1.2, 2.9], [3.8, 0.1]])
    rows, columns = np.indices(values.shape)
    assert ControlledRounding([rows], [columns])(values).tolist() == [[1, 3], [4, 0]]
