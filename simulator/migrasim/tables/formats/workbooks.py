"""xlsx, xls and ods workbooks to cells."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from migrasim.exceptions import InputError, suggest
from migrasim.tables.cells import Cells
from migrasim.tables.formats.formulas import hidden_cells, without_uncalculated
from migrasim.tables.formats.frames import cell_text, mixed_column
from migrasim.tables.formats.sheets import dated, sheet_periods, stacked, which_sheet
from migrasim.tables.kinds import HEAD_COUNTS, TIMES, Kind
from migrasim.tables.layout.finding import table_in
from migrasim.tables.limits import check_shape
from migrasim.tables.meaning.roles import header_scorer
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.values.labels import folded
from migrasim.tables.values.names import describes_rows, names_any
from migrasim.tables.values.numbers import number_readings


def workbook_table(data: bytes, kind: Kind, reading: Reading) -> Cells:
    """The table in the chosen sheet, or in the only one, or in all that are named by periods."""
    from python_calamine import CalamineWorkbook

    mapping = reading.mapping
    with _damage_refused(reading):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = _visible(book)
        periods = sheet_periods(visible, lambda name: _title(book, name), reading)
        if mapping.sheet:
            names = [_named(book, mapping.sheet, reading)]
        elif periods and kind.times and not (kind.has_attributes or "person" in kind.keys):
            names = list(periods)
        else:
            names = [_only_table(book, visible, kind, reading)]
    reading.facts.append(f"sheet{'s' * (len(names) > 1)} {quoted(*names)}")
    tables, size = {}, 0
    for name in names:
        grid = _grid(book, data, name, reading)
        check_shape(size := size + len(grid), len(grid.columns), reading, sheet=True)
        try:
            tables[name] = without_uncalculated(table_in(grid, kind, reading), kind, reading)
        except InputError as error:
            if len(names) == 1:
                raise
            sheet = f"{reading.name}, sheet {quoted(name)}"
            raise InputError(*(replace(fault, file=sheet) for fault in error.faults)) from None
    is_told = len(names) == 1 and {*TIMES} & {*mapping.fixed, *mapping.columns}
    if names[0] in periods and not (is_told or kind.has_attributes):
        tables = dated(tables, periods, reading)
    if len(names) == 1:
        return tables[names[0]]
    reading.facts = list(dict.fromkeys(reading.facts))
    if others := [name for name in visible if name not in periods]:
        reading.notice(f"Read a sheet for each period, and left out {quoted(*others)}.")
    return stacked(tables, reading)


def _grid(book: Any, data: bytes, name: str, reading: Reading) -> Cells:
    with _damage_refused(reading):
        sheet = book.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        check_shape(top + sheet.height, left + sheet.width, reading, sheet=True)
        rows = sheet.to_python(skip_empty_area=False)
        if hidden := list(hidden_cells(data, name)):
            height = max(len(rows), *(row + 1 for row, _, _ in hidden))
            width = max(len(rows[0]) if rows else 0, *(column + 1 for _, column, _ in hidden))
            check_shape(height, width, reading, sheet=True)
            rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (height - len(rows))]
            for row, column, text in hidden:
                rows[row][column] = text
        _fill_merged(rows, sheet.merged_cell_ranges or [], reading)
    columns = [mixed_column("", cells) for cells in zip(*rows, strict=True)]
    return Cells(columns, np.arange(1, len(rows) + 1))


def _title(book: Any, name: str) -> str:
    """The rows at the top that hold one cell each."""
    rows = book.get_sheet_by_name(name).to_python(nrows=10)
    filled = ([cell_text(cell) for cell in row if cell != ""] for row in rows)
    return " ".join(" ".join(row) for row in takewhile(lambda row: len(row) < 2, filled))


def _visible(book: Any) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    return [
        about.name
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]


@contextmanager
def _damage_refused(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # The parser is written in Rust, and its panics do not derive from Exception.
    except BaseException as error:
        if "password" in str(error).lower():
            raise reading.refusal("The workbook has a password.", "Save it without.") from None
        problem = "The workbook is damaged or cut short."
        raise reading.refusal(problem, "Save or download it again.") from None


def _named(book: Any, chosen: str, reading: Reading) -> str:
    names: list[str] = book.sheet_names
    by_name = {folded(name): name for name in names}
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if name := by_name.get(folded(chosen)) or by_number.get(chosen):
        return name
    problem = f"There is no sheet {quoted(chosen)} among the {len(names)}, which count from 1."
    raise reading.refusal(problem, suggest(chosen, names))


def _only_table(book: Any, names: list[str], kind: Kind, reading: Reading) -> str:
    """The one visible sheet that holds anything, or else the one with known headers."""
    if len(names) == 1:
        return names[0]
    tops = {
        name: top for name in names if (top := book.get_sheet_by_name(name).to_python(nrows=50))
    }
    if len(tops) < 2:
        return next(iter(tops), book.sheet_names[0])
    known_headers = header_scorer(kind, reading.mapping)
    scores = {
        name: max(known_headers([cell_text(cell) for cell in row]) for row in top)
        for name, top in tops.items()
    }
    tables = [name for name, score in scores.items() if score >= min(2, max(scores.values()))]
    # A table of contents may have known headers too, but next to none of the numbers.
    numbers = {
        name: sum(type(e) in (int, float) for row in top for e in row) for name, top in tops.items()
    }
    if not any(cell in kind.roles for row in tops[tables[0]] for cell in row):
        tables += [e for e in tops if e not in tables and numbers[e] > 2 * numbers[tables[0]]]
        tables.sort(key=lambda name: 2 * numbers[name] < max(numbers.values()))
    if len(tables) > 1:
        raise which_sheet(f"The workbook has several sheets: {quoted(*tops)}.", tables, reading)
    reading.notice(
        f"Read the sheet {quoted(tables[0])}, and left out "
        f"{counted(len(tops) - 1, 'other sheet')} without the table's headers."
    )
    return tables[0]


def _fill_merged(rows: list[list[Any]], ranges: list[Any], reading: Reading) -> None:
    """A label or code merged over several rows holds for each. A count is counted once."""
    headers: dict[int, list[str]] = {}
    for (top, left), (bottom, _) in sorted(ranges):
        if top == bottom or top >= len(rows) or left >= len(rows[top]):
            continue
        cell, text = rows[top][left], cell_text(rows[top][left])
        if left and number_readings(text):
            if not headers.get(left):
                above = [row[left] for row in rows[: min(top, 50)] if isinstance(row[left], str)]
                headers[left] = [each for each in above if each and not number_readings(each)]
            if not headers[left]:
                continue
            if not _is_code(headers[left], rows[top][left + 1 :], reading):
                cell = 0.0
                reading.notice(
                    f"A number that is merged over several rows of {quoted(headers[left][-1])} "
                    "counts once, in the first of them."
                )
        for row in rows[top + 1 : bottom + 1]:
            row[left] = cell


def _is_code(headers: list[str], further: list[Any], reading: Reading) -> bool:
    """By its header, or else as labels stand to the left of counts."""
    named = {header: role for role, header in reading.mapping.columns.items()}
    headers = [named.get(text, text) for text in headers]
    if any(names_any(text, HEAD_COUNTS) for text in headers):
        return False
    is_before_a_label = any(
        isinstance(cell, str) and cell[:1].isalpha() and number_readings(cell_text(after))
        for cell, after in pairwise(further)
    )
    return is_before_a_label or any(map(describes_rows, headers))
