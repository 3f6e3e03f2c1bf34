"""xlsx, xls and ods workbooks to cells."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from migrasim.errors import InputError, suggest
from migrasim.tables.cells import Cells
from migrasim.tables.formats.frames import cell_text, mixed_column
from migrasim.tables.kinds import Kind
from migrasim.tables.limits import check_shape
from migrasim.tables.meaning.roles import header_scorer
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.values.labels import folded


def workbook_cells(data: bytes, kind: Kind, reading: Reading) -> Cells:
    from python_calamine import CalamineWorkbook

    with _damage_refused(reading):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        chosen = reading.mapping.sheet
        name = _named(book, chosen, reading) if chosen else _only_table(book, kind, reading)
        sheet = book.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        check_shape(top + sheet.height, left + sheet.width, reading, sheet=True)
        rows = sheet.to_python(skip_empty_area=False)
        _fill_merged(rows, getattr(sheet, "merged_cell_ranges", None) or [])
    reading.facts.append(f"sheet {quoted(name)}")
    columns = [mixed_column("", cells) for cells in zip(*rows, strict=True)]
    return Cells(columns, np.arange(1, len(rows) + 1))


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


def _only_table(book: Any, kind: Kind, reading: Reading) -> str:
    """The one visible sheet that holds anything, or else the one with known headers."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    names = [
        about.name
        for about in book.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]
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
    if len(tables) > 1:
        raise reading.refusal(
            f"The workbook has several sheets: {quoted(*tops)}.",
            f"To choose one, {reading.option(f'sheet: {tables[0]}')}.",
        )
    reading.notice(
        f"Read the sheet {quoted(tables[0])}, and left out "
        f"{counted(len(tops) - 1, 'other sheet')} without the table's headers."
    )
    return tables[0]


def _fill_merged(rows: list[list[Any]], ranges: list[Any]) -> None:
    """A label merged over several rows holds for each. A number still counts once."""
    for (top, left), (bottom, _) in ranges:
        if top < len(rows) and left < len(rows[top]):
            cell = rows[top][left]
            is_label = isinstance(cell, str) and not cell.replace(",", "").strip().isdigit()
            if is_label or left == 0:
                for row in rows[top + 1 : bottom + 1]:
                    row[left] = cell
