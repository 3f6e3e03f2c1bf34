"""Where each person lived, in order: the one form that panels and runs are both brought to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.errors import Fault, InputError, suggest


@dataclass(frozen=True)
class Stays:
    """Unbroken stays in one place, sorted by person and then by time."""

    bounds: Ints  # person i has the stays bounds[i]:bounds[i + 1]
    place: Ints
    years: Floats

    @classmethod
    def from_sightings(cls, is_first: Bools, place: Ints, since: Floats, window: float) -> "Stays":
        """Joins the sightings of a person in one place. Each holds until the next one.

        `since` is in years from the window's opening; a person's first stay reaches back to it.
        """
        begins = np.flatnonzero(is_first | changes(place))
        is_first, since = is_first[begins], since[begins]
        bounds = np.append(np.flatnonzero(is_first), len(begins))
        since[bounds[:-1]] = 0
        until = np.append(since[1:], window)
        until[bounds[1:] - 1] = window
        return cls(bounds, place[begins], until - since)

    def of(self, people: Ints) -> tuple[Ints, Ints]:
        """The positions of these people's stays, and the bounds of each person among them."""
        lengths = self.bounds[people + 1] - self.bounds[people]
        bounds = np.append(0, lengths.cumsum())
        return np.arange(bounds[-1]) + np.repeat(self.bounds[people] - bounds[:-1], lengths), bounds


@dataclass(frozen=True)
class Paths:
    """Everybody who was observed for the whole window."""

    stays: Stays
    persons: pd.Index
    traits: pd.DataFrame  # a row per person, with the columns to group by as categoricals
    places: pd.Index
    window_years: float
    dropped: int
    description: str
    notices: list[str]
    # A run knows all its places, so it knows when somebody has no new one left. A panel does not.
    has_every_place: bool = False


def changes(values: Ints) -> Bools:
    """Where a value differs from the one before it; the first does."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def people_text(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def check_columns(wanted: Sequence[str], known: Sequence[str], file: str) -> None:
    faults = [
        Fault(f"There is no attribute '{name}' to group by.", file, mend=suggest(name, known))
        for name in wanted
        if name not in known
    ]
    if faults:
        raise InputError(*faults)
