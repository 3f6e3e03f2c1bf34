import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from laser.core import migration as laser
from numpy.testing import assert_allclose, assert_array_equal

from migrasim.exceptions import InputError
from migrasim.spatial import distance

LAT, LON = np.random.default_rng(3).uniform([-90, -180], [90, 180], (400, 2)).T
points = st.tuples(st.floats(-90, 90), st.floats(-180, 180))


@pytest.mark.parametrize(
    "arguments",
    [
        (48.2, 16.4, 47, 15),
        (48.2, 16.4),
        (LAT[:1], LON[:1], LAT[1:2], LON[1:2]),
        (48.2, 16.4, LAT, LON),
        (LAT, LON, 48.2, 16.4),
        (LAT[:150], LON[:150], LAT, LON),
        (LAT, LON),
        (LAT.reshape(20, 20), LON.reshape(20, 20)),
    ],
)
def test_values_and_shapes_are_laser_cores(arguments):
    ours, theirs = distance(*arguments), laser.distance(*arguments)
    assert type(ours) is type(theirs)
    assert_allclose(ours, theirs, rtol=1e-12, strict=True)


@given(points, points)
def test_agrees_with_the_angle_between_vectors(one, other):
    lat, lon = np.radians([one, other]).T
    u, v = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]).T
    angle = np.arctan2(np.linalg.norm(np.cross(u, v)), u @ v)
    assert distance(*one, *other) == pytest.approx(6371 * angle, abs=1e-3)


def test_antipodes_are_half_the_circumference_apart():
    assert_allclose(distance(LAT, LON, -LAT, LON - np.sign(LON) * 180).diagonal(), 6371 * np.pi)


def test_the_matrix_is_exactly_symmetric_with_a_zero_diagonal():
    kilometres = distance(LAT, LON)
    assert_array_equal(kilometres, kilometres.T)
    assert not kilometres.diagonal().any()


def test_float32_coordinates_are_not_computed_in_float32():
    lat, lon = LAT.astype(np.float32), LON.astype(np.float32)
    assert_array_equal(distance(lat, lon), distance(lat.tolist(), lon.tolist()))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([48, 91], [16, 16]), "lat1 holds 91 at index 1"),
        ((48, 16, 47, np.nan), "lon2 holds nan"),
        (([48, 47], [16]), "lat1 has 2 values, but lon1 has 1"),
        ((48, 16, 47), "both lat2 and lon2"),
        (("48°N", 16), "numbers only"),
    ],
)
def test_bad_coordinates(arguments, message):
    with pytest.raises(InputError, match=message):
        distance(*arguments)
