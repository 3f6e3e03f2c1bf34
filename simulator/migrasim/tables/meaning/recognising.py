"""Columns that are known by their values, where their headers say nothing or mislead."""

import re
from dataclasses import replace

import numpy as np

from migrasim.tables.cells import Cells, Column, matches
from migrasim.tables.columns.counts import holds_no_people, is_unnamed, looks_numeric
from migrasim.tables.kinds import DIRECTIONS, TIMES, Kind
from migrasim.tables.questions import setting_text
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.source import Wide
from migrasim.tables.values import dates
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.countries import GROUP_SIGN, are_countries, group_of
from migrasim.tables.values.labels import is_residual, names_a_total
from migrasim.tables.values.names import (
    ROLES,
    describes_rows,
    direction,
    direction_within,
    names_any,
    slug,
    tier,
    words,
)
from migrasim.tables.values.sexes import is_sex

_TELLING = [role for role in ROLES if role != "name"]
_SAMPLE, _MOST_LABELS = 300, 5_000
_VAGUE = 2.75  # the tier of headers such as "area" and "region"
_HOST = re.compile(r"destin|asyl|\bhost|report|\bref(erence)? area|\bziel|accueil|\bgeo")
_NO_ORIGIN = re.compile(r"resid|wohn|previous|next|last|transit|partner|spouse|\bstate\b|langu")
_NO_AGE = re.compile(
    r"stay|dur[aeé]|dauer|length|since|size|income|hours|month|week|day|mean|median|average|rooms"
)
_NO_PERIOD = re.compile(r"birth|born|geburt|naiss|nacim|updat|extract|releas|code|zip|plz")
_NO_COUNT = re.compile(
    r"\b(rates?|ratio|per|probab\w+|limit|capacity|index|mean|median|average|income|price|"
    r"households?|haushalte|famil\w+|dwellings|births?|deaths?)\b"
)


def holds(column: Column, role: str) -> bool:
    """Whether the labels of a column are those of this role."""
    if len(column.texts) > _MOST_LABELS:
        return False
    labels = [text for text in column.distinct()[:_SAMPLE] if text and not names_a_total(text)]
    proper = [label for label in labels if not is_residual(label)]
    header = " ".join(words(column.header))
    if not proper:
        return False
    if role == "sex":
        return 3 * sum(map(is_sex, proper)) >= 2 * len(proper)
    if role == "cohort":
        return not _NO_AGE.search(header) and _are_ages(proper, header)
    if role == "flow":
        found = {direction(label) or direction_within(label) for label in labels}
        return None not in found and found >= {*DIRECTIONS}
    if role in ("month", "quarter"):
        return len(proper) > 1 and all(dates.is_part_of_a_year(label, role) for label in proper)
    if role == "date":
        return not _NO_PERIOD.search(header) and _are_periods(proper, is_unnamed(column))
    if not any(re.search(r"[^\W\d_]{2}", label) for label in proper):
        return False
    is_host = bool(_HOST.search(header)) and not re.search("origi|herkunft", header)
    if role == "place":
        return is_host and len(proper) > 1 and are_countries(proper)
    if role != "nationality" or is_host or _NO_ORIGIN.search(header):
        return False
    # Such as "Australian citizen".
    if all(any(tier(word, role) in (0, 1) for word in words(label)) for label in proper):
        return True
    return are_countries(proper)


def _are_ages(labels: list[str], header: str) -> bool:
    bands = list(filter(None, map(age_band, labels)))
    if len(bands) < 0.8 * len(labels):
        return False
    if any(tier(word, "cohort") is not None for word in header.split()):
        return True
    is_worded = 2 * sum(not label.isdigit() for label in labels) > len(labels)
    return is_worded and len(bands) > 1 and 40 <= max(band.first for band in bands) <= 125


def _are_periods(labels: list[str], has_no_header: bool) -> bool:
    if not all(map(dates.is_period, labels)) or not (has_no_header or len(labels) > 1):
        return False
    # Codes of places can look like years, but seldom like a run of them.
    years = [int(label) for label in labels if label.isdigit() and len(label) == 4]
    return not years or (max(years) - min(years) < 2 * len(years) and min(years) > 1900)


def with_inferred_roles(cells: Cells, wide: Wide | None, kind: Kind, reading: Reading) -> Cells:
    """Gives the roles that are still open to the columns whose values show them."""
    if kind.has_attributes or not kind.numbers:
        return cells
    mapping = reading.mapping
    settled = {*mapping.columns, *mapping.fixed, *(wide.key if wide else ())}
    for role in ("flow", "sex", "cohort", "date", "month", "quarter", "place", "nationality"):
        if role not in kind.roles or role in settled or not _is_open(role, cells, settled):
            continue
        free = [
            column
            for column in cells.columns
            if not column.role and not column.levels
            if role in ("flow", "month", "quarter") or not names_any(column.header, _TELLING)
        ]
        if column := next((each for each in free if holds(each, role)), None):
            # A column of codes beside these names is no further key.
            for key in cells.having([each for each in kind.keys if each not in settled]):
                if key.header != key.role and looks_numeric(key) and _is_code_of(key, column):
                    cells = cells.with_column(key, replace(key, role=""))
            cells = cells.with_column(column, replace(column, role=role))
    if "day" in kind.times and _is_open("date", cells, settled):
        cells = _with_lone_year(cells)
    if (period := cells.get("date")) and cells.get("year") and "date" not in settled:
        # "Period" beside "Year" is often just the month or quarter.
        for role in ("month", "quarter"):
            if role not in kind.roles or cells.get(role):
                continue
            parts = [dates.is_part_of_a_year(each, role) for each in period.distinct()[:_SAMPLE]]
            if 2 * sum(parts) > len(parts):
                cells = cells.with_column(period, replace(period, role=role))
    date = cells.get("date")
    is_year = date and cells.having(["month", "quarter"]) and date.matching(r"^\d{4}$").all()
    if date and is_year and not cells.get("year") and "date" not in settled:
        cells = cells.with_column(date, replace(date, role="year"))
    if "place" in settled or "place" not in kind.keys:
        return cells
    return _without_region_of_origin(_with_coded_places(cells), reading)


