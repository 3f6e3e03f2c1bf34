"""A register's rows as integers, sorted, and joined into spells of unbroken residence."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.days import day_numbers
from migrasim.exceptions import Fault, InputError, listed
from migrasim.registers.reading import citizenships
from migrasim.tables import Table

# Days count from 1970. A stay that lasts ends on OPEN, which is after every real date.
OPEN = 10**7

# Ages beyond this come from placeholder birth years, such as -1 or 1800.
OLDEST_AGE = 120

NARROW_TYPES = {
    **dict.fromkeys(["row", "person", "start", "end", "place"], "int32"),
    **dict.fromkeys(["nationality", "birth_year", "death_year"], "float32"),
}


@dataclass
class ExclusionLog:
    """What was left out or decided, as counts and as sentences that name rows, never persons."""

    file: str
    exclusions: dict[str, int] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    def note(self, rows: pd.Series, what: str, outcome: str) -> None:
        """Add a notice that counts these rows and names the first few, if there are any."""
        if len(rows):
            first = listed(rows.nsmallest(3)) + (", ..." if len(rows) > 3 else "")
            word = "row" if len(rows) == 1 else "rows"
            self.notices.append(f"{self.file}: {what}: {len(rows):,} ({word} {first}). {outcome}")

    def exclude(self, reason: str, rows: pd.Series, what: str, outcome: str) -> None:
        """Record how many rows were left out or simplified for this `reason`, and add a notice."""
        self.exclusions[reason] = len(rows)
        self.note(rows, what, outcome)


@dataclass(frozen=True)
class CleanStays:
    """A register's stays, sorted by person and time, with labels as indices into the lists here."""

    frame: pd.DataFrame
    nationalities: list[str]
    places: list[str]


def clean_stays(table: Table, log: ExclusionLog) -> CleanStays:
    """Encode a register's rows as numbers, drop impossible stays, and join the rest into spells."""
    frame = table.frame
    nationality, is_dual, nationalities = _nationalities(frame["nationality"])
    place, places = pd.factorize(frame["place"], sort=True)
    stays = pd.DataFrame(
        {
            "row": frame.index.to_numpy(),
            "person": pd.factorize(frame["person"])[0],
            "start": day_numbers(frame["start"]),
            "end": np.where(frame["end"].isna(), OPEN, day_numbers(frame["end"])),
            "place": place,
            "nationality": nationality,
            "is_dual": is_dual,
            "birth_year": frame["birth_year"].to_numpy(),
            "death_year": frame["death_year"].to_numpy() if "death_year" in frame else np.nan,
        }
    ).astype(NARROW_TYPES)
    stays = _possible(_with_known_years(stays), log)
    if stays.empty:
        raise InputError(
            Fault("No stay has possible dates.", table.name, mend="Are start and end swapped?")
        )
    return CleanStays(_with_spells(_sorted(stays), log), nationalities, list(places))


def year_of(days: pd.Series | Ints | int) -> Ints:
    """Return the calendar year of day numbers that are counted from 1970."""
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970


def _nationalities(entries: pd.Series) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Return each row's code of its first citizenship, whether it has several, and the labels."""
    codes, distinct = pd.factorize(entries)
    written = set(distinct)
    named = [citizenships(entry, written) for entry in distinct] if any(written) else [["all"]]
    labels = sorted({names[0] for names in named if names})
    position = {label: index for index, label in enumerate(labels)}
    chosen = np.array([position[names[0]] if names else np.nan for names in named], dtype=float)
    return chosen[codes], np.array([len(names) > 1 for names in named])[codes], labels


def _with_known_years(stays: pd.DataFrame) -> pd.DataFrame:
    """Blank implausible years of birth and death, and give a person's stays one year of death."""
    age = year_of(stays["start"]) - stays["birth_year"]
    death_year = stays["death_year"].where(stays["death_year"].between(1, 9998))
    # A stock's stays may carry a nominal start from before birth, so only the future is refused.
    last_year = year_of(max(stays["start"].max(), stays["end"].replace(OPEN, -OPEN).max()))
    return stays.assign(
        birth_year=stays["birth_year"].where(
            (age <= OLDEST_AGE) & (stays["birth_year"] <= last_year)
        ),
        death_year=death_year.groupby(stays["person"]).transform("min"),
    )


def _possible(stays: pd.DataFrame, log: ExclusionLog) -> pd.DataFrame:
    """Drop and log the stays that end before they start, or start after the year of death."""
    is_reversed = (stays["end"] < stays["start"]) & ~_is_same_day_move(stays)
    is_posthumous = ~is_reversed & (year_of(stays["start"]) > stays["death_year"])
    for reason, chosen, what in [
        ("reversed_stays", is_reversed, "stays that end before they start"),
        ("stays_after_death", is_posthumous, "stays that start after the year of death"),
    ]:
        log.exclude(reason, stays["row"][chosen], what, "They are left out.")
    return stays[~is_reversed & ~is_posthumous]


def _is_same_day_move(stays: pd.DataFrame) -> pd.Series:
    """Flag stays that end the day before they start because another began on that same day."""
    is_empty = stays["end"] == stays["start"] - 1
    theirs = stays[stays["person"].isin(stays["person"][is_empty])]
    has_successor = theirs.groupby(["person", "start"])["end"].transform("max") >= theirs["start"]
    return is_empty & has_successor.reindex(stays.index, fill_value=False)


def _sorted(stays: pd.DataFrame) -> pd.DataFrame:
    """Sort stays by person and start. Other columns break ties, so the rows' order never does."""
    key = stays["person"].to_numpy(dtype=np.int64) * 2 * OPEN + stays["start"].to_numpy()
    order = np.argsort(key)
    repeats = np.diff(key[order]) == 0
    is_tied = np.append(repeats, False) | np.append(False, repeats)
    tied = stays.iloc[order[is_tied]]
    columns = ["person", "start", "end", "place", "nationality", "is_dual", "birth_year"]
    order[is_tied] = order[is_tied][np.lexsort([tied[name] for name in reversed(columns)])]
    return stays.iloc[order].reset_index(drop=True)


def _with_spells(stays: pd.DataFrame, log: ExclusionLog) -> pd.DataFrame:
    """Join each person's adjoining or overlapping stays into spells of unbroken residence.

    It adds columns with each spell's number, start and end, and whether it ends in death.
    """
    is_first = stays["person"].diff() != 0
    is_tied = ~is_first & (stays["start"].diff() == 0) & (stays["end"].diff() == 0)
    log.note(
        stays["row"][is_tied & (stays["place"].diff() != 0)],
        "stays with the same person and dates as another, in another place",
        "They are taken in the alphabetical order of the places.",
    )
    stays = stays.assign(end=np.maximum(stays["start"], stays["end"]))
    reached = stays.groupby("person")["end"].cummax().shift()
    log.note(
        stays["row"][~is_first & (stays["start"] < reached)],
        "stays that overlap an earlier stay of the same person",
        "The person counts once, in the place of the later stay.",
    )
    spell = (is_first | (stays["start"] > reached + 1)).cumsum()
    spells = stays.groupby(spell)
    spell_end = spells["end"].transform("max")
    is_last = spell == spell.groupby(stays["person"]).transform("max")
    return stays.assign(
        spell=spell,
        spell_start=spells["start"].transform("min"),
        spell_end=spell_end,
        is_last_spell=is_last,
        ends_in_death=is_last & (stays["death_year"] <= year_of(spell_end)),
    )
