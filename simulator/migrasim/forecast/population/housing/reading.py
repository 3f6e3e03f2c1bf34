"""Reading the tables of a housing-led forecast: the stock of dwellings, and the homes added."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.demography.life_tables import survivorship
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.forecast.core.arguments import Sources, source_list
from migrasim.forecast.population.assumptions.reading import MAIN
from migrasim.tables import Source, Table, read_population, read_values
from migrasim.tables.exact import headers_of, read_exact_columns
from migrasim.tables.values.ages import age_band

EVERYWHERE = "all"
AS_COMPLETIONS = (
    "`count` is all the dwellings that stand at a date. If these are the homes completed in a "
    "year, name the columns `year`, `place` and `added`."
)


@dataclass(frozen=True, eq=False)
class DwellingTables:
    """A stock by `variant`, `place` and `date`, and homes `added` by `variant`, `place` and `year`.

    Either may be missing. Rows that name no variant are `main`.
    """

    stock: Table | None
    added: Table | None

    @property
    def tables(self) -> list[Table]:
        """Those that were given."""
        return [each for each in (self.stock, self.added) if each]

    @property
    def variants(self) -> list[str]:
        """The names of the variants, with `main` first."""
        return list(dict.fromkeys([MAIN, *(v for t in self.tables for v in t.frame["variant"])]))

    @property
    def new_districts(self) -> list[str]:
        """The places whose first count of dwellings is 0."""
        if self.stock is None:
            return []
        first = self.stock.frame.sort_values("date").groupby("place", sort=False)["count"].first()
        return first.index[first == 0].tolist()

    def aligned(
        self, places: list[str] | None, population: str, names: dict[str, str]
    ) -> "DwellingTables":
        """Return the tables with the population's places, which may also go by their `names`."""
        return DwellingTables(
            *(
                each and _aligned(each, places, population, names)
                for each in (self.stock, self.added)
            )
        )


def read_dwellings(sources: Sources) -> DwellingTables:
    """Read one table of the stock, one of homes added, or both. The column `added` tells which."""
    found: dict[bool, Table] = {}
    for source in source_list(sources):
        headers = headers_of(source)
        table = _added(source) if "added" in headers else _stock(source, "variant" in headers)
        if ("added" in headers) in found:
            problem = (
                f"It is a second table of {'homes added' if 'added' in headers else 'the stock'}."
            )
            mend = (
                "Give one of the stock (`date`, `place`, `count`), and one of the homes completed "
                "in each year (`year`, `place`, `added`)."
            )
            raise InputError(Fault(problem, table.name, mend=mend))
        frame = table.frame
        found["added" in headers] = replace(
            table, frame=frame.assign(place=frame.get("place", EVERYWHERE))
        )
    tables = DwellingTables(found.get(False), found.get(True))
    spelt: dict[str, str] = {}
    for table in tables.tables:
        for row, name in table.frame["variant"].drop_duplicates().items():
            if not re.fullmatch(r"\w([\w +.-]{0,58}[\w+])?", name):
                mend = "Use letters, digits, spaces and hyphens, since it names a folder."
                raise InputError(table.fault(row, f"'{name}' cannot be a variant's name.", mend))
            if spelt.setdefault(name.casefold(), name) != name:
                problem = f"The variant '{name}' is spelt in two ways."
                raise InputError(table.fault(row, problem, suggest(name, spelt.values())))
    return tables


def _with_variants(table: Table) -> Table:
    """Return the table with `main` in each row that names no other variant."""
    names = table.frame.get("variant", pd.Series("", table.frame.index))
    names = names.mask(names.str.casefold().isin(["", MAIN]), MAIN)
    return replace(table, frame=table.frame.assign(variant=names))


