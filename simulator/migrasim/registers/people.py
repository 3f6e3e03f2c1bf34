"""From stays to one row for each person who was resident during a window."""

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.registers.stays import OPEN, ExclusionLog, year_of


def people_in_window(stays: pd.DataFrame, first: int, last: int, log: ExclusionLog) -> pd.DataFrame:
    """Return a row for each person resident from day `first` to `last`, with entry and leaving.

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
            "nationality_varies": _varies(inside, "nationality"),
            "birth_year_varies": _varies(inside, "birth_year"),
        }
    )
    log.exclude(
        "outside_window",
        everyone.drop(people.index),
        "people who were not resident during the window",
        "They are left out.",
    )
    return people.assign(age=year_of(people["first_day"].clip(lower=first)) - people["birth_year"])


def _closed_by_death(stays: pd.DataFrame, latest_day: int) -> pd.DataFrame:
    """End the stays of those who died within their year of death, as late as is possible."""
    year = stays["death_year"].fillna(1970).to_numpy(dtype=int)
    new_year, year_end = _first_day_of(year), _first_day_of(year + 1) - 1
    limit = np.where(stays["spell_end"] == OPEN, np.clip(latest_day, new_year, year_end), year_end)
    limit = np.where(stays["ends_in_death"], limit, OPEN)
    return stays.assign(
        end=np.minimum(stays["end"], limit), spell_end=np.minimum(stays["spell_end"], limit)
    )


def _first_day_of(years: Ints) -> Ints:
    """Return the day number, counted from 1970, of 1 January of each year."""
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def _entry_stays(stays: pd.DataFrame, first: int) -> pd.DataFrame:
    """Return each person's stay in force on the eve of day `first`, or else their next one."""
    on_eve = (stays["start"] < first) & (stays["end"] >= first - 1)
    in_stock = _is_last_of_person(stays["person"], on_eve)
    arrived = (stays["spell_start"] >= first) & (stays["person"].diff() != 0)
    return _by_person(stays[in_stock | arrived])


def _leaving_stays(stays: pd.DataFrame, last: int) -> pd.DataFrame:
    """Return each person's stay in force on their last day of residence, or on day `last`."""
    in_force = stays["end"] >= np.minimum(stays["spell_end"], last)
    return _by_person(stays[_is_last_of_person(stays["person"], in_force)])


def _is_last_of_person(person: pd.Series, among: pd.Series) -> pd.Series:
    """Flag each person's last row among the rows that `among` selects."""
    return (person[among].diff(-1) != 0).reindex(person.index, fill_value=False)


def _by_person(stays: pd.DataFrame) -> pd.DataFrame:
    """Index stays by person, and keep their former index in a column `order`."""
    return stays.reset_index(names="order").set_index("person")


def _on_entry(stays: pd.DataFrame, entry: pd.DataFrame, column: str) -> pd.Series:
    """Return each person's `column` on entry; if blank, the last earlier value or the next."""
    blank = entry[entry[column].isna()]
    theirs = stays[stays["person"].isin(blank.index)]
    filled = theirs.groupby("person")[column].ffill().groupby(theirs["person"]).bfill()
    return entry[column].fillna(filled.loc[blank["order"]].set_axis(blank.index))


def _varies(stays: pd.DataFrame, column: str) -> pd.Series:
    """Flag the people whose stays differ in `column`."""
    values = stays.groupby("person")[column]
    return values.min() < values.max()
