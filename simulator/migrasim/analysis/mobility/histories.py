"""Residence histories, the one form that panels and runs are brought to, and their subgroups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.exceptions import Fault, InputError, listed, suggest


@dataclass(frozen=True)
class Spells:
    """Unbroken periods of residence in one place, sorted by person and then by time."""

    bounds: Ints  # person i has the spells bounds[i]:bounds[i + 1]
    place: Ints
    years: Floats

    @classmethod
    def from_observations(
        cls, is_first: Bools, place: Ints, since: Floats, window: float
    ) -> "Spells":
        """Join a person's consecutive observations in one place into a spell.

        An observation holds until the next. `is_first` marks each person's first, which reaches
        back to the start. `since` is in years from the start of a window of `window` years.
        """
        if not (begins := is_first | changes(place)).all():
            is_first, place, since = is_first[begins], place[begins], since[begins]
        since = np.where(is_first, 0, since)
        years = np.append(np.where(is_first[1:], window, since[1:]), window)
        years -= since
        return cls(np.flatnonzero(np.append(is_first, True)), place, years)

    def of(self, people: Ints) -> tuple[Ints, Ints]:
        """Return the positions of these people's spells, and each person's bounds among them."""
        lengths = self.bounds[people + 1] - self.bounds[people]
        bounds = np.append(0, lengths.cumsum())
        return np.arange(bounds[-1]) + np.repeat(self.bounds[people] - bounds[:-1], lengths), bounds


@dataclass(frozen=True)
class ResidenceHistories:
    """The spells and attributes of everybody who was observed for the whole window."""

    spells: Spells
    persons: pd.Index
    attributes: pd.DataFrame  # a row per person, with the columns to group by as categoricals
    places: pd.Index
    window_years: float
    dropped: int
    description: str
    notices: list[str]
    # A run knows all its places, so it knows when somebody has no new one left. A panel does not.
    has_every_place: bool = False
    has_every_move: bool = False  # unlike yearly observations


def changes(values: Ints) -> Bools:
    """Mark the first value, and each value that differs from the one before it."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def people_text(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def check_columns(wanted: Sequence[str], known: Sequence[str], file: str) -> None:
    """Raise InputError for each attribute that is wanted for grouping but is not known."""
    faults = [
        Fault(f"There is no attribute '{name}' to group by.", file, mend=suggest(name, known))
        for name in wanted
        if name not in known
    ]
    if faults:
        raise InputError(*faults)


MOST_SUBGROUPS = 500
QUARTERS = ("lowest quarter", "middle half", "highest quarter")
UNKNOWN = "(blank)"


@dataclass(frozen=True)
class Subgroup:
    """The people who share some labels. `members` holds their positions in the histories."""

    labels: tuple[str, ...]  # one for each column grouped by
    members: Ints
    where: dict[str, list[str]]  # the values that its members have

    @property
    def name(self) -> str:
        return ", ".join(self.labels)


def split(attributes: pd.DataFrame, quarters: str | None) -> list[Subgroup]:
    """Return a subgroup for each combination of attributes that occurs, in order of labels.

    The numeric attribute that `quarters` names is first cut at its quartiles.
    """
    if attributes.columns.empty:
        return []
    keys = [
        _quarters(column) if name == quarters else column.cat.rename_categories({"": UNKNOWN})
        for name, column in attributes.items()
    ]
    grouped = attributes.groupby(keys, observed=True)
    if grouped.ngroups > MOST_SUBGROUPS:
        problem = f"Grouping by {listed(attributes)} gives {grouped.ngroups:,} subgroups."
        mend = f"The limit is {MOST_SUBGROUPS}. Use `quarters=` for a number such as an income."
        raise InputError(Fault(problem, mend=mend))
    number = grouped.ngroup().to_numpy(np.int16)
    everybody = np.split(np.argsort(number, kind="stable"), np.bincount(number).cumsum()[:-1])
    return [
        Subgroup(
            tuple(str(key.iloc[members[0]]) for key in keys),
            members,
            {
                str(name): sorted(map(str, each.iloc[members].unique()))
                for name, each in attributes.items()
            },
        )
        for members in everybody
    ]


def _quarters(column: pd.Series) -> pd.Series:
    """Label each number as in the lowest quarter, the middle half or the highest quarter.

    Equal values stay together, so a quarter may be somewhat larger.
    """
    column = column.cat.remove_unused_categories()
    labels = column.cat.categories
    numbers = pd.to_numeric(labels, errors="coerce").to_numpy(float)
    wrong = labels[~np.isfinite(numbers) & (labels != "")]
    if len(wrong) or np.isnan(numbers).all():
        found = f"'{wrong[0]}'" if len(wrong) else "nothing"
        raise InputError(f"Quarters need numbers, but '{column.name}' holds {found}.")
    values = numbers[column.cat.codes]
    low = np.nanquantile(values, 0.25, method="inverted_cdf")
    high = -np.nanquantile(-values, 0.25, method="inverted_cdf")
    if low == high:
        problem = f"Half or more of '{column.name}' is {low:g}, so it has no distinct quarters."
        raise InputError(Fault(problem, mend="Group by it with `by=`."))
    codes = np.select([values <= low, values < high, values >= high], [0, 1, 2], default=3)
    return pd.Series(pd.Categorical.from_codes(codes, [*QUARTERS, UNKNOWN]))
