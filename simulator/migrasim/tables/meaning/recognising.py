"""Columns that are known by their values, where their headers say nothing or mislead."""

import re

import numpy as np

from migrasim.tables.cells import Cells, Column, matches
from migrasim.tables.columns.counts import holds_no_people, is_unnamed, looks_numeric
from migrasim.tables.reading import DIRECTIONS, TIMES, Kind, Reading, quoted, setting_text
from migrasim.tables.source import Wide
from migrasim.tables.values import dates, names
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.components import component_of, counts_residents
from migrasim.tables.values.countries import GROUP_SIGN, are_countries, group_of
from migrasim.tables.values.labels import is_residual, names_a_total
from migrasim.tables.values.names import ROLES, direction_within, names_any, slug, tier, words
from migrasim.tables.values.sexes import is_sex

_TELLING = [role for role in ROLES if role != "name"]
_SAMPLE, _MOST_LABELS = 300, 5_000
_MANY_PLACES = 8
_TYPE = re.compile(r"(?i)type|level|class|size|birth|origin")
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
        found = {names.direction(label) or direction_within(label) for label in labels}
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
    is_regular = len(years) > 3 and np.median(np.diff(sorted(years))) in (1, 5, 10)
    is_a_run = is_regular or not years or np.ptp(years) < 2 * len(years)
    return bool(is_a_run) and 1900 < max(years, default=2000) < 2101


def with_inferred_roles(cells: Cells, wide: Wide | None, kind: Kind, reading: Reading) -> Cells:
    """Gives the roles that are still open to the columns whose values show them."""
    if kind.has_attributes or not kind.numbers:
        return cells
    mapping = reading.mapping
    settled = {*mapping.columns, *mapping.fixed, *(wide.key if wide else ())}
    for role in ("flow", "sex", "cohort", "date", "month", "quarter", "place", "nationality"):
        if role not in kind.roles or role in settled or not _is_open(role, cells, settled):
            continue
        is_any = role in ("flow", "month", "quarter")
        free = [e for e in cells.unused if is_any or not names_any(e.header, _TELLING)]
        if column := next((each for each in free if not each.levels and holds(each, role)), None):
            # A column of codes beside these names is no further key.
            for key in cells.having([each for each in kind.keys if each not in settled]):
                is_code = key.header != key.role and tier(key.header, "nationality") == 4
                if is_code and looks_numeric(key) and column.is_alias_of(key):
                    cells = cells.with_role(key, "")
            cells = cells.with_role(column, role)
    cells = _with_labels_over_codes(cells, settled)
    if (period := cells.get("date")) and cells.get("year") and "date" not in settled:
        # "Period" beside "Year" is often just the month or quarter.
        for role in ("month", "quarter"):
            if role not in kind.roles or cells.get(role):
                continue
            parts = [dates.is_part_of_a_year(each, role) for each in period.distinct()[:_SAMPLE]]
            if 2 * sum(parts) > len(parts):
                cells = cells.with_role(period, role)
    date = cells.get("date")
    is_year = date and cells.having(["month", "quarter"]) and date.matching(r"^\d{4}$").all()
    if date and is_year and not cells.get("year") and "date" not in settled:
        cells = cells.with_role(date, "year")
    if "place" in settled or "place" not in kind.keys:
        return cells
    cells = _with_coded_places(cells)
    if kind.is_demographic:
        cells = with_likely_places(cells, reading)
    return _without_region_of_origin(cells, reading)


def _with_labels_over_codes(cells: Cells, settled: set[str]) -> Cells:
    """A code such as 1 means what the label beside it says."""
    for key in cells.having([role for role in ("sex", "cohort") if role not in settled]):
        aliases = [each for each in cells.unused if each.is_alias_of(key)]
        labels = [e for e in aliases if not looks_numeric(e) and holds(e, key.role)]
        if labels and not key.matching(r"\pL{3}").any() and labels[0].matching(r"\pL{3}").any():
            cells = cells.with_role(key, "")
            cells = cells.with_role(labels[0], key.role)
    return cells


