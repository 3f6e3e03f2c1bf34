"""Checks on what the models are given, and the blocks of rows in which they work."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError

# Temporary arrays of this size stay in the processor's cache, and add nothing to peak memory.
_CELLS_PER_BLOCK = 1 << 15
# Far beyond any use, and small enough that logarithms keep their digits.
_LARGEST_EXPONENT = 10_000


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    """Cut a matrix's rows into slices that are small enough to stay in the processor's cache."""
    step = max(1, _CELLS_PER_BLOCK // max(1, columns))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def as_floats(values: ArrayLike, name: str) -> Floats:
    """Return `values` as float64, in which populations cannot overflow, copying only if needed."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "iufO":
            return np.asarray(array, dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must hold numbers only, in rows of equal length.")


def checked_number(value: object, name: str, *, signed: bool = False) -> float:
    """Return a finite number as a float, or raise InputError. It may be negative if `signed`."""
    if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if float(value) < 0 and not signed:
        raise InputError(f"{name} must be zero or more, not {value}.")
    return float(value)


def checked_parameter(name: str, value: object) -> float | bool:
    """Return the value of a model's parameter, or raise InputError if it is out of range.

    As in laser-core, only delta may be negative: `c: -2` is most likely a slip of the sign.
    """
    if name == "include_home":
        if not isinstance(value, Real | np.bool_) or value not in (0, 1):
            raise InputError(f"{name} must be true or false, not {value!r}.")
        return bool(value)
    number = checked_number(value, name, signed=name == "delta")
    if name != "k" and abs(number) > _LARGEST_EXPONENT:
        raise InputError(f"{name} is an exponent, and cannot be beyond {_LARGEST_EXPONENT:,}.")
    return number


def place_name(index: int, labels: Sequence[str] | None) -> str:
    return f"place {index}" if labels is None else f"'{labels[index]}'"


def checked_populations(
    values: ArrayLike, labels: Sequence[str] | None = None, what: str = "population"
) -> Floats:
    """Return one finite number of zero or more for each place, or raise InputError."""
    populations = as_floats(values, f"The {what}s")
    if populations.ndim != 1 or not populations.size:
        raise InputError(f"Give one {what} for each place, not shape {populations.shape}.")
    if labels is not None and len(labels) != populations.size:
        raise InputError(f"There are {populations.size} {what}s, but {len(labels)} labels.")
    for place in np.flatnonzero(~np.isfinite(populations) | (populations < 0)).tolist():
        problem = f"The {what} of {place_name(place, labels)} is {populations[place]:g}."
        raise InputError(Fault(problem, mend="Give a number that is zero or more."))
    return populations


def checked_matrix(values: ArrayLike, what: str, labels: Sequence[str] | None = None) -> Floats:
    """Return a square matrix of finite numbers of zero or more, or raise InputError.

    `what` is the word for one cell in messages, such as "distance".
    """
    matrix = as_floats(values, f"The {what} matrix")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"The {what} matrix must be square, not of shape {matrix.shape}.")
    if not (matrix.min() >= 0 and matrix.max() < np.inf):
        origin, destination = np.argwhere(~np.isfinite(matrix) | (matrix < 0))[0]
        pair = f"from {place_name(origin, labels)} to {place_name(destination, labels)}"
        problem = f"The {what} {pair} is {matrix[origin, destination]:g}."
        raise InputError(Fault(problem, mend="Give a finite number that is zero or more."))
    return matrix


def shared_index(*arrays: object) -> list[str] | None:
    """Return the labels that any pandas objects among `arrays` carry, or None.

    Values are paired by position, so labels that disagree raise InputError.
    """
    axes = [axis for array in arrays for axis in getattr(array, "axes", [])]
    named = [[str(label) for label in axis] for axis in axes if list(axis) != [*range(len(axis))]]
    if any(labels != named[0] for labels in named):
        problem = "The populations and the distances' rows and columns are labelled differently."
        raise InputError(Fault(problem, mend="List the same places in the same order in each."))
    return named[0] if named else None


@dataclass(frozen=True)
class SpatialSystem:
    """Places with their populations, and `distances[i, j]` from i to j.

    No model uses the diagonal of the distances.
    """

    populations: Floats
    distances: Floats
    labels: Sequence[str] | None

    @classmethod
    def checked(
        cls, populations: ArrayLike, distances: ArrayLike | None, labels: Sequence[str] | None
    ) -> "SpatialSystem":
        """Build a system, or raise InputError for a bad shape or number, or a zero distance."""
        if distances is None:
            raise InputError("This model needs the distances between the places.")
        indexed = shared_index(populations, distances)
        labels = indexed if labels is None else list(labels)
        people = checked_populations(populations, labels)
        matrix = as_floats(distances, "The distance matrix")
        if people.size == 1 and matrix.size == 1:  # `distance` gives a number for one place
            matrix = matrix.reshape(1, 1)
        if matrix.shape != (people.size, people.size):
            raise InputError(
                f"{people.size} places need a distance matrix of shape "
                f"{(people.size, people.size)}, not {matrix.shape}."
            )
        system = cls(people, checked_matrix(matrix, "distance", labels), labels)
        system._refuse_zero_distances()
        return system

    @classmethod
    def without_distances(
        cls, populations: ArrayLike, labels: Sequence[str] | None
    ) -> "SpatialSystem":
        """Build a system in which all places are equally far apart."""
        labels = None if labels is None else list(labels)
        people = checked_populations(populations, labels)
        return cls(people, np.broadcast_to(1.0, (people.size, people.size)), labels)

    def __len__(self) -> int:
        return self.populations.size

    def name(self, place: int) -> str:
        return place_name(place, self.labels)

    def blocks(self) -> Iterator[slice]:
        return row_blocks(len(self), len(self))

    def distances_from(self, rows: slice, *, to_itself: float) -> Floats:
        """Return a copy of some rows of the distances, with `to_itself` on the diagonal."""
        block = self.distances[rows].copy(order="C")
        np.fill_diagonal(block[:, rows], to_itself)
        return block

    def _refuse_zero_distances(self, most: int = 10) -> None:
        pairs: set[tuple[int, ...]] = set()
        for rows in self.blocks():
            block = self.distances_from(rows, to_itself=1)
            if block.min() == 0 and len(pairs) < most:
                found = np.argwhere(block == 0)[:most] + np.array([rows.start, 0])
                pairs.update(tuple(sorted(pair)) for pair in found.tolist())
        if pairs:
            mend = "Merge the two places, or set them apart."
            names = [(self.name(one), self.name(other)) for one, other in sorted(pairs)[:most]]
            problems = [f"The distance between {one} and {other} is zero." for one, other in names]
            raise InputError(*(Fault(problem, mend=mend) for problem in problems))
