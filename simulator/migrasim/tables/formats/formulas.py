"""Errors and uncalculated formulas in an xlsx sheet, which its parser gives as blank or 0."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from migrasim.tables.cells import Cells
from migrasim.tables.columns.counts import holds_no_people
from migrasim.tables.formats.files import column_number
from migrasim.tables.reading import Kind, Reading, quoted, rows_named
from migrasim.tables.values.labels import GRAND, names_a_total
from migrasim.tables.values.names import names_any

NO_RESULT = "#FORMULA"
_CELL = re.compile(
    rb"<(?:\w+:)?c (?=[^<>]*+><(?:\w+:)?f[ >/]|[^<>]*?\bt=\"e\")([^<>]*+)(?<!/)>"
    rb"(<(?:\w+:)?f\b[^<>]*+>(?:[^<>]*+</(?:\w+:)?f>)?)?(?:<(?:\w+:)?v>([^<>]*+))?"
)
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')


def hidden_cells(data: bytes, sheet: str) -> Iterator[tuple[int, int, str]]:
    """Each one's row and column from 0, and its text."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.xml" not in archive.namelist():
        return
    book = archive.read("xl/workbook.xml")
    xml = archive.read(_part_of(sheet, book, archive))
    if not any(sign in xml for sign in (b't="e"', b"<f", b":f>", b":f ", b":f/")):
        return
    cells = _CELL.findall(xml)
    # Programs that cannot calculate store 0 or nothing, and ask the next one to calculate.
    is_blank = all(value in (b"", b"0") for _, formula, value in cells if formula)
    is_pending = is_blank and re.search(rb'fullCalcOnLoad="(1|true)"', book)
    for attributes, _, value in cells:
        if address := _ADDRESS.search(attributes):
            place = int(address[2]) - 1, column_number(address[1]) - 1
            if b't="e"' in attributes:
                yield *place, value.decode(errors="replace") or "#VALUE!"
            elif is_pending or not (value or b't="str"' in attributes):
                yield *place, NO_RESULT


def _part_of(sheet: str, book: bytes, archive: zipfile.ZipFile) -> str:
    sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
    entry = next(each for each in sheets if each.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    path = posixpath.normpath(posixpath.join("/xl", target))[1:]
    return next(name for name in archive.namelist() if name.lower() == path.lower())


def without_uncalculated(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    """Totals and columns that are not needed may lack their results. Nothing else may."""
    marked = f"^{NO_RESULT}$"
    if not any(column.matching(marked).any() for column in cells.columns):
        return cells
    pending = np.any([column.matching(marked) for column in cells.columns], axis=0)
    totals = pending & np.any([column.matching(GRAND) for column in cells.columns], axis=0)
    if totals.any() and not totals.all():
        reading.notice(f"Left out {rows_named(cells.rows[totals])} of totals with no results.")
        cells = cells.without(totals)
    whole = [column for column in cells.columns if not column.matching(marked).any()]
    asked = {*reading.mapping.where, *reading.mapping.columns.values()}
    has_numbers = any(names_any(column.header, kind.numbers) for column in whole)
    for column in cells.columns:
        if not (rows := column.matching(marked)).any():
            continue
        is_spare = has_numbers and not kind.has_attributes
        if names_any(column.header, kind.roles):
            is_spare = names_a_total(column.header) and len(whole) > 2
        is_spare |= holds_no_people(column)
        if not is_spare or column.header in asked:
            problem = f"The workbook holds no results for its formulas in {quoted(column.header)}."
            mend = "Open it in a spreadsheet program, let that calculate, and save it."
            raise reading.refusal(problem, mend, cells.row_of(rows))
        reading.notice(f"Left out {quoted(column.header)}, whose formulas have no results.")
    return cells.with_columns(whole)
