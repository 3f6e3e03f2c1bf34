"""A workbook with a sheet for each period, as one table."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pyarrow as pa

from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column
from migrasim.tables.kinds import TIMES
from migrasim.tables.questions import Answer
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values import dates
from migrasim.tables.values.names import ROLES, names_any

_YEAR = re.compile(r"(?<![\d.,])(?:19|20)\d\d(?![\d]|[.,]\d)")


def which_sheet(problem: str, names: Iterable[str], reading: Reading) -> InputError:
    return reading.question(problem, [Answer(quoted(n), None, {"sheet": n}) for n in names])


def sheet_periods(
    names: Sequence[str], title_of: Callable[[str], str], reading: Reading
) -> dict[str, str]:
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


def dated(
    tables: Mapping[str, Cells], periods: Mapping[str, str], reading: Reading
) -> dict[str, Cells]:
    """Each table with its sheet's period, unless its own dates tell it from the others."""
    own = {name: _own_dates(cells) for name, cells in tables.items()}
    times = Counter(text for texts in own.values() for text in texts)
    repeated = [text for text, count in times.items() if count > 1]
    is_a_year_of_parts = len(times) == 1 and not any(map(str.isdigit, periods.values()))
    # Such sheets may be editions of one table.
    if repeated and not is_a_year_of_parts:
        problem = f"Several of the sheets {quoted(*tables)} hold {quoted(*sorted(repeated))}."
        raise which_sheet(problem, tables, reading)
    return {
        name: cells if own[name] and not repeated else _with_period(cells, periods[name])
        for name, cells in tables.items()
    }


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
    joined = [
        _joined(
            model,
            [keyed[name].get(key) or Column.constant("", "", len(tables[name])) for name in keyed],
        )
        for key, model in models.items()
    ]
    return Cells(joined, np.concatenate([cells.rows for cells in tables.values()]))


def _joined(model: Column, parts: Sequence[Column]) -> Column:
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
