"""DataFrames and Parquet files to cells. Their headers are known, and their cells have types."""

import datetime
import decimal
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from migrasim.exceptions import listed
from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.limits import check_bytes, check_shape
from migrasim.tables.reading import Kind, Reading
from migrasim.tables.source import Wide
from migrasim.tables.values.labels import normal_label
from migrasim.tables.values.names import names_any

POWERS_OF_TEN = {"": 0, "units": 0, "tens": 1, "hundreds": 2, "thousands": 3, "millions": 6}


def frame_cells(frame: pd.DataFrame) -> Cells:
    """An index of plain integers numbers the rows; any other index is read as columns."""
    given = [each if isinstance(each, tuple) else [each] for each in frame.columns]
    labels = [[normal_label(cell_text(label)) for label in each] for each in given]
    headers = [" ".join(filter(None, each)) for each in labels]
    columns = [_column(header, frame.iloc[:, at]) for at, header in enumerate(headers)]
    levelled = zip(columns, labels, strict=True)
    columns = [replace(column, levels=tuple(e) * any(e[1:])) for column, e in levelled]
    index = frame.index
    numbered = pd.api.types.is_integer_dtype(index.dtype) and not index.hasnans
    is_matrix = len(index) == len(headers) and list(map(str, index)) == headers
    if numbered and index.name in (None, "row") and not is_matrix:
        return Cells(columns, index.to_numpy(np.int64))
    is_dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    named = [(at, e) for at, e in enumerate(index.names) if e is None or e not in frame.columns]
    values = [(cell_text(e) or "date" * is_dated, index.get_level_values(at)) for at, e in named]
    levels = [_column(header, pd.Series(each)) for header, each in values]
    return Cells(levels + columns, np.arange(len(frame)))


def pivoted_by(frame: pd.DataFrame, kind: Kind) -> Wide | None:
    """A pivoted frame says what its columns are."""
    names = [cell_text(name) for name in frame.columns.names]
    roles = [next((r for r in kind.keys + kind.times if names_any(e, [r])), "") for e in names]
    is_tidy = frame.columns.nlevels == 1 and any(header in kind.numbers for header in frame.columns)
    return Wide(key=list(filter(None, roles))) if any(roles) and not is_tidy else None


def parquet_cells(data: bytes, reading: Reading) -> Cells:
    import pyarrow.parquet as pq

    reading.facts.append("Parquet")
    try:
        about = pq.read_metadata(pa.BufferReader(data))
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        rows = max(about.num_rows, sum(group.num_rows for group in groups))
        check_shape(rows, about.num_columns, reading)
        check_bytes(sum(group.total_byte_size for group in groups), reading)
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=about.schema.names)
        table = file.read(use_threads=False)
        table.validate(full=True)
        # Without the metadata, an index that pandas stored is one more column.
        frame = table.to_pandas(ignore_metadata=True, date_as_object=False, use_threads=False)
    except (pa.ArrowException, OSError, UnicodeError, OverflowError, KeyError):
        problem = "The Parquet file is damaged or cut short."
        raise reading.refusal(problem, "Save or download it again.") from None
    frame.columns = ["" if name.startswith("__index_level_") else name for name in frame.columns]
    return replace(frame_cells(frame), rows=np.arange(1, len(frame) + 1))


def cell_text(cell: Any) -> str:
    """A typed cell as a file would spell it: the code 10101.0 is "10101"."""
    if isinstance(cell, str):
        return cell if cell.isascii() else cell.encode(errors="replace").decode()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def mixed_column(header: str, cells: Iterable[Any]) -> Column:
    """A column whose cells each have their own type, as in a workbook."""
    numbered: dict[tuple[str, bool], int] = {}
    keys = ((cell_text(e), isinstance(e, float | np.floating | decimal.Decimal)) for e in cells)
    codes = [numbered.setdefault(key, len(numbered)) for key in keys]
    numbers = np.array([float(text or "nan") if typed else np.nan for text, typed in numbered])
    texts = text_array([text for text, _ in numbered])
    known = None if np.isnan(numbers).all() else numbers
    return Column(header, np.array(codes, np.int32), texts, known).tidied()


def times_powers_of_ten(column: Column, numbers: Any, powers: Any, reading: Reading) -> Column:
    """`numbers` and `powers` go with the rows. Cells without a number keep their marks."""
    reading.facts.append(f"numbers times {listed(f'{10.0**p:,.15g}' for p in np.unique(powers))}")
    # In decimal, 1.001 thousands are exactly 1,001 people.
    rows = zip(column.strings(), numbers.tolist(), powers.tolist(), strict=True)
    cells = (t if np.isnan(n) else float(decimal.Decimal(repr(n)).scaleb(p)) for t, n, p in rows)
    return mixed_column(column.header, cells)


def _column(header: str, series: pd.Series) -> Column:
    if pd.api.types.is_datetime64_any_dtype(series.dtype):
        series = series.dt.tz_localize(None).dt.floor("D")
    try:
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
    except (TypeError, UnicodeError, pa.ArrowException):
        return mixed_column(header, series)
    values = pd.Series(distinct)
    if values.dtype.kind in "iuf":
        numbers = values.to_numpy(np.float64, na_value=np.nan)
        return Column(header, codes, _number_texts(values, numbers), numbers)
    if isinstance(values.dtype, pd.StringDtype) and values.dtype.storage != "python":
        texts = Column.of(header, pc.fill_null(pa.array(values), ""))
        return texts.take(codes)
    if values.dtype.kind == "M":
        days = np.datetime_as_string(values.to_numpy("datetime64[D]"))
        return Column(header, codes, text_array(np.where(days == "NaT", "", days).tolist()))
    return mixed_column(header, values.tolist()).take(codes)


def _number_texts(values: pd.Series, numbers: Any) -> pa.Array:
    exact = pa.array(values, from_pandas=True)
    # Arrow spells large whole floats with an exponent, which would spoil a code.
    if values.dtype.kind == "f":
        exact = pa.array(numbers, from_pandas=True)
        known = numbers[~np.isnan(numbers)]
        if (np.abs(known) < 2**53).all() and (known == np.floor(known)).all():
            exact = exact.cast(pa.int64())
    texts = pc.fill_null(exact.cast(pa.large_string()), "")
    return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
