"""Residence histories from a person-by-year table, filtered as in the Motifs paper, section 4.2."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.analysis.mobility.histories import (
    ResidenceHistories,
    Spells,
    changes,
    check_columns,
    people_text,
)
from migrasim.arrays import Bools, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.tables import Table


@dataclass(frozen=True)
class _Window:
    """The years observed: `waves` of them, `step` years apart."""

    first: int
    last: int
    step: int

    @property
    def waves(self) -> int:
        return (self.last - self.first) // self.step + 1

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


def panel_histories(
    table: Table, by: Sequence[str], years: tuple[int, int] | None = None
) -> ResidenceHistories:
    """Turn a panel into residence histories, with the attributes named in `by`.

    Whoever is missing for two years in a row is dropped. A single missing year is imputed by
    carrying the last observation forward.
    """
    check_columns(by, [name for name in table.frame if name not in ("person", "year")], table.name)
    notices = list(table.notices)
    frame = _rows_within(table, years, notices)
    window = _window(frame["year"].to_numpy(), years, table.name, notices)
    person, persons = _numbered(frame["person"], sort=False)
    place, places = _numbered(frame["place"])
    wave = (frame["year"].to_numpy() - window.first) // window.step

    rows = _row_per_year(person * window.waves + wave, place, notices)
    is_kept = _without_long_gap(changes(person[rows]), wave[rows], window.waves)
    _report_filter(is_kept, window, table.name, notices)
    rows = rows[is_kept[person[rows]]]
    if imputed := is_kept.sum() * window.waves - len(rows):
        notices.append(
            f"Missing years filled from the year before, or a first from the second: {imputed:,}."
        )

    is_first, span = changes(person[rows]), window.last - window.first
    spells = Spells.from_observations(is_first, place[rows], wave[rows] * float(window.step), span)
    return ResidenceHistories(
        spells=spells,
        persons=persons[is_kept],
        attributes=pd.DataFrame(
            {name: _attribute(frame[name], rows, is_first, notices) for name in by}
        ),
        places=places,
        window_years=span,
        dropped=int((~is_kept).sum()),
        description=f"{table.name}, {window}",
        notices=notices,
    )


def _numbered(column: pd.Series, sort: bool = True) -> tuple[Ints, pd.Index]:
    """Factorise a column into codes and labels.

    Most rows repeat the one before, and comparing them is cheaper than hashing.
    """
    values = column.array
    firsts = np.flatnonzero(np.append(True, np.asarray(values[1:] != values[:-1])))
    codes, labels = pd.factorize(values[firsts], sort=sort)
    return np.repeat(codes, np.diff(firsts, append=len(values))), pd.Index(labels)


def _rows_within(table: Table, years: tuple[int, int] | None, notices: list[str]) -> pd.DataFrame:
    """Return the rows that have a place and lie within `years`, with notices of the others."""
    frame = table.frame
    if years is not None:
        inside = frame["year"].between(*years)
        if not inside.all():
            notices.append(f"Rows outside {years[0]} to {years[1]} left out: {(~inside).sum():,}.")
            frame = frame[inside]
    if (blank := frame["place"] == "").any():
        notices.append(f"Rows with no place, taken as missing years: {blank.sum():,}.")
        frame = frame[~blank]
    if frame.empty:
        within = f" from {years[0]} to {years[1]}" if years else ""
        raise InputError(Fault(f"There is no row with a place{within}.", table.name))
    return frame


def _window(year: Ints, chosen: tuple[int, int] | None, name: str, notices: list[str]) -> _Window:
    """Find the first and last year of observation, and the step between the panel's waves."""
    seen = pd.unique(year)
    first, last = chosen or (int(seen.min()), int(seen.max()))
    if first == last:
        problem = f"Only {first} is observed, so no move can be seen."
        raise InputError(Fault(problem, name, mend="Give two years or more."))
    step = int(np.gcd.reduce(np.append(seen, last) - first))
    if step > 1:
        notices.append(f"The years are {step} apart, so those between do not count as missing.")
    return _Window(first, last, step)


def _row_per_year(person_year: Ints, place: Ints, notices: list[str]) -> Ints:
    """Choose one row for each person and year, in order: one with the most frequent place."""
    order = np.argsort(person_year, kind="stable")
    if changes(person_year[order]).all():
        return order
    rank = changes(person_year[order]).cumsum()
    order = order[np.argsort(rank * (place.max() + 1) + place[order], kind="stable")]
    opens_year = changes(person_year[order])
    firsts = np.flatnonzero(opens_year | changes(place[order]))
    sizes = np.diff(firsts, append=len(order))
    year = opens_year[firsts].cumsum() - 1
    leads = sizes == np.maximum.reduceat(sizes, np.flatnonzero(opens_year[firsts]))[year]
    repeated, tied = (np.bincount(year, sizes) > 1).sum(), (np.bincount(year, leads) > 1).sum()
    notices.append(
        f"Years with several rows of a person, given their most frequent place: {repeated:,}."
        + (f" Ties among them, given the first by name: {tied:,}." if tied else "")
    )
    return order[firsts[leads][changes(year[leads])]]


def _without_long_gap(is_first: Bools, wave: Ints, waves: int) -> Bools:
    """Mark the people who never miss two waves in a row."""
    firsts = np.flatnonzero(is_first)
    missing_before = np.where(is_first, wave, np.diff(wave, prepend=0) - 1)
    missing_after = waves - 1 - wave[np.append(firsts[1:], len(wave)) - 1]
    return (np.maximum.reduceat(missing_before, firsts) < 2) & (missing_after < 2)


def _report_filter(is_kept: Bools, window: _Window, name: str, notices: list[str]) -> None:
    """Add a notice of how many people were dropped, or raise InputError if all were."""
    if not is_kept.any():
        problem = f"Everybody lacks two years in a row between {window}, so nobody is left."
        mend = (
            "Choose a shorter window with `years=`. If the waves are unevenly spaced, "
            "number them 1, 2, 3 in the year column."
        )
        raise InputError(Fault(problem, name, mend=mend))
    if dropped := (~is_kept).sum():
        notices.append(
            f"Dropped {dropped:,} of {people_text(len(is_kept))} for lacking two years in a row "
            f"within {window}."
        )


def _attribute(
    column: pd.Series, rows: Ints, is_first: Bools, notices: list[str]
) -> pd.Categorical:
    """Return each person's first place, or last given value of another attribute.

    The Motifs paper also takes attributes from the last year.
    """
    codes, labels = _numbered(column)
    codes, firsts = codes[rows], np.flatnonzero(is_first)
    if column.name == "place":
        return pd.Categorical.from_codes(codes[firsts], labels)
    is_given = np.asarray(labels != "")[codes]
    latest = np.maximum.reduceat(np.where(is_given, np.arange(len(codes)), 0), firsts)
    chosen = codes[np.maximum(latest, firsts)]
    differs = is_given & (codes != chosen[is_first.cumsum() - 1])
    if changed := np.logical_or.reduceat(differs, firsts).sum():
        notices.append(f"'{column.name}' changes for {people_text(changed)}; the last is used.")
    return pd.Categorical.from_codes(chosen, labels)
