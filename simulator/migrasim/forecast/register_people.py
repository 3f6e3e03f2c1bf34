"""From stays to one row for each person who was resident during a window."""

import numpy as np
import pandas as pd

from migrasim.forecast.register_stays import OPEN, Ledger, year_of


def people_in_window(stays: pd.DataFrame, first: int, last: int, ledger: Ledger) -> pd.DataFrame:
    """Each person's first day and last day, labels, and place on entering and on leaving.

    Only the spells that touch the window count. So someone who left before it can arrive in it,
    and a return after it does not undo an exit.
    """
    everyone = stays.groupby("person")["row"].min()
    stays = _closed_by_death(stays, max(last, stays["start"].max()))
    stays = stays[stays["start"] <= last]
    inside = stays[stays["spell_end"] >= first]
    entry, leaving = _entry_stays(inside, first), _leaving_stays(inside, last)
    people = pd.DataFrame(
        {
            "row": entry["row"],
            "first_day": entry["spell_start"],
            "last_day": leaving["spell_end"],
            "died": leaving["ends_in_death"] & (leaving["spell_end"] <= last),
            "re_entered": entry["spell"] != leaving["spell"],
            "first_place": entry["place"],
            "last_place": leaving["place"],
            "is_dual": entry["is_dual"],
            "nationality": _on_entry(stays, entry, "nationality"),
            "birth_year": _on_entry(stays, entry, "birth_year"),
            "nationalities": inside.groupby("person")["nationality"].nunique(),
            "birth_years": inside.groupby("person")["birth_year"].nunique(),
        }
    )
    ledger.exclude(
        "outside_window",
        everyone.drop(people.index),
        "people who were not resident during the window",
        "They are left out.",
    )
    return people.assign(age=year_of(people["first_day"].clip(lower=first)) - people["birth_year"])


def _closed_by_death(stays: pd.DataFrame, latest_day: int) -> pd.DataFrame:
    """Only the year of a death is known, so residence ends by its last day or the register's."""
    next_year = (stays["death_year"].fillna(1970) - 1969).to_numpy(dtype=int)
    year_end = next_year.astype("datetime64[Y]").astype("datetime64[D]").astype(int) - 1
    limit = np.where(stays["ends_in_death"], np.minimum(year_end, latest_day), OPEN)
    return stays.assign(
        end=np.minimum(stays["end"], limit), spell_end=np.minimum(stays["spell_end"], limit)
    )


def _entry_stays(stays: pd.DataFrame, first: int) -> pd.DataFrame:
    """The stay in force on the eve of the window, or else the first after it."""
    on_eve = stays[(stays["start"] < first) & (stays["end"] >= first - 1)]
    candidates = pd.concat([on_eve[::-1], stays[stays["spell_start"] >= first]])
    return _first_of_each(candidates)


def _leaving_stays(stays: pd.DataFrame, last: int) -> pd.DataFrame:
    """The stay in force on the last day of residence, or of the window."""
    return _first_of_each(stays[stays["end"] >= stays["spell_end"].clip(upper=last)][::-1])


def _first_of_each(stays: pd.DataFrame) -> pd.DataFrame:
    return (
        stays.drop_duplicates("person").reset_index(names="order").set_index("person").sort_index()
    )


def _on_entry(stays: pd.DataFrame, entry: pd.DataFrame, column: str) -> pd.Series:
    """The entry stay's value; where it is blank, the nearest earlier one, else the next."""
    filled = stays.groupby("person")[column].ffill().groupby(stays["person"]).bfill()
    return filled.loc[entry["order"]].set_axis(entry.index)
