"""From stays to one row for each person who was resident during a window."""

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.registers.stays import OPEN, ExclusionLog, year_of


def people_in_window(stays: pd.DataFrame, first: int, last: int, log: ExclusionLog) -> pd.DataFrame:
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
    """Residence ends within the year of death: where no end is given, as late as it can have."""
    year = stays["death_year"].fillna(1970).to_numpy(dtype=int)
    new_year, year_end = _first_day_of(year), _first_day_of(year + 1) - 1
    limit = np.where(stays["spell_end"] == OPEN, np.clip(latest_day, new_year, year_end), year_end)
    limit = np.where(stays["ends_in_death"], limit, OPEN)
    return stays.assign(
        end=np.minimum(stays["end"], limit), spell_end=np.minimum(stays["spell_end"], limit)
    )


def _first_day_of(years: Ints) -> Ints:
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def _entry_stays(stays: pd.DataFrame, first: int) -> pd.DataFrame:
    """The stay in force on the eve of the window, or else the first after it."""
    on_eve = (stays["start"] < first) & (stays["end"] >= first - 1)
    in_stock = _is_last_of_person(stays["person"], on_eve)
    arrived = (stays["spell_start"] >= first) & (stays["person"].diff() != 0)
    return _by_person(stays[in_stock | arrived])


def _leaving_stays(stays: pd.DataFrame, last: int) -> pd.DataFrame:
    """The stay in force on the last day of residence, or of the window."""
    in_force = stays["end"] >= np.minimum(stays["spell_end"], last)
    return _by_person(stays[_is_last_of_person(stays["person"], in_force)])


def _is_last_of_person(person: pd.Series, among: pd.Series) -> pd.Series:
    return (person[among].diff(-1) != 0).reindex(person.index, fill_value=False)


def _by_person(stays: pd.DataFrame) -> pd.DataFrame:
    return stays.reset_index(names="order").set_index("person")


def _on_entry(stays: pd.DataFrame, entry: pd.DataFrame, column: str) -> pd.Series:
    """The entry stay's value; where it is blank, the nearest earlier one, else the next."""
    blank = entry[entry[column].isna()]
    theirs = stays[stays["person"].isin(blank.index)]
    filled = theirs.groupby("person")[column].ffill().groupby(theirs["person"]).bfill()
    return entry[column].fillna(filled.loc[blank["order"]].set_axis(blank.index))


def _varies(stays: pd.DataFrame, column: str) -> pd.Series:
    values = stays.groupby("person")[column]
    return values.min() < values.max()
