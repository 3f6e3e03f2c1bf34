"""Write and style a workbook: a front sheet of text, and then a sheet for each table."""

import re
from collections.abc import Mapping, Sequence
from math import ceil, inf
from pathlib import Path
from typing import Any

import pandas as pd

from migrasim.tables.writing import new_workbook, write_cell
from migrasim.viz.translation import tr

_NAVY = "#0C2D48"
_TEXT_WIDTH = 110
_COLUMNS_PER_PAGE = 12
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": _NAVY},
    "topic": {"bold": True, "valign": "top", "text_wrap": True},
    "text": {"valign": "top", "text_wrap": True},
    "warning": {"valign": "top", "text_wrap": True, "bg_color": "#FFF4DC"},
    "label": {"bold": True, "bg_color": _NAVY, "font_color": "#FFFFFF", "valign": "top"},
    "count": {"num_format": "#,##0", "align": "right"},
    "share": {"num_format": "0.0%", "align": "right"},
}
_STYLES["head"] = _STYLES["label"] | {"text_wrap": True, "align": "center"}


def write_sheets(
    path: Path,
    title: str,
    front: Sequence[tuple[str, str, str]],
    tables: Mapping[str, pd.DataFrame],
    footer: str,
) -> None:
    """Write the file. Each row of `front` is a topic, a text and a style. NaN reads "hidden".

    An infinite number is left blank. A table's `attrs["formats"]` gives Excel's formats by header.
    """
    with new_workbook(path) as book:
        styles = {name: book.add_format(look) for name, look in _STYLES.items()}
        sheet = book.add_worksheet(tr("About"))
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, 24)
        sheet.set_column(1, 1, _TEXT_WIDTH)
        write_cell(sheet, 0, 0, title, styles["title"])
        for row, (topic, text, style) in enumerate(front, 2):
            lines = max(ceil(len(text) / _TEXT_WIDTH), ceil(len(topic) / 22))
            sheet.set_row(row, min(15 * lines + 6, 409))
            write_cell(sheet, row, 0, topic, styles["topic"])
            write_cell(sheet, row, 1, text, styles[style])
        for name, table in tables.items():
            name = _short_name(re.sub(r"[][:*?/\\']", " ", name))
            is_taken = name.lower() in (each.name.lower() for each in book.worksheets())
            own = {
                header: book.add_format(_STYLES["count"] | {"num_format": each})
                for header, each in table.attrs.get("formats", {}).items()
            }
            _write_table(book.add_worksheet(None if is_taken else name), table, styles, own)
        for sheet in book.worksheets():
            sheet.set_landscape()
            sheet.set_footer(f"&L{footer}&R&A, " + tr("page {n}", n="&P"))


def _short_name(name: str) -> str:
    """Fit a sheet's name into Excel's 31 letters, abbreviating it where it is longer."""
    # "By place, nationality, age" would fit, but its sheet of effects must have a like name.
    if len(name) > 31 or name.count(",") > 1:
        name = name.replace(tr("nationality"), tr("nat."))
    return name[:31]


def _write_table(
    sheet: Any, table: pd.DataFrame, styles: Mapping[str, Any], formats: Mapping[Any, Any]
) -> None:
    looks = []
    sheet.set_row(0, 48)
    for at, (header, column) in enumerate(table.items()):
        is_label = column.dtype.kind not in "iuf"
        width = max(column.str.len().max(), len(str(header))) + 4 if is_label else 14
        sheet.set_column(at, at, min(width, 42))
        write_cell(sheet, 0, at, header, styles["label" if is_label else "head"])
        usual = styles["share" if "%" in str(header) else "count"]
        looks.append(None if is_label else formats.get(header, usual))
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.repeat_columns(0)
    sheet.fit_to_pages(ceil(table.shape[1] / _COLUMNS_PER_PAGE), 0)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for row, cells in enumerate(table.itertuples(index=False, name=None), 1):
        for at, (cell, look) in enumerate(zip(cells, looks, strict=True)):
            if pd.isna(cell):
                cell = None if look in (None, styles["share"]) else tr("hidden")
            write_cell(sheet, row, at, None if cell == inf else cell, look)
