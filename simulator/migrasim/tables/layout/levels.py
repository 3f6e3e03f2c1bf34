"""What the rows of a wide table's header stand for: periods, sexes, directions, or labels."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

from migrasim.tables.cells import Cells, Column
from migrasim.tables.kinds import TIMES
from migrasim.tables.values import dates
from migrasim.tables.values.labels import names_a_total
from migrasim.tables.values.names import NO_PEOPLE, describes_rows, direction, tier
from migrasim.tables.values.sexes import is_sex

Level: TypeAlias = list[str]
"""One label for each column of values."""

_WITH_A_PERIOD = re.compile(
    r"(\D+?)(?:[ _,(-]+|(?<=[A-Z]{5}))((?:\d\d?[./]){0,2}\d{4}(?:[-MQKW]+\d\d?){0,2})\)?"
)


def with_joined_levels_parted(cells: Cells) -> Cells:
    """Headers such as "Alabama!!Estimate" and "Population 2023" hold two levels in one."""
    dated = [None if column.levels else _with_a_period(column.header) for column in cells.columns]
    by_period = len({match[2] for match in dated if match and dates.is_period(match[2])}) > 1
    columns = []
    for column, match in zip(cells.columns, dated, strict=True):
        *upper, lowest = column.levels or (column.header,)
        if "!!" in lowest:
            column = replace(column, levels=(*upper, *_census_levels(lowest)))
        elif match and by_period:
            column = replace(column, levels=match.groups())
        columns.append(column)
    return cells.with_columns(columns)


def _with_a_period(header: str) -> re.Match[str] | None:
    is_label = describes_rows(header) and tier(header, "count") is None
    return None if is_label or dates.is_period(header) else _WITH_A_PERIOD.fullmatch(header[:300])


def _census_levels(header: str) -> tuple[str, str]:
    parts = header.split("!!")
    measures = [part for part in parts if NO_PEOPLE.search(part) or part == "Estimate"]
    labels = [part for part in parts if part not in measures]
    return " ".join(measures), labels[-1] if labels else ""


def is_outer_total(column: Column) -> bool:
    """A total that stands over several levels, as "2023 Total" beside the months of 2023."""
    top, *lower = column.levels or ("",)
    return bool(lower) and names_a_total(top) and set(lower) <= {"", top}


def keyed_levels(spread: Sequence[Column], keys: Sequence[str]) -> dict[str, Level] | None:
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
    for chosen in reversed(list(combinations(rest, len(open_keys)))):
        keyed = known | dict(zip(open_keys, chosen, strict=True))
        if len(set(zip(*keyed.values(), strict=True))) == len(spread) and (keys or _group(rest)):
            return keyed
    # A level that has a total of its own can be held against that, and so be summed over.
    parted = [level for level in rest if not _group([level])]
    if not keys and known and len(parted) == 1 and any(map(names_a_total, parted[0])):
        keyed = known | {"group": parted[0]}
        return keyed if len(set(zip(*keyed.values(), strict=True))) == len(spread) else None
    return None


def _group(levels: list[Level]) -> bool:
    return all(len({label for label in level if not names_a_total(label)}) < 2 for level in levels)


def _levels(spread: Sequence[Column]) -> list[Level]:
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
    short = {
        label: " ".join(w for w in parts if w not in common) for label, parts in distinct.items()
    }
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
    if all(map(is_sex, labels)):
        return "sex"
    is_count = all(tier(label, "count") is not None for label in labels)
    return "" if len(set(level)) == 1 or (is_count and len(labels) == 1) else None
