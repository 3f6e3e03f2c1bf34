import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from laser.core import migration as laser
from numpy.testing import assert_allclose, assert_array_equal

from migrasim.exceptions import InputError
from migrasim.spatial import row_normalizer, scale_to_share

NETWORK = np.random.default_rng(4).random((200, 200)) * np.logspace(-6, 3, 200)[:, None]
NETWORK.setflags(write=False)


@given(st.floats(0, 1))
def test_no_row_is_above_the_cap_and_lower_rows_are_untouched(cap):
    capped, sums = row_normalizer(NETWORK, cap), NETWORK.sum(axis=1)
    assert (capped.sum(axis=1) <= cap).all()
    assert_array_equal(capped[sums <= cap], NETWORK[sums <= cap])
    assert_allclose(capped, NETWORK * np.minimum(1, cap / sums)[:, None], rtol=1e-12, atol=1e-300)


def test_agrees_with_laser_core_to_its_float32():
    arguments = {"network": NETWORK, "max_rowsum": 0.1}
    assert_allclose(row_normalizer(**arguments), laser.row_normalizer(**arguments), rtol=1e-6)


def test_integer_and_empty_rows():
    assert_array_equal(row_normalizer([[1, 3], [0, 0]], 0.5), [[0.125, 0.375], [0, 0]])


def test_flows_add_up_to_the_share_in_their_old_proportions():
    scaled = scale_to_share(NETWORK, np.full(200, 2e9, np.int32), 0.01)
    assert scaled.sum() == pytest.approx(4e9)
    assert_allclose(scaled / scaled[0, 1], NETWORK / NETWORK[0, 1])
    assert not scale_to_share([[0, 0], [0, 0]], [1, 2], 0).any()


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (row_normalizer, (NETWORK, 5), "For 5%, give 0.05"),
        (row_normalizer, (NETWORK[:3], 0.1), "must be square"),
        (row_normalizer, ([[0, -1], [1, 0]], 0.1), "from place 0 to place 1 is -1"),
        (scale_to_share, (NETWORK, [1, 2], 0.1), "200 places, but pops has 2"),
        (scale_to_share, ([[0, 0], [0, 0]], [1, 2], 0.1), "Every flow is zero"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
