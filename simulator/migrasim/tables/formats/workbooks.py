"""xlsx, xls and ods workbooks to cells. Sheets that are named by periods are one table."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import pairwise, takewhile
from pathlib import PurePath
from typing import Any

import numpy as np
import pyarrow as pa

from migrasim.exceptions import InputError, suggest
from migrasim.tables.cells import Cells, Column, Columns
from migrasim.tables.formats.files import hidden_cells, without_uncalculated
from migrasim.tables.formats.frames import cell_text, mixed_column
from migrasim.tables.layout.finding import table_in
from migrasim.tables.limits import check_shape
from migrasim.tables.meaning.roles import header_scorer
from migrasim.tables.reading import HEAD_COUNTS, TIMES, Kind, Reading, counted, offer, quoted
from migrasim.tables.values import dates
from migrasim.tables.values.labels import folded
from migrasim.tables.values.names import ROLES, describes_rows, names_any
from migrasim.tables.values.numbers import number_readings

_Periods = dict[str, str]  # by the names of sheets
_YEAR = re.compile(r"(?<![\d.,])(?:19|20)\d\d(?![\d]|[.,]\d)")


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
        grid = reading.once(("sheet", name), partial(_grid, book, data, name, reading))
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

    shown = [each for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
    return [each.name for each in shown if each.typ == SheetTypeEnum.WorkSheet]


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
    tops = {e: top for e in names if (top := book.get_sheet_by_name(e).to_python(nrows=50))}
    if len(tops) < 2:
        return next(iter(tops), book.sheet_names[0])
    known_headers = header_scorer(kind, reading.mapping)
    scores = {e: max(known_headers([*map(cell_text, row)]) for row in tops[e]) for e in tops}
    tables = [name for name, score in scores.items() if score >= min(2, max(scores.values()))]
    # A table of contents may have known headers too, but next to none of the numbers.
    numbers = {n: sum(type(e) in (int, float) for row in tops[n] for e in row) for n in tops}
    if not any(cell in kind.roles for row in tops[tables[0]] for cell in row):
        tables += [e for e in tops if e not in tables and numbers[e] > 2 * numbers[tables[0]]]
        tables.sort(key=lambda name: 2 * numbers[name] < max(numbers.values()))
    if len(tables) > 1:
        raise which_sheet(f"The workbook has several sheets: {quoted(*tops)}.", tables, reading)
    others = f"{counted(len(tops) - 1, 'other sheet')} without the table's headers"
    reading.notice(f"Read the sheet {quoted(tables[0])}, and left out {others}.")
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
                merged = f"A number that is merged over several rows of {quoted(headers[left][-1])}"
                reading.notice(f"{merged} counts once, in the first of them.")
        for row in rows[top + 1 : bottom + 1]:
            row[left] = cell


def _is_code(headers: list[str], further: list[Any], reading: Reading) -> bool:
    """By its header, or else as labels stand to the left of counts."""
    named = {header: role for role, header in reading.mapping.columns.items()}
    headers = [named.get(text, text) for text in headers]
    if any(names_any(text, HEAD_COUNTS) for text in headers):
        return False
    labels = [after for e, after in pairwise(further) if isinstance(e, str) and e[:1].isalpha()]
    is_before_a_label = any(number_readings(cell_text(after)) for after in labels)
    return is_before_a_label or any(map(describes_rows, headers))


def which_sheet(problem: str, names: Iterable[str], reading: Reading) -> InputError:
    return reading.question(problem, [offer(quoted(n), sheet=n) for n in names], proposal=True)


def sheet_periods(names: list[str], title_of: Callable[[str], str], reading: Reading) -> _Periods:
    """The period of each sheet, for the largest set of two or more that are named alike."""
    sets: dict[str, dict[str, str]] = {}
    for name in names:
        text = name.replace("_", " ").strip()
        if any(dates.is_part_of_a_year(text, unit) for unit in ("month", "quarter")):
            if not text.isdigit() and (year := _year(title_of(name), reading)):
                sets.setdefault("parts", {})[name] = f"{text} {year}"
        elif dates.is_period(text):
            shape = re.sub(r"\d+", lambda digits: "9" * max(len(digits[0]), 2), text)
            sets.setdefault(re.sub(r"[^\W\d]+", "a", shape), {})[name] = text
        elif len(years := _YEAR.findall(text)) == 1:
            sets.setdefault(text.replace(years[0], "").lower(), {})[name] = years[0]
    # From July to June, the title's year does not hold for every sheet.
    spans = [dates.span(text) or () for text in sets.get("parts", {}).values()]
    if spans not in (sorted(spans), sorted(spans, reverse=True)):
        return {}
    largest = sorted(sets.values(), key=len, reverse=True)
    # "Arrivals 2022" and "Exits 2022" are two tables.
    if not largest or len(largest[0]) < 2 or sum(len(each) > 1 for each in largest) > 1:
        return {}
    return largest[0] if len({*largest[0].values()}) == len(largest[0]) else {}


def _year(title: str, reading: Reading) -> str | None:
    """Of a sheet that is named by its month alone."""
    if year := reading.mapping.fixed.get("year"):
        return year
    if dates.TWO_YEARS.search(title):
        return None
    years = {*_YEAR.findall(title)} or {*_YEAR.findall(PurePath(reading.name).stem)}
    return years.pop() if len(years) == 1 else None


def dated(tables: dict[str, Cells], periods: _Periods, reading: Reading) -> dict[str, Cells]:
    """Each table with its sheet's period, unless its own dates tell it from the others."""
    own = {name: _own_dates(cells) for name, cells in tables.items()}
    times = Counter(text for texts in own.values() for text in texts)
    repeated = [text for text, count in times.items() if count > 1]
    is_a_year_of_parts = len(times) == 1 and not any(map(str.isdigit, periods.values()))
    # Such sheets may be editions of one table.
    if repeated and not is_a_year_of_parts:
        problem = f"Several of the sheets {quoted(*tables)} hold {quoted(*sorted(repeated))}."
        raise which_sheet(problem, tables, reading)
    undated = [name for name in tables if repeated or not own[name]]
    return {**tables} | {name: _with_period(tables[name], periods[name]) for name in undated}


