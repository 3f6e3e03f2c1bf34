"""Wide tables, with a column for each nationality, place or period, to one row for each cell."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from migrasim.exceptions import InputError, listed
from migrasim.tables.cells import Cells, Column, Columns, text_array
from migrasim.tables.columns.counts import holds_no_people, is_unnamed, looks_numeric
from migrasim.tables.limits import check_shape
from migrasim.tables.meaning.selecting import chosen, column_meant
from migrasim.tables.reading import HEAD_COUNTS, TIMES, Kind, Reading, counted, offer, quoted
from migrasim.tables.source import Wide
from migrasim.tables.values import dates
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.countries import are_countries
from migrasim.tables.values.labels import folded, names_a_total
from migrasim.tables.values.names import NO_PEOPLE, describes_rows, direction, names_any, tier
from migrasim.tables.values.sexes import is_sex

_Levels = dict[str, list[str]] | None
Level: TypeAlias = list[str]
"""One label for each column of values."""

_PERIOD = re.compile(
    r"(?:\b\d\d?[./]){0,2}(?<!\d)(?:1[89]|20)\d\d(?:(?:[-MQKW]+\d\d?){1,2}|[년年])?(?![\d-])"
)
_BETWEEN = " _,;:|()/"


def inferred_levels(cells: Cells, kind: Kind) -> Wide | None:
    """A header of several rows needs no mapping if they are periods, sexes or directions."""
    if kind.has_attributes:
        return None
    spread = [column for column in cells.columns if column.levels and not holds_no_people(column)]
    spread = [column for column in spread if _holds_values(column, [], bool(kind.numbers))]
    spread = [column for column in spread if not is_outer_total(column)] or spread
    return Wide(key=[]) if spread and keyed_levels(spread, [], kind) else None


def inferred_layout(cells: Cells, kind: Kind) -> Wide | None:
    """Nor do headers of one row that are periods or sexes, or a matrix of pairs."""
    needs_pairs = "destination" in kind.required or not cells.having(kind.numbers)
    if needs_pairs and "destination" in kind.keys and not cells.get("destination"):
        return Wide(key=["destination"]) if len(cells.columns) > 2 else None
    if cells.having(kind.numbers) and not is_total_only(cells, kind):
        return None
    if kind.label_suffices or "birth_year" in kind.others:
        return None
    free = cells.unused
    if not cells.having(TIMES) and any(dates.is_period(column.header) for column in free):
        return Wide(key=["date" if "date" in kind.times else "year"])
    headers = [c.header for c in free if _holds_values(c, [], True) and not holds_no_people(c)]
    role = role_of(headers)
    if not role and len(headers) > 1 and not cells.having(kind.numbers):
        is_open = "nationality" in kind.keys and not cells.get("nationality")
        if is_open and are_countries([each for each in headers if not names_a_total(each)]):
            return Wide(key=["nationality"])
    is_evident = kind.numbers and role in ("sex", "month", "quarter") and len(headers) > 1
    return Wide(key=[role]) if is_evident and role and not cells.get(role) else None


def is_total_only(cells: Cells, kind: Kind) -> bool:
    return all(tier(column.header, "count") == 2 for column in cells.having(kind.numbers))


def melted(cells: Cells, wide: Wide, kind: Kind, reading: Reading) -> Cells:
    cells = cells.without_roles(kind.numbers)
    if wide.key == ["destination"] and not cells.get("origin"):
        cells = cells.with_columns([replace(cells.columns[0], role="origin"), *cells.columns[1:]])
    positions, others = _spread(cells, wide, kind, reading)
    spread = [cells.columns[position] for position in positions]
    levels = keyed_levels(spread, wide.key, kind)
    _check_headers(spread, levels, others, kind, reading)
    assert levels is not None
    levels = {role: e for role, e in levels.items() if role in wide.key or not cells.get(role)}
    value = _value_role(wide, "flow" in levels or bool(cells.get("flow")), kind, reading)
    check_shape(len(cells) * len(spread), len(others) + len(levels) + 1, reading)
    reading.facts.append(f"{counted(len(spread), 'column')} by {listed(levels)}")
    reading.roles |= {column.header: f"{value} by {' and '.join(levels)}" for column in spread}
    reading.remarks += [label for column in spread[:100] for label in column.levels]
    rows = np.repeat(np.arange(len(cells)), len(spread))
    codes = np.tile(np.arange(len(spread), dtype=np.int32), len(cells))
    keys = [Column(key, codes, text_array(e), from_headers=True) for key, e in levels.items()]
    keys = [replace(e, role=e.header * (e.header in kind.roles)).respelt(e.texts) for e in keys]
    columns = [*(column.take(rows) for column in others), *keys, _stacked(spread, value)]
    return Cells(columns, cells.rows[rows])


def _value_role(wide: Wide, has_directions: bool, kind: Kind, reading: Reading) -> str:
    options = kind.numbers or ("place",)
    if "flow" in kind.roles and (has_directions or not wide.value):
        return "count"
    if wide.value in options or (not wide.value and len(options) == 1):
        return wide.value or options[0]
    problem = f"The table has a column for each {listed(wide.key) or 'period'}, and does not say "
    answers = [offer(each, wide={"key": wide.key, "value": each}) for each in options[:2]]
    raise reading.question(f"{problem}whether they hold {' or '.join(options[:2])}.", answers)


def _spread(cells: Cells, wide: Wide, kind: Kind, reading: Reading) -> tuple[list[int], Columns]:
    """The positions of the columns that hold the values, and the columns that describe the rows."""
    asked = [column_meant(key, cells, reading) for key in reading.mapping.where]
    given = (*reading.mapping.columns, *reading.mapping.fixed)
    free = {at: e for at, e in enumerate(cells.columns) if wide.key or e.levels}
    free = {at: e for at, e in free.items() if e.role not in given and id(e) not in map(id, asked)}
    free = {at: e for at, e in free.items() if not (is_unnamed(e) and _holds_flags(e))}
    if wide.columns:
        kept = chosen([each.header for each in free.values()], wide.columns, "the headers", reading)
        free = {at: column for (at, column), keep in zip(free.items(), kept, strict=True) if keep}
    named = {folded(header) for header in (wide.columns and wide.columns.among) or []}
    counts_people = bool({*kind.numbers} & {*HEAD_COUNTS})
    values = {at for at, e in free.items() if _holds_values(e, wide.key, bool(kind.numbers))}
    values -= {at for at in values if counts_people and holds_no_people(free[at])}
    positions = [at for at, each in free.items() if at in values or folded(each.header) in named]
    positions = [at for at in positions if not is_outer_total(free[at])] or positions
    if not positions:
        setting = f"wide: {{key: {listed(wide.key)}, columns: [HEADER, ...]}}"
        problem = f"No columns of numbers by {listed(wide.key)} were found."
        raise reading.refusal(problem, f"To name them, {reading.option(setting)}.")
    taken = set(positions)
    skipped = [column for at, column in free.items() if at not in taken and not column.role]
    skipped = [column for column in skipped if column.levels or not describes_rows(column.header)]
    if numeric := [column.header for column in skipped if looks_numeric(column)]:
        reading.notice(f"Did not read {counted(len(numeric), 'column')}: {quoted(*numeric)}.")
    others = [column for at, column in enumerate(cells.columns) if at not in taken]
    return positions, [column for column in others if column.role or not column.levels]


def _holds_flags(column: Column) -> bool:
    """Or nothing at all. Eurostat has such a column beside each column of numbers."""
    return all(re.fullmatch("([bcdefimnpruz]{1,3})?", text) for text in column.distinct())


def _holds_values(column: Column, keys: list[str], holds_numbers: bool) -> bool:
    header = column.header
    if column.role or (describes_rows(header) and not column.levels):
        return False
    if len(keys) == 1 and keys[0] in TIMES and not column.levels:
        is_named = any(dates.is_part_of_a_year(header, unit) for unit in ("month", "quarter"))
        return (is_named or any(map(str.isdigit, header))) and not is_unnamed(column)
    if is_unnamed(column) and column.empty().all():
        return False
    return not holds_numbers or looks_numeric(column) or bool(column.empty().all())


def _check_headers(
    spread: list[Column], levels: _Levels, others: Columns, kind: Kind, reading: Reading
) -> None:
    if levels is None:
        raise _wrong_keys(spread, reading)
    labels = [tuple(map(folded, each)) for each in zip(*levels.values(), strict=True)]
    counts = Counter(labels)
    for column, label in zip(spread, labels, strict=True):
        if is_unnamed(column) or counts[label] > 1:
            problem = f"Each {listed(levels)} needs a header of its own, and "
            mend = f"For a header of several rows, {reading.option('header_row: [4, 5]')}; or "
            mend += "choose the columns with `wide.columns`."
            raise reading.refusal(f"{problem}{quoted(column.header)} has none.", mend)
    keyed = any(column.role and column.role not in reading.mapping.fixed for column in others)
    for column in others:
        if (is_unnamed(column) and not keyed) and not _holds_flags(column):
            number = "".join(filter(str.isdigit, column.header))
            problem = f"The table does not say what {column.header} holds, such as "
            answers = [offer(f"the {e}", columns={e: number}) for e in kind.keys if e not in levels]
            is_lone = len(column.texts) == 1 and kind.is_demographic
            raise reading.question(f"{problem}{quoted(column.at(0))}.", answers, proposal=is_lone)


def _wrong_keys(spread: list[Column], reading: Reading) -> InputError:
    labels = spread[0].levels or (spread[0].header,)
    keys = listed(["nationality", "cohort", "place", "sex", "date"][: len(labels)])
    header = f"The header has {counted(len(labels), 'level')} ({quoted(*labels)})"
    mend = f"To name them from the top, in your own order, {reading.option(f'wide: [{keys}]')}."
    return reading.refusal(f"{header}, and `wide` does not say what each is.", mend)


def _stacked(spread: list[Column], role: str) -> Column:
    sizes = [len(column.texts) for column in spread]
    offsets = np.cumsum([0, *sizes[:-1]])
    codes = (np.stack([column.codes for column in spread], axis=1) + offsets).ravel()
    texts = pa.concat_arrays([column.texts for column in spread])
    if all(column.numbers is None for column in spread):
        return Column(role, codes, texts, role=role).respelt(texts)
    numbers = [np.full(len(e.texts), np.nan) if e.numbers is None else e.numbers for e in spread]
    return Column(role, codes, texts, np.concatenate(numbers), role)


def with_joined_levels_parted(cells: Cells, by_sex: bool = True) -> Cells:
    """Headers such as "Alabama!!Estimate" and "2023_male_0-19" hold several levels in one."""
    parts = {each.header: _parts(each.header) for each in cells.columns if not each.levels}
    parts = {header: each for header, each in parts.items() if each[1] or any(each[2:])}
    varies = [len({*level} - {""}) > 1 for level in zip(*parts.values(), strict=True)]
    if 2 * sum(map(dates.is_period, parts)) > len(parts):
        parts, varies = {}, []
    if varies[1:2] == [True]:
        parts = {header: each for header, each in parts.items() if each[1]}
    if any(each[3] for each in parts.values()) and not any(e[0] and e[3] for e in parts.values()):
        parts = {header: ("", e[1], e[2], e[3] or e[0]) for header, e in parts.items()}  # "other"
    is_used = [any(level) for level in zip(*parts.values(), strict=True)]
    is_joined = sum(is_used) > 1 and (varies[1] or (by_sex and varies[2]))
    columns = []
    for column in cells.columns:
        *upper, lowest = column.levels or (column.header,)
        if "!!" in lowest:
            column = replace(column, levels=(*upper, *_census_levels(lowest)))
        elif is_joined and column.header in parts and not column.levels:
            own = zip(parts[column.header], is_used, strict=True)
            column = replace(column, levels=tuple(part or "Total" for part, used in own if used))
        columns.append(column)
    return cells.with_columns(columns)


def _parts(header: str) -> tuple[str, str, str, str]:
    """What a header says besides a period, a sex and ages, and then those."""
    is_label = describes_rows(header) and not names_any(header, ("count", "population"))
    if is_label or len(header) > 300 or dates.is_period(header):
        return "", header * dates.is_period(header), "", ""
    found = [each for each in _PERIOD.findall(header) if dates.is_period(each)]
    period = found[0] if len(found) == 1 else ""
    words = re.findall(f"[^{_BETWEEN}]+", header.replace(period, " ") if period else header)
    both = [word for word in words if names_a_total(word) or word == "Persons"]
    sexes = list(filter(is_sex, words)) or both[-1:]
    words = [word for word in words if word not in sexes[:1]]
    for start, end in sorted(combinations(range(len(words[:9]) + 1), 2), key=lambda e: e[0] - e[1]):
        if (age := " ".join(words[start:end])) and (sexes or not age.isdigit()) and age_band(age):
            return " ".join(words[:start] + words[end:]), period, "".join(sexes[:1]), age
    return " ".join(words), period, "".join(sexes[:1]), ""


def _census_levels(header: str) -> tuple[str, str]:
    parts = header.split("!!")
    measures = [part for part in parts if NO_PEOPLE.search(part) or part == "Estimate"]
    labels = [part for part in parts if part not in measures]
    return " ".join(measures), labels[-1] if labels else ""


def is_outer_total(column: Column) -> bool:
    """A total that stands over several levels, as "2023 Total" beside the months of 2023."""
    top, *lower = column.levels or ("",)
    return bool(lower) and names_a_total(top) and set(lower) <= {"", top} - {"Total"}


def keyed_levels(spread: Columns, keys: Sequence[str], kind: Kind) -> dict[str, Level] | None:
    """The labels of the columns, by role. `keys` go to the levels that do not explain themselves.

    None if the keys are too few to tell the columns apart, or too many.
    """
    levels = _levels(spread)
    if len(keys) == len(levels):
        return dict(zip(keys, levels, strict=True))
    roles = [role_of(level) for level in levels]
    times = [at for at, role in enumerate(roles) if role in TIMES]
    for key in keys:
        if key in TIMES and key not in roles and times:
            roles[times.pop()] = key
    known = {role: level for role, level in zip(roles, levels, strict=True) if role}
    open_keys = [key for key in keys if key not in known]
    rest = [level for role, level in zip(roles, levels, strict=True) if role is None]
    if len(rest) < len(open_keys):
        rest = [level for role, level in zip(roles, levels, strict=True) if not role]
    # Upper levels may only group the lower, as continents do countries. Without a key, a level
    # that is not understood may as well part people from households.
    for taken in reversed(list(combinations(rest, len(open_keys)))):
        keyed = known | dict(zip(open_keys, taken, strict=True))
        if len(set(zip(*keyed.values(), strict=True))) == len(spread) and (keys or _group(rest)):
            return keyed
    # Other levels become columns that are not used, which are held against their totals.
    parted = [level for level in rest if not _group([level])]
    is_checked = kind.is_demographic or (len(parted) == 1 and any(map(names_a_total, parted[0])))
    if not keys and known and is_checked:
        keyed = known | {f"group {n or ''}".strip(): level for n, level in enumerate(parted)}
        return keyed if len(set(zip(*keyed.values(), strict=True))) == len(spread) else None
    return None


def _group(levels: list[Level]) -> bool:
    return all(len({label for label in level if not names_a_total(label)}) < 2 for level in levels)


def _levels(spread: Columns) -> list[Level]:
    """Where a lower row is empty, the label above it stands in."""
    depth = max(len(column.levels) for column in spread) or 1
    labelled = []
    for column in spread:
        labels = list(column.levels if len(column.levels) == depth else [column.header] * depth)
        for at in range(1, depth):
            labels[at] = labels[at] or labels[at - 1]
        labelled.append(labels)
    return [_telling_parts(list(level)) for level in zip(*labelled, strict=True)]


def _telling_parts(level: Level) -> Level:
    """Of "Migrants (male)" and "Migrants (female)", the words that differ, if they are known."""
    distinct = {label: re.findall(r"[^\s(),;:]+", label) for label in level}
    if not 1 < len(distinct) <= 4:
        return level
    common = set.intersection(*map(set, distinct.values()))
    short = {label: " ".join(w for w in e if w not in common) for label, e in distinct.items()}
    is_clear = common and all(short.values()) and role_of(list(short.values())) in ("sex", "flow")
    return [short[label] for label in level] if is_clear else level


def role_of(level: Sequence[str]) -> str | None:
    """Empty for a level that tells nothing, and None for one of labels that are not understood."""
    labels = {label for label in level if not names_a_total(label)}
    if not labels:
        return ""
    if all(map(dates.is_period, labels)):
        return "year" if all(len(label) == 4 for label in labels) else "date"
    for unit in ("month", "quarter"):
        if all(dates.is_part_of_a_year(label, unit) for label in labels):
            return unit
    if all(map(direction, labels)):
        return "flow"
    if all(map(is_sex, labels - {"Persons"})) and labels != {"Persons"}:
        return "sex"
    ages = [e for e in labels if age_band(e) and (len(labels) > 60 or not e.isdigit())]
    if 1.25 * len(ages) > len(labels) > 1:
        return "cohort"
    is_count = all(tier(label, "count") is not None for label in labels)
    return "" if len(set(level)) == 1 or (is_count and len(labels) == 1) else None
