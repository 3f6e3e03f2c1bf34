"""Arithmetic on numbers, arrays and pandas objects alike, with labels matched and kept."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed

Numbers: TypeAlias = Any
"""A number, a sequence or array of numbers, a Series or a DataFrame."""


def align(
    may_be_infinite: str = "", **arguments: Numbers
) -> tuple[list[Floats], Callable[[Any], Numbers]]:
    """Broadcast the arguments to arrays of one shape, matching the labels of pandas objects.

    Return the arrays, and a function that puts the labels back on a result. Only the argument that
    `may_be_infinite` names may hold infinity.
    """
    labelled = {
        name: each for name, each in arguments.items() if isinstance(each, pd.Series | pd.DataFrame)
    }
    first_name, first = next(iter(labelled.items()), ("", None))
    for name, other in list(labelled.items())[1:]:
        arguments[name] = _ordered_like(labelled[first_name], first_name, other, name)
    arrays = [checked(name, each, name == may_be_infinite) for name, each in arguments.items()]
    try:
        shape = np.broadcast_shapes(*(a.shape for a in arrays)) if first is None else first.shape
        arrays = [np.broadcast_to(array, shape) for array in arrays]
    except ValueError:
        raise InputError(f"The shapes of {' and '.join(arguments)} do not match.") from None

    def restore(values: Any) -> Numbers:
        if first is not None:
            return type(first)(values, *first.axes)
        return values if np.ndim(values) else values.item()

    return arrays, restore


def checked(name: str, values: Numbers, may_be_infinite: bool = False) -> Floats:
    """Return `values` as an array of floats, or raise InputError if any is negative or missing."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only.") from None
    wrong = ~(array >= 0) | (np.isinf(array) & (not may_be_infinite))
    if wrong.any():
        where = f" for {listed(values.index[wrong])}" if isinstance(values, pd.Series) else ""
        problem = f"{name} is {array[wrong][0]:g}{where}."
        raise InputError(Fault(problem, mend="Give finite numbers that are zero or more."))
    return array


def require_same_labels(**indexes: pd.Index) -> None:
    """Raise InputError unless two indexes hold the same labels, in any order."""
    (name, labels), (other_name, others) = indexes.items()
    if labels.equals(others):
        return
    if labels.has_duplicates or others.has_duplicates:
        raise InputError(f"{name} and {other_name} cannot be matched, because a label repeats.")
    unmatched = labels.symmetric_difference(others, sort=False)
    if len(unmatched):
        raise InputError(f"Only one of {name} and {other_name} has {listed(unmatched)}.")


def _ordered_like(first: Numbers, first_name: str, other: Numbers, name: str) -> Numbers:
    """Return the pandas object `other` with its labels in the order of those of `first`."""
    if first.ndim != other.ndim:
        raise InputError(f"Give {first_name} and {name} both as Series or both as DataFrames.")
    for labels, others in zip(first.axes, other.axes, strict=True):
        require_same_labels(**{first_name: labels, name: others})
    return other.reindex_like(first)
