"""Columns of dates to days. What one cell leaves open, the others may settle."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from migrasim.errors import InputError
from migrasim.tables.cells import Cells, Column
from migrasim.tables.meaning.names import slug
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values import dates
from migrasim.tables.values.dates import Span

Days = np.ndarray[Any, np.dtype[np.datetime64]]

UNITS = ("week", "month", "quarter")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EPOCH = 719_163


def bounds(
    columns: Sequence[Column], cells: Cells, reading: Reading, *, years_only: bool = False
) -> list[tuple[Days, Days]]:
    """For each column, the first and last day of every cell; NaT where it is empty."""
    columns = [_without_times(column.as_text()) for column in columns]
    texts = list(dict.fromkeys(text for column in columns for text in column.distinct() if text))
    if (month := reading.mapping.year_starts) and not years_only:
        years = {text: dates.shifted_year(text, month) for text in texts}
        if years and all(years.values()):
            spans = {text: span for text, span in years.items() if span}
            reading.notice(f"Read {quoted(texts[0])} as {' to '.join(map(str, spans[texts[0]]))}.")
            return [(_days(column, spans, 0), _days(column, spans, 1)) for column in columns]
    unit = _unit(texts, columns[0], reading)
    readings = {order: _spans(texts, order, unit) for order in _orders(texts, reading)}
    whole = {order: spans for order, spans in readings.items() if len(spans) == len(texts)}
    if not whole:
        raise _not_a_date(texts[max(map(len, readings.values()))], columns, cells, reading)
    (order, spans), *rivals = whole.items()
    for rival, other in rivals:
        for text in texts:
            if other[text] != spans[text] and not (years_only and "ymd" not in whole):
                raise _two_ways(text, (order, rival), columns, cells, reading)
    _give_account(texts, order, columns[0], reading)
    return [(_days(column, spans, 0), _days(column, spans, 1)) for column in columns]


def _without_times(column: Column) -> Column:
    # To Statistics Netherlands KW is a quarter, and to Germans a week.
    if slug(column.header) == "perioden" and column.matching(r"^\d{4}KW0[1-4]$").all():
        return column.respelt(pc.replace_substring(column.texts, "KW0", "Q"))
    return column.respelt(pc.replace_substring_regex(column.texts, dates.TIME_OF_DAY, ""))


def _spans(texts: Sequence[str], order: str, unit: str) -> dict[str, Span]:
    """The spans of the texts, up to the first that cannot be read."""
    spans = {}
    for text in texts:
        if not (found := dates.span(text, order, unit)):
            break
        spans[text] = found
    return spans


def _days(column: Column, spans: dict[str, Span], side: int) -> Days:
    never = np.iinfo(np.int64).min
    days = [spans[text][side].toordinal() - _EPOCH if text else never for text in column.distinct()]
    return np.array(days, np.int64).view("datetime64[D]")[column.codes]


def _orders(texts: Sequence[str], reading: Reading) -> list[str]:
    if reading.mapping.date_order:
        return [reading.mapping.date_order]
    found = [match for text in texts if (match := dates.THREE_NUMBERS.fullmatch(text))]
    # Nobody writes the month first with dots.
    if all(match[2] == "." for match in found):
        return ["dmy"]
    return list(_ORDERS) if found[0][2] == "-" and len(found[0][4]) == 2 else ["dmy", "mdy"]


def _unit(texts: Sequence[str], column: Column, reading: Reading) -> str:
    """What the 02 of 2024-02 counts."""
    for said in ((reading.mapping.period or "").removesuffix("_ending"), column.role):
        if said in UNITS:
            return said
    found = [
        match
        for text in texts
        if (match := dates.YEAR_AND_NUMBER.fullmatch(text)) and not dates.SERIAL.fullmatch(text)
    ]
    pairs = [(int(match[1] or match[4]), int(match[2] or match[3])) for match in found]
    if pairs and all((year + 1) % 100 == number for year, number in pairs):
        raise reading.refusal(
            f"{quoted(found[0][0])} in {quoted(column.header)} may be a year that starts in "
            "another month than January.",
            f"If so, {reading.option('year_starts: April')}; or say `period: month` or `week`.",
        )
    above = {number for _, number in pairs if number > 12}
    # A lone 13 among months is more likely a slip than a week.
    if above and (len(above) > 1 or min(above) > 13):
        reading.notice(f"Read dates such as {quoted(found[0][0])} as ISO weeks.")
        return "week"
    return "month"


def _give_account(texts: Sequence[str], order: str, column: Column, reading: Reading) -> None:
    if match := next(filter(None, map(dates.THREE_NUMBERS.fullmatch, texts)), None):
        if (fact := f"dates with the {_ORDERS[order]}") not in reading.facts:
            reading.facts.append(fact)
        if len(match[4]) == 2:
            reading.notice(f"Read two-digit years, as in {quoted(match[0])}, as 1950 to 2049.")
    if serial := next(filter(dates.SERIAL.fullmatch, texts), None):
        day = dates.span(serial)
        reading.notice(
            f"Read numbers in {quoted(column.header)} as Excel's dates: "
            f"{serial} is {day and day[0]}."
        )


def _row_of(text: str, columns: Sequence[Column], cells: Cells) -> tuple[Column, int]:
    column = next(column for column in columns if text in column.distinct())
    return column, int(cells.rows[column.passing(text.__eq__).argmax()])


def _not_a_date(text: str, columns: Sequence[Column], cells: Cells, reading: Reading) -> InputError:
    column, row = _row_of(text, columns, cells)
    mend = (
        "Write it as 2023-01-31, 2023-W05, 2023-01, 2023-Q1 or 2023, between the years "
        f"{dates.FIRST_YEAR} and {dates.LAST_YEAR}."
    )
    if dates.THREE_NUMBERS.fullmatch(text):
        mend += " All dates must have day and month in one order, which `date_order` can give."
    elif dates.shifted_year(text, 1):
        mend += f" For a financial year, {reading.option('year_starts: April')}."
    elif dates.YEAR_AND_NUMBER.fullmatch(text):
        mend += f" For weeks, {reading.option('period: week')}."
    return reading.refusal(f"{quoted(text)} in {quoted(column.header)} is not a date.", mend, row)


def _two_ways(
    text: str, orders: tuple[str, str], columns: Sequence[Column], cells: Cells, reading: Reading
) -> InputError:
    column, row = _row_of(text, columns, cells)
    one, other = orders
    return reading.refusal(
        f"The date {quoted(text)} in {quoted(column.header)} is ambiguous: it may have the "
        f"{_ORDERS[one]} or the {_ORDERS[other]}.",
        f"For the {_ORDERS[one]}, {reading.option(f'date_order: {one}')}; or else say `{other}`.",
        row,
    )
