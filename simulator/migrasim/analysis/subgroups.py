"""Splitting people by their attributes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import Fault, InputError, listed

MOST_SUBGROUPS = 500
QUARTERS = ("lowest quarter", "middle half", "highest quarter")
UNKNOWN = "(blank)"


@dataclass(frozen=True)
class Subgroup:
    labels: tuple[str, ...]  # one for each column grouped by
    members: Ints
    where: dict[str, list[str]]  # the values that its members have

    @property
    def name(self) -> str:
        return ", ".join(self.labels)


def split(traits: pd.DataFrame, quarters: str | None) -> list[Subgroup]:
    """A subgroup for each combination of `traits` that somebody has, in order of their labels."""
    if traits.columns.empty:
        return []
    keys = [
        _quarters(column) if name == quarters else column.cat.rename_categories({"": UNKNOWN})
        for name, column in traits.items()
    ]
    grouped = traits.groupby(keys, observed=True)
    if grouped.ngroups > MOST_SUBGROUPS:
        problem = f"Grouping by {listed(traits)} gives {grouped.ngroups:,} subgroups."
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
                for name, each in traits.items()
            },
        )
        for members in everybody
    ]


def _quarters(column: pd.Series) -> pd.Series:
    """Cuts at the quartiles. Equal values stay together, so a quarter may be somewhat larger."""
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
