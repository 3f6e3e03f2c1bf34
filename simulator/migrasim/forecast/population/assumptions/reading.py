"""Reading a table of assumptions into the statements of each variant."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, Faults, InputError, suggest
from migrasim.forecast.population.assumptions.quantities import (
    BOTH_SEXES,
    BY_SEX,
    COLUMNS,
    NET_MIGRATION,
    VITAL,
    why_not_measurable,
)
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.tables import Source, Table
from migrasim.tables.exact import read_exact_columns

MAIN = "main"
_SCOPES = ("place", "nationality")
_MOST_MIGRATION = 0.25
"""Of the residents, in a year."""
_YEARS_AWAY = 150

Scope = tuple[slice, slice, slice]
"""The places, nationalities and sexes that something is about, as an index into cells."""


@dataclass(frozen=True, eq=False)
class Statement:
    """The stated values of one quantity, for the region or for a place or nationality."""

    column: str
    labels: tuple[str, str]
    """The place and the nationality, each "" for all."""
    scope: Scope
    years: Floats
    """Counted from the forecast's first year, which is 0."""
    values: Floats
    source: Fault
    """Where its first value stands, for an error to name."""

    def path(self, present: float | None, years: int) -> Floats:
        """Return this assumption's value in each of the next `years` years, by linear
        interpolation. It starts at `present`, the fitted value of the first year, and the last
        stated value holds on. If `present` is None, the first stated value holds from the start.
        """
        if present is None or self.years[0] <= 0:
            return np.interp(np.arange(years), self.years, self.values)
        return np.interp(np.arange(years), [0, *self.years], [present, *self.values])


def assumption_table(source: Source) -> Table:
    """Read the columns of a table of assumptions, without checking them against any counts."""
    return read_exact_columns(source, ("variant", *_SCOPES), ("year", *COLUMNS), ("year",))


def read_assumptions(
    source: Source, history: PopulationHistory, notices: list[str]
) -> dict[str, list[Statement]]:
    """Read a table of assumed fertility, life expectancy and net migration by year and variant.

    It returns for each variant, `main` first, a list with one assumption for each indicator and
    place or nationality. They are checked against the counts in `history`, and an InputError names
    any faulty row. Remarks are appended to `notices`.
    """
    table = _with_labels(assumption_table(source), history)
    notices += table.notices
    frame, faults = table.frame, Faults()
    faults.add(*_faults_of_keys(table, history.last_date.year))
    for column in (each for each in COLUMNS if each in frame and frame[each].notna().any()):
        if reason := why_not_measurable(column, history):
            problem = f"`{column}` cannot be stated for {history.name}: {reason}."
            faults.add(table.fault(frame[column].first_valid_index(), problem))
    faults.raise_any()
    variants: dict[str, list[Statement]] = {MAIN: []}
    for (variant, *labels), rows in frame.groupby(["variant", *_SCOPES], sort=False):
        variants.setdefault(variant, [])
        for column in (each for each in COLUMNS if each in rows and rows[each].notna().any()):
            with faults.gathered():
                variants[variant].append(_statement(column, labels, rows, table, history))
    faults.raise_any()
    if not variants[MAIN] and not (frame["variant"] == MAIN).any():
        notices.append(
            f"{table.name} has no variant `{MAIN}`, so the main forecast follows none of its rows. "
            f"Rename one variant to `{MAIN}` if it should."
        )
    return variants


def inherited(main: list[Statement], own: list[Statement]) -> list[Statement]:
    """Return those assumptions of the `main` variant that another variant takes over.

    They are the ones on indicators, such as fertility, that its `own` assumptions leave unstated.
    """
    stated = {each.column for each in own}
    if BOTH_SEXES in stated or stated >= set(BY_SEX):
        stated |= {BOTH_SEXES, *BY_SEX}
    elif stated & set(BY_SEX):
        # The other sex keeps the rates of `main`, and does not make up the difference.
        stated.add(BOTH_SEXES)
    return [each for each in main if each.column not in stated]


