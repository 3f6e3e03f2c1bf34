"""A file's bytes: found, measured and unpacked. Its contents say what it is, not its suffix."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from migrasim.exceptions import InputError, suggest
from migrasim.paths import user_path
from migrasim.tables.limits import check_bytes, check_shape, check_unpacked
from migrasim.tables.reading import Reading, quoted

_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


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
