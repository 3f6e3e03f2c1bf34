"""Great-circle distances."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.spatial.inputs import as_floats, row_blocks

EARTH_RADIUS_KM = 6371.0


def distance(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike | None = None, lon2: ArrayLike | None = None
) -> Any:
    """Return great-circle distances in kilometres, by the haversine formula.

    Args:
        lat1: The latitudes of the first points, in decimal degrees.
        lon1: Their longitudes.
        lat2: The latitudes of the second points. By default they are the first points again.
        lon2: Their longitudes.

    Returns:
        The distance from each first point to each second point. As in laser-core, it is a number
        for one point against one, a vector for one against many, and otherwise a matrix.

    Examples:
        >>> round(float(distance(48.21, 16.37, 47.07, 15.44)))  # Vienna to Graz
        145
    """
    if (lat2 is None) != (lon2 is None):
        raise InputError("Give both lat2 and lon2, or neither.")
    first = _radians(lat1, lon1, "1")
    second = first if lat2 is None or lon2 is None else _radians(lat2, lon2, "2")
    symmetric = np.array_equal(first, second)
    kilometres = np.empty((first[0].size, second[0].size))
    for rows in row_blocks(*kilometres.shape):
        # Among the same points, the upper triangle gives the lower.
        columns = slice(rows.start if symmetric else 0, None)
        block = _haversine(*first[:, rows, None], *second[:, columns])
        kilometres[rows, columns] = block
        if symmetric:
            kilometres[columns, rows] = block.T
    return kilometres.squeeze()[()]


def _haversine(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    # Differences come first, so that points mirrored about an origin stay tied.
    northward, eastward = np.sin((lat2 - lat1) / 2), np.sin((lon2 - lon1) / 2)
    half_chord_squared = northward**2 + np.cos(lat1) * np.cos(lat2) * eastward**2
    return 2 * np.arcsin(np.sqrt(np.minimum(half_chord_squared, 1))) * EARTH_RADIUS_KM


def _radians(lat: ArrayLike, lon: ArrayLike, suffix: str) -> Floats:
    """Check coordinates in degrees, and return them in radians. `suffix` ends their names."""
    lats, lons = _degrees(lat, f"lat{suffix}", 90), _degrees(lon, f"lon{suffix}", 180)
    if lats.size != lons.size:
        raise InputError(f"lat{suffix} has {lats.size} values, but lon{suffix} has {lons.size}.")
    return np.radians([lats, lons])


def _degrees(values: ArrayLike, name: str, limit: int) -> Floats:
    degrees = as_floats(values, name).ravel()
    outside = np.flatnonzero(~(np.abs(degrees) <= limit))
    if outside.size:
        problem = f"{name} holds {degrees[outside[0]]:g} at index {outside[0]}."
        raise InputError(Fault(problem, mend=f"Give decimal degrees from -{limit} to {limit}."))
    return degrees