def _with_labels(table: Table, history: PopulationHistory) -> Table:
    """Return a table of assumptions with full columns of variant, place and nationality.

    Labels are spelt as in `history`, "" stands for all, and an unnamed variant is `main`. It raises
    an InputError for a label that cannot be matched.
    """
    frame = table.frame
    frame = frame.assign(**{key: "" for key in ("variant", *_SCOPES) if key not in frame})
    variants = frame["variant"].str.normalize("NFKC")
    if (variants == "").any() and not variants.str.casefold().isin(["", MAIN]).all():
        problem = "The variant is empty, and other rows name theirs."
        mend = f"Name it in every row, as `{MAIN}` for the main variant."
        raise InputError(table.fault((variants == "").idxmax(), problem, mend))
    frame["variant"] = variants.mask(variants.str.casefold().isin(["", MAIN]), MAIN)
    table = replace(table, frame=frame)
    for key in _SCOPES:
        known, labels = history.labels.get(key, []), table.frame[key]
        is_all = labels.str.casefold().isin(["all", "total"]) & ~labels.isin(known)
        table = replace(table, frame=table.frame.assign(**{key: labels.mask(is_all, "")}))
        if not known and (is_named := table.frame[key] != "").any():
            problem = f"{history.name} is not by {key}."
            raise InputError(table.fault(is_named.idxmax(), problem, "Leave the cell empty."))
        table = table.aligned(key, ["", *known], history.name)
    return table


def _faults_of_keys(table: Table, first_year: int) -> list[Fault]:
    """Return the errors in a table of assumptions: bad years, repeated rows, bad names of variants.

    A year must be whole, and within 150 years of `first_year`, when the forecast begins.
    """
    frame, years = table.frame, table.frame["year"]
    is_year = (years % 1 == 0) & ((years - first_year).abs() <= _YEARS_AWAY)
    mend = "Give the calendar year in which that year of the forecast begins, such as 2030."
    faults = [table.fault(row, "This is no year.", mend) for row in frame.index[~is_year][:5]]
    keys = ["variant", *_SCOPES, "year"]
    for column in (each for each in COLUMNS if each in frame):
        stated = frame[frame[column].notna()]
        for row in stated.index[stated.duplicated(keys)][:5]:
            problem = f"`{column}` is stated twice for {years[row]:.0f}."
            faults.append(table.fault(row, problem, "Keep one, or name its variant or place."))
    names = frame["variant"].drop_duplicates()
    for row, name in names.items():
        if not re.fullmatch(r"\w([\w +.-]{0,58}[\w+])?", name):
            mend = "Use letters, digits, spaces and hyphens, since it names a folder."
            faults.append(table.fault(row, f"'{name}' cannot be a variant's name.", mend))
    for row in names.index[names.str.casefold().duplicated()]:
        problem = f"The variant '{names[row]}' is spelt in two ways."
        faults.append(table.fault(row, problem, suggest(names[row], names.drop(row))))
    return faults


def _statement(
    column: str, labels: list[str], rows: pd.DataFrame, table: Table, history: PopulationHistory
) -> Statement:
    """Return one assumption: the years and values that `rows` of `table` give in `column`.

    `column` is an indicator such as "fertility", and `labels` the place and nationality it is for,
    "" meaning all. An implausible value raises an InputError.
    """
    rows = rows[rows[column].notna()].sort_values("year")
    at = [history.labels[k].index(v) if v else None for k, v in zip(_SCOPES, labels, strict=True)]
    place, nationality = (slice(each, None if each is None else each + 1) for each in at)
    if column == NET_MIGRATION:
        totals, sexes, unit = history.totals[-1], slice(None), "people a year"
        # A place can take in many more than it has, but it cannot lose them.
        low = -_MOST_MIGRATION * totals[place, nationality].sum() - 10
        high = _MOST_MIGRATION * max(totals[place].sum(), totals.sum() / 10) + 10
    else:
        (low, high), sexes, unit = VITAL[column].plausible, VITAL[column].sexes, VITAL[column].unit
    mend = f"Give {unit}, from {low:,.{int(0 < low < 1)}f} to {high:,.{int(high < 10)}f}."
    odd = rows[column][~rows[column].between(low, high)].head(5)
    if len(odd):
        problems = {
            row: f"`{column}` of {value:,.10g} is not plausible." for row, value in odd.items()
        }
        raise InputError(*(table.fault(row, problem, mend) for row, problem in problems.items()))
    years = rows["year"].to_numpy(float) - history.last_date.year
    scope, source = (place, nationality, sexes), table.fault(rows.index[0], "")
    return Statement(column, (labels[0], labels[1]), scope, years, rows[column].to_numpy(), source)
