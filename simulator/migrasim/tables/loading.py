"""A source of any format to cells under their headers."""

from pathlib import Path

import pandas as pd

from migrasim.tables.cells import Cells
from migrasim.tables.formats.delimited import delimited_cells
from migrasim.tables.formats.files import file_bytes, is_workbook
from migrasim.tables.formats.frames import frame_cells, parquet_cells
from migrasim.tables.formats.jsonstat import is_jsonstat, jsonstat_cells
from migrasim.tables.formats.pcaxis import is_pcaxis, pcaxis_cells
from migrasim.tables.formats.sdmx import with_sdmx_undone
from migrasim.tables.formats.workbooks import workbook_table
from migrasim.tables.kinds import Kind
from migrasim.tables.layout.finding import table_in
from migrasim.tables.reading import Reading, rows_named

Base = str | Path | None


def loaded(kind: Kind, base: Base, reading: Reading) -> Cells:
    return with_sdmx_undone(_by_format(kind, base, reading), reading)


def _by_format(kind: Kind, base: Base, reading: Reading) -> Cells:
    if isinstance(reading.mapping.file, pd.DataFrame):
        return _without_empty_rows(frame_cells(reading.mapping.file), reading)
    data = file_bytes(base, reading)
    if is_workbook(data):
        return workbook_table(data, kind, reading)
    # Without a byte-order mark and the zeros of UTF-16, any text starts as ASCII would.
    start = data[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if is_jsonstat(start, data):
        return jsonstat_cells(data, kind, reading)
    if reading.mapping.sheet:
        raise reading.refusal("The file is not a workbook.", "Remove `sheet` from its mapping.")
    if data.startswith(b"PAR1"):
        return _without_empty_rows(parquet_cells(data, reading), reading)
    if is_pcaxis(start):
        return pcaxis_cells(data, kind, reading)
    return table_in(delimited_cells(data, kind, reading), kind, reading)


def _without_empty_rows(cells: Cells, reading: Reading) -> Cells:
    empty = cells.filled() == 0
    if empty.any():
        reading.notice(f"Left out {rows_named(cells.rows[empty])} with nothing in any cell.")
    return cells.without(empty)
