"""A file's bytes: found, measured and unpacked, and what a workbook's parser does not show."""

import gzip
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from migrasim.exceptions import InputError, suggest
from migrasim.paths import user_path
from migrasim.tables.cells import Cells
from migrasim.tables.columns.counts import holds_no_people
from migrasim.tables.limits import check_bytes, check_shape, check_unpacked
from migrasim.tables.reading import Kind, Reading, quoted, rows_named
from migrasim.tables.values.labels import GRAND, names_a_total
from migrasim.tables.values.names import names_any

_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
NO_RESULT = "#FORMULA"
_CELL = re.compile(
    rb"<(?:\w+:)?c (?=[^<>]*+><(?:\w+:)?f[ >/]|[^<>]*?\bt=\"e\")([^<>]*+)(?<!/)>"
    rb"(<(?:\w+:)?f\b[^<>]*+>(?:[^<>]*+</(?:\w+:)?f>)?)?(?:<(?:\w+:)?v>([^<>]*+))?"
)
_ADDRESS = re.compile(rb'\br="([A-Z]{1,3})(\d{1,7})"')


def file_bytes(base: str | Path | None, reading: Reading) -> bytes:
    data = _stored_bytes(base, reading)
    try:
        if data.startswith(_GZIP):
            reading.facts.append("gzip")
            # Measure first, so that nothing is kept of a file that unpacks without end.
            for _ in _pieces(gzip.GzipFile(fileobj=io.BytesIO(data)), 0, len(data), reading):
                pass
            data = gzip.decompress(data)
        if data.startswith(_ZIP):
            data = _unzipped(data, reading)
        if data.startswith(_ZIP):
            _check_workbook(data, reading)
    except InputError:
        raise
    except _DAMAGE:
        problem = "The file is damaged, cut short or locked with a password."
        raise reading.refusal(problem, "Save or download it again.") from None
    if not data or data.isspace():
        raise reading.refusal("The file is empty.")
    return data


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def _stored_bytes(base: str | Path | None, reading: Reading) -> bytes:
    if "://" in reading.name:
        raise reading.refusal("Web addresses are not read.", "Download the file and give its path.")
    try:
        path = Path(base or "") / user_path(reading.name)
        if not path.exists() and "\\" in reading.name:
            path = Path(base or "") / reading.name.replace("\\", "/")
        if not path.exists():
            beside = sorted(each.name for each in path.parent.glob("*.*"))
            raise reading.refusal("There is no such file.", suggest(path.name, beside))
        if not path.is_file():
            raise reading.refusal("This is a folder or a device, not a file.")
        check_bytes(path.stat().st_size, reading)
        return path.read_bytes()
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise reading.refusal(f"The file cannot be read: {reason}.") from None


def _pieces(stream: Any, size: int, packed_size: int, reading: Reading) -> Iterator[bytes]:
    while piece := stream.read(1 << 22):
        size += len(piece)
        check_unpacked(size, packed_size, reading)
        yield piece


def _unzipped(data: bytes, reading: Reading) -> bytes:
    """A workbook as it is, or the one file in an archive."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(part.file_size for part in archive.infolist()), len(data), reading)
    if _WORKBOOK_PARTS.intersection(archive.namelist()):
        return data
    names = [name for name in archive.namelist() if not re.search("/$|^__MACOSX/", name)]
    if len(names) != 1:
        problem = f"The archive does not hold exactly one file: {quoted(*names)}."
        raise reading.refusal(problem, "Unpack it, and name the table.")
    reading.facts.append("zip")
    return b"".join(_pieces(archive.open(names[0]), 0, len(data), reading))


def _check_workbook(data: bytes, reading: Reading) -> None:
    """The parser allots memory to every cell between a sheet's corners, however few are used."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(sum(part.file_size for part in archive.infolist()), len(data), reading)
    for part in archive.infolist():
        xml = b"".join(_pieces(archive.open(part), 0, len(data), reading))
        if part.filename == "content.xml":
            rows, columns, letters = ods_extent(xml)
            check_shape(rows, columns, reading, sheet=True)
            check_bytes(letters, reading)
        else:
            check_shape(*xlsx_extent(xml), reading, sheet=True)


# Cells that only have a style close at once, and take no memory.
_XLSX_CELL = re.compile(rb""" r=["']([A-Z]{1,7})(\d{1,12})["'][^<>/]{0,150}>""")
_ODS_TAG = re.compile(rb"<(?:table:(?:covered-)?table-(row|cell)|text:(s))(\s[^<>]*)?/?>")
_ODS_REPEATS = re.compile(rb"""(?:-repeated|text:c)\s*=\s*["']\+?(\d{1,19})""")


def xlsx_extent(xml: bytes) -> tuple[int, int]:
    """The last row and column that hold something."""
    rows, letters = 0, set()
    for cell in _XLSX_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    return rows, max(map(column_number, letters), default=0)


def column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))


def ods_extent(xml: bytes) -> tuple[int, int, int]:
    """The rows and columns of the largest sheet, and the bytes of text, repeats included."""
    extents = [_ods_sheet(sheet) for sheet in xml.split(b"</table:table>")]
    rows, columns, _ = max(extents, key=lambda extent: extent[0] * extent[1])
    return rows, columns, sum(extent[2] for extent in extents)


def _ods_sheet(xml: bytes) -> tuple[int, int, int]:
    row = column = rows = columns = size = copies = end = 0
    height = 1
    for tag in _ODS_TAG.finditer(xml):
        size += max(0, copies - 1) * (tag.end() - end)
        attributes, end = tag[3] or b"", tag.start()
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if tag[2]:
            size += repeats * max(1, copies)
        elif tag[1] == b"row":
            row, column, height, copies = row + repeats, 0, repeats, 0
        else:
            column += repeats
            copies = height * repeats if b"office:" in attributes else 0
            if copies:
                rows, columns = row, max(columns, column)
    return rows, columns, size + max(0, copies - 1) * (len(xml) - end)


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
