"""The period that each row covers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from migrasim.arrays import Bools
from migrasim.tables.cells import Cells, Column, group_numbers, text_array
from migrasim.tables.meaning.names import slug
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values import dates
from migrasim.tables.values.days import UNITS, Days, bounds


def period_roles(cells: Cells, reading: Reading) -> tuple[str, ...]:
    """The columns that give each row's period: those that the mapping names, or else the finest."""
    mapping = reading.mapping
    named = {*mapping.columns, *mapping.fixed, *(mapping.wide.key if mapping.wide else [])}
    choices = [("start", "end"), ("date",), ("year", "month", "day"), ("day",)]
    for unit in UNITS:
        column = cells.get(unit)
        has_year = column and column.matching(r"\d{4}|^\pL{3}-\d\d$").all()
        choices.append((unit,) if has_year else ("year", unit))
    choices += [("start",), ("year",), ("end",)]
    present = [roles for roles in choices if all(cells.get(role) for role in roles)]
    if present[:1] in ([("year",)], []) and (lone := cells.having(UNITS)):
        return (lone[0].role,)
    return next((roles for roles in present if named & {*roles} - {"year"}), (present or [()])[0])


def periods(cells: Cells, reading: Reading, *, by_spacing: bool) -> tuple[Days, Days]:
    """Each row's first and last day."""
    roles = period_roles(cells, reading)
    if roles == ("start", "end"):
        (start, _), (_, end) = bounds(cells.having(roles), cells, reading)
        _check_order(start, end, cells, reading)
        return start, end
    column = _joined(cells.having(roles))
    ((start, end),) = bounds([column], cells, reading)
    if (start != end).any():
        return start, end
    days, codes = np.unique(start, return_inverse=True)
    period = reading.mapping.period or (column.role if column.role in (*UNITS, "year") else None)
    if not period and slug(column.header).startswith("week"):
        period = "week_ending" if column.role == "end" else "week"
    if not period and by_spacing:
        period = _spacing(days, column, reading)
    spans = np.array([dates.around(day, period or "day") for day in days.tolist()], "datetime64[D]")
    return spans[codes, 0], spans[codes, 1]


def _joined(columns: Sequence[Column]) -> Column:
    """A year, and a month, week or quarter within it, as one column."""
    if len(columns) == 1:
        return columns[0]
    codes = group_numbers([column.codes for column in columns], len(columns[0].codes))
    firsts = np.unique(codes, return_index=True)[1]
    texts = [" ".join(re.sub(r"\.0$", "", column.at(i)) for column in columns) for i in firsts]
    header = ", ".join(column.header for column in columns)
    return replace(columns[-1], header=header, codes=codes, texts=text_array(texts), numbers=None)


def _spacing(days: Days, column: Column, reading: Reading) -> str | None:
    """The period for which single days stand, if they lie whole weeks or months apart."""
    months = days.astype("datetime64[M]")
    at_an_edge = (days == months).all() or ((days + 1).astype("datetime64[M]") != months).all()
    steps, gaps = np.diff(months).astype(int), np.diff(days).astype(int)
    if len(days) < 3:
        return None
    if at_an_edge or (steps.min() > 0 and len({day.day for day in days.tolist()}) == 1):
        period = {1: "month", 3: "quarter", 12: "year"}.get(int(steps.min()))
        if not period or not _fits_calendar(days, period):
            raise reading.refusal(
                f"The dates in {quoted(column.header)} lie months apart, and the periods that "
                "they stand for are not clear.",
                f"Give `start` and `end` columns, or {reading.option('period: month')} "
                "(or day, quarter, year).",
            )
    elif gaps.min() == 7 and not (gaps % 7).any():
        period = "week_ending" if column.role == "end" else "week"
    else:
        return None
    first, last = dates.around(days[0].item(), period)
    reading.notice(
        f"Read each date as a whole {period.removesuffix('_ending')}: {days[0]} is {first} to "
        f"{last}. If not, {reading.option('period: day')} (or week_ending)."
    )
    return period


def _fits_calendar(days: Days, period: str) -> bool:
    return period == "month" or all(day in dates.around(day, period) for day in days.tolist())


def _check_order(start: Days, end: Days, cells: Cells, reading: Reading) -> None:
    backwards: Bools = end < start
    if backwards.any():
        at = backwards.argmax()
        problem = f"The end, {end[at]}, is before the start, {start[at]}."
        raise reading.refusal(problem, "Correct the dates, or check `date_order`.", cells.rows[at])


def check_overlaps(start: Days, end: Days, series: Any, cells: Cells, reading: Reading) -> None:
    """Within each series, two periods must be the same or share no day."""
    order = np.lexsort((end, start, series))
    earlier, later = order[:-1], order[1:]
    same = (start[earlier] == start[later]) & (end[earlier] == end[later])
    clash = (series[earlier] == series[later]) & (start[later] <= end[earlier]) & ~same
    if clash.any():
        one, other = earlier[clash.argmax()], later[clash.argmax()]
        raise reading.refusal(
            f"The period {start[other]} to {end[other]} overlaps {start[one]} to {end[one]} in "
            f"row {cells.rows[one]}.",
            "`end` is the last day of a period, not the first of the next."
            if start[other] == end[one] > start[one]
            else "Correct the dates, or leave one kind of period out with `where`.",
            cells.rows[other],
        )