def _added(source: Source) -> Table:
    """Read the homes added in each year. Rows for the same place and year are sites, and add up."""
    needed = ("year", "added")
    table = _with_variants(read_exact_columns(source, ("variant", "place"), needed, needed))
    frame = table.frame
    for row in frame.index[~(frame["year"].between(1800, 2300) & (frame["year"] % 1 == 0))][:1]:
        raise InputError(table.fault(row, "This is no year.", "Give one such as 2030."))
    for row in frame.index[frame["added"].isna()][:1]:
        raise InputError(table.fault(row, "`added` is empty.", "Give the number of homes, or 0."))
    return table


def _stock(source: Source, has_variants: bool) -> Table:
    """Read a file of the number of dwellings by date and place, and return it as a clean table.

    It goes through the same checks as a file of residents. With `has_variants`, a column `variant`
    names alternative building plans, and each plan's rows are checked apart.
    """
    if not has_variants:
        table = _with_variants(_counts(source))
    else:
        labels = ("variant", "place", "date", "year")
        table = _with_variants(read_exact_columns(source, labels, ("count",), ("count",)))
        parts = []
        for name, rows in table.frame.groupby("variant", sort=False):
            try:
                frame = _counts(rows.drop(columns="variant")).frame
            except InputError as error:
                where = f"variant {name}"
                raise InputError(
                    *(replace(f, file=table.name, where=where) for f in error.faults)
                ) from None
            parts.append(frame.assign(variant=name))
        table = replace(table, frame=pd.concat(parts, ignore_index=True), row_word="")
    return replace(table, frame=table.frame.dropna(subset="count"))


def _counts(source: Source) -> Table:
    """Read counts by date. One below 0 is most likely a year's net completions, and is told so."""
    try:
        return read_population(source)
    except InputError as error:
        if negative := [each for each in error.faults if "is negative" in each.problem]:
            raise InputError(replace(negative[0], mend=AS_COMPLETIONS)) from None
        raise


def _aligned(
    table: Table, places: list[str] | None, population: str, names: dict[str, str]
) -> Table:
    """Spell a table's places as the population does, or refuse those that it lacks."""
    if places is None or (len(places) == 1 and set(table.frame["place"]) == {EVERYWHERE}):
        return replace(table, frame=table.frame.assign(place=(places or [EVERYWHERE])[0]))
    if set(table.frame["place"]) == {EVERYWHERE}:
        problem = f"It has no places, and {population} has."
        raise InputError(Fault(problem, table.name, mend="Add a column `place`."))
    try:
        return table.aligned("place", places, population, lambda: names)
    except InputError as error:
        new = "A new district needs a first count of 0 in the stock of dwellings."
        raise InputError(
            *(replace(f, mend=f"{f.mend} {new}".strip()) for f in error.faults)
        ) from None


def read_new_residents(source: Source, ages: int, notices: list[str]) -> Floats:
    """Read who moves into new homes, as a `count` by `cohort`, and return shares by single age."""
    table = read_values(source, "count", ["cohort"])
    notices += table.notices
    if ages == 1 or "cohort" not in table.frame:
        problem = "The population has no ages." if ages == 1 else "It has no column `cohort`."
        raise InputError(Fault(problem, table.name, mend="Give both by age, or leave this out."))
    shares, given = np.zeros(ages), np.zeros(ages, int)
    for row, label, count in table.frame[["cohort", "count"]].itertuples():
        if (band := age_band(label)) is None or band.first >= ages:
            raise InputError(
                table.fault(row, f"'{label}' is no band of ages.", "Write 18-34 or 70+.")
            )
        own = slice(band.first, None if band.last is None else band.last + 1)
        shares[own] += count * survivorship(ages)[own] / survivorship(ages)[own].sum()
        given[own] += 1
    for age in np.flatnonzero(given[:80] != 1)[:1]:
        problem = f"The age {age} is in {'no row' if not given[age] else 'two rows'}."
        raise InputError(
            Fault(problem, table.name, mend="Give each age one row, if need be with 0.")
        )
    if shares[20:].sum() <= shares.sum() / 10:
        raise InputError(
            Fault("It has hardly any adults.", table.name, mend="Give all who move in.")
        )
    return shares / shares.sum()