def _with_lone_year(cells: Cells) -> Cells:
    """A table that needs a date has it, if one column holds the same year in every row."""
    years = [
        column
        for column in cells.columns
        if not column.role and len(column.texts) == 1 < len(cells)
        if re.fullmatch(r"(19[5-9]|20[0-4])\d", column.at(0))
        and not _NO_PERIOD.search(column.header.lower())
    ]
    return cells.with_column(years[0], replace(years[0], role="year")) if len(years) == 1 else cells


def _with_coded_places(cells: Cells) -> Cells:
    """A bare `Code` beside a `Name` lists areas, and a vaguer column then only groups them."""
    bare = {slug(column.header): column for column in cells.columns if not column.role}
    code = next((bare[each] for each in ("code", "kod", "codigo", "codice") if each in bare), None)
    place = cells.get("place")
    if not code or not {"name", "nazwa", "nazev", "nom", "nombre", "nome"} & {*bare}:
        return cells
    if place:
        if (tier(place.header, "place") or 0) < _VAGUE or not code.determines(place):
            return cells
        cells = cells.with_column(place, replace(place, role=""))
    return cells.with_column(code, replace(code, role="place"))


def _is_code_of(key: Column, names: Column) -> bool:
    return tier(key.header, "nationality") == 4 and names.is_alias_of(key)


def _is_open(role: str, cells: Cells, settled: set[str]) -> bool:
    if role == "flow":
        return not cells.having(["flow", *DIRECTIONS])
    if role == "date":
        is_wide = any(
            dates.is_period(text) for c in cells.columns for text in (c.header, *c.levels)
        )
        return not (cells.having(TIMES) or settled & {*TIMES} or is_wide)
    if role in TIMES:
        return not cells.having([each for each in TIMES if each not in ("year", "date")])
    return not cells.get(role)


def _without_region_of_origin(cells: Cells, reading: Reading) -> Cells:
    """A column that follows from the nationality says where people are from, not where they are."""
    place, nationality = cells.get("place"), cells.get("nationality")
    if not place or not nationality or tier(place.header, "place") == 0 or len(place.texts) < 2:
        return cells
    labelled = ~(place.empty() | nationality.empty())
    if len(place.texts) > len(nationality.texts) or not nationality.take(labelled).determines(
        place.take(labelled)
    ):
        return cells
    likely = np.array(place.distinct(), object)[matches(place.texts, GROUP_SIGN)]
    are_world_regions = 2 * sum(bool(group_of(e) or is_residual(e)) for e in likely) >= len(
        place.texts
    )
    is_vague = (tier(place.header, "place") or 0) >= _VAGUE
    is_no_chance = len(place.texts) + 4 <= len(nationality.texts) < len(cells)
    if not (are_world_regions or (is_vague and is_no_chance)):
        return cells
    setting = setting_text({"columns": {"place": place.header}})
    reading.notice(
        f"{quoted(place.header)} follows from the nationality, so it is not read as the place. If "
        f"people do live there, {reading.option(setting)}."
    )
    return cells.with_column(place, replace(place, role=""))


def with_inferred_counts(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    """A table of people with a single column of whole numbers, or one for each direction."""
    if (
        "count" not in kind.numbers
        or cells.having(kind.numbers)
        or "count" in reading.mapping.columns
    ):
        return cells
    if "start" in kind.times and "flow" not in kind.roles:
        return cells  # a series by date may as well hold factors
    numeric = [
        column
        for column in cells.columns
        if not (column.role or describes_rows(column.header) or holds_no_people(column))
        and looks_numeric(column)
    ]
    residents = [each for each in cells.columns if names_any(each.header, ["population"])]
    if not numeric and len(residents) == 1 and not residents[0].role:
        return cells.with_column(residents[0], replace(residents[0], role="count"))
    roles = [direction_within(column.header) for column in numeric]
    if "flow" not in kind.roles and any(roles):
        return cells
    if len(numeric) == 1 and not roles[0] and any(column.role for column in cells.columns):
        header = numeric[0].header
        is_other = _NO_COUNT.search(" ".join(words(header))) or names_any(header, ROLES)
        is_other = is_other or "000" in header
        roles = [None if is_other or numeric[0].matching(r"[.,]\d\d?$").any() else "count"]
    if {*roles} <= {*kind.numbers} and len({*roles}) == len(roles):
        for column, role in zip(numeric, roles, strict=True):
            cells = cells.with_column(column, replace(column, role=str(role)))
    return cells