def _own_dates(cells: Cells) -> set[str]:
    """In a column, or across the header."""
    columns = [column for column in cells.columns if names_any(column.header, TIMES)]
    texts = [text for column in columns for text in column.distinct() if re.search(r"\d{4}", text)]
    labels = [label for column in cells.columns for label in (column.header, *column.levels)]
    return {*texts, *filter(dates.is_period, labels)}


def _with_period(cells: Cells, period: str) -> Cells:
    header = "year" if period.isdigit() and len(period) == 4 else "date"
    return cells.with_columns([*cells.columns, Column.constant(header, period, len(cells))])


def stacked(tables: Mapping[str, Cells], reading: Reading) -> Cells:
    """Columns are matched by their headers. One that a sheet lacks is empty there."""
    keyed = {name: _by_header(cells) for name, cells in tables.items()}
    first = next(iter(keyed))
    models = {key: column for columns in keyed.values() for key, column in columns.items()}
    for name, columns in keyed.items():
        odd = [key[0] for key in sorted({*columns} ^ {*keyed[first]})]
        has_periods = any(_YEAR.search(header) for header in odd)
        if has_periods or 2 * len(odd) > len(models) or any(names_any(h, ROLES) for h in odd):
            problem = f"The sheets {quoted(first, name)} differ in the columns {quoted(*odd)}."
            raise which_sheet(problem, tables, reading)
    empty = {name: Column.constant("", "", len(cells)) for name, cells in tables.items()}
    joined = [_joined(models[e], [keyed[n].get(e) or empty[n] for n in keyed]) for e in models]
    return Cells(joined, np.concatenate([cells.rows for cells in tables.values()]))


def _joined(model: Column, parts: Columns) -> Column:
    offsets = np.cumsum([0, *(len(part.texts) for part in parts)])
    codes = np.concatenate([part.codes + at for part, at in zip(parts, offsets, strict=False)])
    texts = pa.concat_arrays([part.texts for part in parts])
    column = replace(model, codes=codes, texts=texts, numbers=None).respelt(texts)
    numbers = np.full(len(column.texts), np.nan)
    at = 0
    for part in parts:
        if part.numbers is not None:
            typed = ~np.isnan(part.floats())
            numbers[column.codes[at : at + len(typed)][typed]] = part.floats()[typed]
        at += len(part.codes)
    return column if np.isnan(numbers).all() else replace(column, numbers=numbers)


def _by_header(cells: Cells) -> dict[tuple[str, int], Column]:
    seen: Counter[str] = Counter()
    columns = {}
    for column in cells.columns:
        header = column.header.casefold()
        seen[header] += 1
        if header or not column.empty().all():
            columns[header, seen[header]] = column
    return columns
