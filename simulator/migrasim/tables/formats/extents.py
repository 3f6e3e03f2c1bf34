"""How far a sheet reaches, read from its XML without building it."""

import re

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
