"""Wide tables, with a column for each nationality, place or period, to one row for each cell."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from migrasim.exceptions import InputError, listed
from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.columns.counts import holds_no_people, is_unnamed, looks_numeric
from migrasim.tables.kinds import HEAD_COUNTS, TIMES, Kind
from migrasim.tables.layout.levels import (
    Level,
    is_outer_total,
    keyed_levels,
    role_of,
)
from migrasim.tables.limits import check_shape
from migrasim.tables.meaning.selecting import chosen, column_meant
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.source import Wide
from migrasim.tables.values import dates
from migrasim.tables.values.countries import are_countries
from migrasim.tables.values.labels import folded, names_a_total
from migrasim.tables.values.names import describes_rows, tier


def inferred_levels(cells: Cells, kind: Kind) -> Wide | None:
    """A header of several rows needs no mapping if they are periods, sexes or directions."""
    if kind.has_attributes:
        return None
    spread = [column for column in cells.columns if column.levels and not holds_no_people(column)]
    spread = [column for column in spread if _holds_values(column, [], bool(kind.numbers))]
    spread = [column for column in spread if not is_outer_total(column)] or spread
    return Wide(key=[]) if spread and keyed_levels(spread, []) else None


def inferred_layout(cells: Cells, kind: Kind) -> Wide | None:
    """Nor do headers of one row that are periods or sexes, or a matrix of pairs."""
    needs_pairs = "destination" in kind.required or not cells.having(kind.numbers)
    if needs_pairs and "destination" in kind.keys and not cells.get("destination"):
        return Wide(key=["destination"]) if len(cells.columns) > 2 else None
    if cells.having(kind.numbers) and not is_total_only(cells, kind):
        return None
    if kind.label_suffices or "birth_year" in kind.others:
        return None
    free = [column for column in cells.columns if not column.role]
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
    cells = cells.with_columns(
        replace(column, role="") if column.role in kind.numbers else column
        for column in cells.columns
    )
    if wide.key == ["destination"] and not cells.get("origin"):
        cells = cells.with_columns([replace(cells.columns[0], role="origin"), *cells.columns[1:]])
    positions, others = _spread(cells, wide, kind, reading)
    spread = [cells.columns[position] for position in positions]
    levels = keyed_levels(spread, wide.key)
    _check_headers(spread, levels, others, reading)
    assert levels is not None
    levels = {
        role: level for role, level in levels.items() if role in wide.key or not cells.get(role)
    }
    value = _value_role(wide, "flow" in levels or bool(cells.get("flow")), kind, reading)
    check_shape(len(cells) * len(spread), len(others) + len(levels) + 1, reading)
    reading.facts.append(f"{counted(len(spread), 'column')} by {listed(levels)}")
    reading.roles |= {column.header: f"{value} by {' and '.join(levels)}" for column in spread}
    reading.remarks += [label for column in spread[:100] for label in column.levels]
    rows = np.repeat(np.arange(len(cells)), len(spread))
    codes = np.tile(np.arange(len(spread), dtype=np.int32), len(cells))
    keys = [
        Column(key, codes, text_array(level), None, key * (key in kind.roles), True).relabelled(
            level
        )
        for key, level in levels.items()
    ]
    columns = [*(column.take(rows) for column in others), *keys, _stacked(spread, value)]
    return Cells(columns, cells.rows[rows])


def _value_role(wide: Wide, has_directions: bool, kind: Kind, reading: Reading) -> str:
    options = kind.numbers or ("place",)
    if "flow" in kind.roles and (has_directions or not wide.value):
        return "count"
    if wide.value in options or (not wide.value and len(options) == 1):
        return wide.value or options[0]
    key = wide.key[0] if len(wide.key) == 1 else f"[{listed(wide.key)}]"
    setting = f"wide: {{key: {key}, value: {options[0]}}}"
    raise reading.refusal(
        f"The table has a column for each {listed(wide.key) or 'period'}, and does not say whether "
        f"they hold {' or '.join(options[:2])}.",
        f"To say so, {reading.option(setting)}.",
    )


def _spread(
    cells: Cells, wide: Wide, kind: Kind, reading: Reading
) -> tuple[list[int], list[Column]]:
    """The positions of the columns that hold the values, and the columns that describe the rows."""
    asked = [column_meant(key, cells, reading) for key in reading.mapping.where]
    free = {
        position: column
        for position, column in enumerate(cells.columns)
        if column.role not in (*reading.mapping.columns, *reading.mapping.fixed)
        and not any(column is each for each in asked)
        and not (is_unnamed(column) and _holds_flags(column))
        and (wide.key or column.levels)
    }
    if wide.columns:
        kept = chosen([each.header for each in free.values()], wide.columns, "the headers", reading)
        free = {at: column for (at, column), keep in zip(free.items(), kept, strict=True) if keep}
    named = {folded(header) for header in (wide.columns and wide.columns.among) or []}
    counts_people = bool({*kind.numbers} & {*HEAD_COUNTS})
    positions = [
        position
        for position, column in free.items()
        if folded(column.header) in named
        or (
            _holds_values(column, wide.key, bool(kind.numbers))
            and not (counts_people and holds_no_people(column))
        )
    ]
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
    spread: list[Column],
    levels: dict[str, Level] | None,
    others: list[Column],
    reading: Reading,
) -> None:
    if levels is None:
        raise _wrong_keys(spread, reading)
    labels = [tuple(map(folded, each)) for each in zip(*levels.values(), strict=True)]
    counts = Counter(labels)
    for column, label in zip(spread, labels, strict=True):
        if is_unnamed(column) or counts[label] > 1:
            raise reading.refusal(
                f"Each {listed(levels)} needs a header of its own, and {quoted(column.header)} has "
                "none.",
                f"For a header of several rows, {reading.option('header_row: [4, 5]')}; or choose "
                "the columns with `wide.columns`.",
            )
    keyed = any(column.role and column.role not in reading.mapping.fixed for column in others)
    for column in others:
        if (is_unnamed(column) and not keyed) and not _holds_flags(column):
            number = "".join(filter(str.isdigit, column.header))
            raise reading.refusal(
                f"The table does not say what {column.header} holds, such as "
                f"{quoted(column.at(0))}.",
                f"To say so, {reading.option(f'columns: {{nationality: {number}}}')} "
                "(or place, cohort).",
            )


def _wrong_keys(spread: list[Column], reading: Reading) -> InputError:
    labels = spread[0].levels or (spread[0].header,)
    keys = listed(["nationality", "cohort", "place", "sex", "date"][: len(labels)])
    return reading.refusal(
        f"The header has {counted(len(labels), 'level')} ({quoted(*labels)}), and `wide` does not "
        "say what each is.",
        f"To name them from the top, in your own order, {reading.option(f'wide: [{keys}]')}.",
    )


def _stacked(spread: list[Column], role: str) -> Column:
    sizes = [len(column.texts) for column in spread]
    offsets = np.cumsum([0, *sizes[:-1]])
    codes = (np.stack([column.codes for column in spread], axis=1) + offsets).ravel()
    texts = pa.concat_arrays([column.texts for column in spread])
    if all(column.numbers is None for column in spread):
        return Column(role, codes, texts, role=role).respelt(texts)
    numbers = [
        np.full(size, np.nan) if column.numbers is None else column.numbers
        for column, size in zip(spread, sizes, strict=True)
    ]
    return Column(role, codes, texts, np.concatenate(numbers), role)
