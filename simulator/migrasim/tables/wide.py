"""Wide tables, with a column for each nationality, place or period, to one row for each cell."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from migrasim.tables import dates
from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.kinds import TIMES, Kind
from migrasim.tables.labels import folded
from migrasim.tables.limits import check_shape
from migrasim.tables.names import ROLES, names_any, slug, tier
from migrasim.tables.numbers import looks_numeric
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.selecting import chosen, column_meant
from migrasim.tables.source import Wide

_DESCRIBING = [role for role in ROLES if role not in ("count", "arrivals", "exits", "moves")]
_CODE = re.compile(r"(?i)(^|[ _])(code|id|nr|no)$")


def is_unnamed(column: Column) -> bool:
    return bool(re.fullmatch(r"column \d+|Unnamed: \d+", column.header))


def evident_layout(cells: Cells, kind: Kind) -> Wide | None:
    """Headers that are all periods need no mapping, and nor does a matrix of pairs."""
    if "destination" in kind.keys and not cells.get("destination"):
        return Wide(key="destination") if len(cells.columns) > 2 else None
    if cells.having(kind.numbers) and not is_total_only(cells, kind):
        return None
    headers = [column.header for column in cells.columns if not column.role]
    periods = any(dates.span(each, unit="week") or dates.span(each, "mdy") for each in headers)
    if not periods or cells.having(TIMES) or kind.label_suffices or "birth_year" in kind.others:
        return None
    return Wide(key="date" if "date" in kind.times else "year")


def is_total_only(cells: Cells, kind: Kind) -> bool:
    return all(tier(column.header, "count") == 2 for column in cells.having(kind.numbers))


def melted(cells: Cells, wide: Wide, kind: Kind, reading: Reading) -> Cells:
    value = _value_role(cells, wide, kind, reading)
    cells = cells.with_columns(
        replace(column, role="") if column.role == value else column for column in cells.columns
    )
    if wide.key == "destination" and not cells.get("origin"):
        cells = cells.with_columns([replace(cells.columns[0], role="origin"), *cells.columns[1:]])
    positions = _spread(cells, wide, value in kind.numbers, reading)
    spread = [cells.columns[position] for position in positions]
    others = [cells.columns[i] for i in sorted({*range(len(cells.columns))} - {*positions})]
    _check_headers(spread, others, wide, reading)
    check_shape(len(cells) * len(spread), len(others) + 2, reading)
    reading.facts.append(f"{counted(len(spread), 'column')} by {wide.key}")
    rows = np.repeat(np.arange(len(cells)), len(spread))
    codes = np.tile(np.arange(len(spread), dtype=np.int32), len(cells))
    headers = text_array([column.header for column in spread])
    key = Column(wide.key, codes, headers, role=wide.key, from_headers=True)
    columns = [*(column.take(rows) for column in others), key, _stacked(spread, value)]
    return Cells(columns, cells.rows[rows])


def _value_role(cells: Cells, wide: Wide, kind: Kind, reading: Reading) -> str:
    options = kind.numbers or ("place",)
    if wide.value in options or (not wide.value and len(options) == 1):
        return wide.value or options[0]
    if "flow" in kind.roles and (cells.get("flow") or wide.key == "flow"):
        return "count"
    setting = f"wide: {{key: {wide.key}, value: {options[0]}}}"
    raise reading.refusal(
        f"The table has a column for each {wide.key}, and does not say whether they hold "
        f"{' or '.join(options[:2])}.",
        f"To say so, {reading.option(setting)}.",
    )


def _spread(cells: Cells, wide: Wide, holds_numbers: bool, reading: Reading) -> list[int]:
    """The positions of the columns that hold the values."""
    asked = [column_meant(key, cells, reading) for key in reading.mapping.where]
    free = [
        position
        for position, column in enumerate(cells.columns)
        if column.role not in (*reading.mapping.columns, *reading.mapping.fixed)
        and not any(column is each for each in asked)
        and not (is_unnamed(column) and column.empty().all())
    ]
    if wide.columns:
        headers = [cells.columns[position].header for position in free]
        kept = chosen(headers, wide.columns, "the headers", reading)
        free = [position for position, keep in zip(free, kept, strict=True) if keep]
    named = {folded(header) for header in (wide.columns and wide.columns.among) or []}
    positions = [
        position
        for position in free
        if folded(cells.columns[position].header) in named
        or _holds_values(cells.columns[position], wide.key, holds_numbers)
    ]
    if not positions:
        setting = f"wide: {{key: {wide.key}, columns: [HEADER, ...]}}"
        problem = f"No columns of numbers by {wide.key} were found."
        raise reading.refusal(problem, f"To name them, {reading.option(setting)}.")
    skipped = [
        cells.columns[i] for i in sorted({*free} - {*positions}) if not cells.columns[i].role
    ]
    if numeric := [column.header for column in skipped if looks_numeric(column)]:
        reading.notice(f"Did not take {quoted(*numeric)} for a {wide.key}.")
    return positions


def _holds_values(column: Column, key: str, holds_numbers: bool) -> bool:
    header = column.header
    # Codes such as TO (Tonga) and ID (Indonesia) are labels here, and no synonyms.
    is_code = (
        len(header) <= 3 and header.isupper() and slug(header) not in ("sex", "age", "gkz", "gcd")
    )
    describes = _CODE.search(header) or names_any(header, _DESCRIBING)
    if column.role or (describes and not is_code):
        return False
    if key in TIMES:
        return any(map(str.isdigit, header)) and not is_unnamed(column)
    return not holds_numbers or looks_numeric(column) or bool(column.empty().all())


def _check_headers(
    spread: list[Column], others: list[Column], wide: Wide, reading: Reading
) -> None:
    counts = Counter(folded(column.header) for column in spread)
    for column in spread:
        if is_unnamed(column) or counts[folded(column.header)] > 1:
            raise reading.refusal(
                f"Each {wide.key} needs a header of its own, and {quoted(column.header)} has none.",
                "Join a header of several rows into one, or check `header_row` and `wide.columns`.",
            )
    keyed = any(column.role and column.role not in reading.mapping.fixed for column in others)
    for column in others:
        if is_unnamed(column) and not keyed and not column.empty().all():
            number = "".join(filter(str.isdigit, column.header))
            raise reading.refusal(
                f"The table does not say what {column.header} holds, such as "
                f"{quoted(column.at(0))}.",
                f"To say so, {reading.option(f'columns: {{nationality: {number}}}')} "
                "(or place, cohort).",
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
