"""Where each person lived, in order: the one form that panels and runs are both brought to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.exceptions import Fault, InputError, suggest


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
        if not (begins := is_first | changes(place)).all():
            is_first, place, since = is_first[begins], place[begins], since[begins]
        since = np.where(is_first, 0, since)
        years = np.append(np.where(is_first[1:], window, since[1:]), window)
        years -= since
        return cls(np.flatnonzero(np.append(is_first, True)), place, years)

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
    has_every_move: bool = False  # unlike yearly sightings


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