def with_likely_places(cells: Cells, reading: Reading) -> Cells:
    """The column with a word for an area in its header, or else with many short names."""
    options, place = [], cells.get("place")
    for column in cells.columns:
        if column.role or column.levels or len(column.texts) < 2 or looks_numeric(column):
            continue
        labels, header = column.distinct()[:_SAMPLE], words(column.header)
        if place and not (len(column.texts) > len(place.texts) and column.determines(place)):
            continue  # only a finer area can take the place of one that is known
        is_dated = column.matching(r"(19|20)\d\d").all()
        if is_dated or column.header in (*reading.mapping.columns.values(), "block"):
            continue
        events = sum(bool(component_of(label)) for label in labels)
        if names_any(column.header, _TELLING) or 10 * events > len(labels):
            continue
        is_named = any(tier(e, "place") is not None for e in header)
        is_measure = bool(names.MEASURES.search(column.header))
        is_named |= slug(column.header).endswith("name") and not is_measure
        is_named &= not _TYPE.search(column.header)
        is_listed = len(labels) >= _MANY_PLACES and np.median([len(words(e)) for e in labels]) <= 3
        is_listed &= not is_measure and column.matching(r"%|^\d+\D+\d+\b").mean() <= 0.1
        if is_named or (is_listed and not re.search("(?i)note|flag|status|comment", column.header)):
            options.append((is_named, len(column.texts), column))
    if not options or (place and place.is_standard):
        return cells
    column = max(options, key=lambda each: each[:2])[2]
    reading.notice(f"Read {quoted(column.header)}, which has {quoted(column.at(0))}, as the place.")
    return cells.without_roles(["place"]).with_role(column, "place")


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
        cells = cells.with_role(place, "")
    return cells.with_role(code, "place")


def _is_open(role: str, cells: Cells, settled: set[str]) -> bool:
    if role == "flow":
        return not cells.having(["flow", *DIRECTIONS])
    if role == "date":
        is_wide = any(dates.is_period(e) for c in cells.columns for e in (c.header, *c.levels))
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
    is_implied = nationality.take(labelled).determines(place.take(labelled))
    if len(place.texts) > len(nationality.texts) or not is_implied:
        return cells
    likely = np.array(place.distinct(), object)[matches(place.texts, GROUP_SIGN)]
    regions = sum(bool(group_of(each) or is_residual(each)) for each in likely)
    are_world_regions = 2 * regions >= len(place.texts)
    is_vague = (tier(place.header, "place") or 0) >= _VAGUE
    is_no_chance = len(place.texts) + 4 <= len(nationality.texts) < len(cells)
    if not (are_world_regions or (is_vague and is_no_chance)):
        return cells
    setting = setting_text({"columns": {"place": place.header}})
    problem = f"{quoted(place.header)} follows from the nationality, so it is not the place."
    reading.notice(f"{problem} If people do live there, {reading.option(setting)}.")
    return cells.with_role(place, "")


def with_inferred_counts(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    """A table of people with a single column of whole numbers, or one for each names.direction."""
    is_named = cells.having(kind.numbers) or "count" in reading.mapping.columns
    if is_named or "count" not in kind.numbers:
        return cells
    if "start" in kind.times and "flow" not in kind.roles:
        return cells  # a series by date may as well hold factors
    free = [each for each in cells.unused if not names.describes_rows(each.header)]
    numeric = [each for each in free if looks_numeric(each) and not holds_no_people(each)]
    residents = [each for each in cells.columns if names_any(each.header, ["population"])]
    residents = residents or [each for each in numeric if counts_residents(each.header)]
    if (kind.counts_residents or not numeric) and len(residents) == 1 and not residents[0].role:
        return cells.with_role(residents[0], "count")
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
            cells = cells.with_role(column, str(role))
    return cells
