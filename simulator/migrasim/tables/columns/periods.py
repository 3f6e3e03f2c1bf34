"""Columns of dates to the period of each row. What one cell leaves open, the others may settle."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column, Columns, group_numbers, matches, text_array
from migrasim.tables.reading import Answer, Reading, offer, quoted
from migrasim.tables.values import dates
from migrasim.tables.values.dates import Span
from migrasim.tables.values.names import slug

UNITS = ("week", "month", "quarter")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_UP_TO_FOUR = r"^((?:19|20)\d\d)(?:[-/. ]?(KW|[-/.]) ?)?0?([1-4])$"
_LATE_MONTH = re.compile(r"\d{4}[-/.](0[5-9]|1[0-2])")
_SHIFTED_YEARS = [offer(f"years from {e}", year_starts=e) for e in ("April", "July", "October")]
_EPOCH = 719_163
Days = np.ndarray[Any, np.dtype[np.datetime64]]

_LONG_WEEKEND = 4
_PERIODS = {1: "month", 3: "quarter", 12: "year"}


def bounds(
    columns: Columns, cells: Cells, reading: Reading, *, years_only: bool = False
) -> list[tuple[Days, Days]]:
    """For each column, the first and last day of every cell; NaT where it is empty."""
    columns = [_in_usual_spelling(column.as_text(), reading) for column in columns]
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
    _report(texts, order, columns[0], reading)
    return [(_days(column, spans, 0), _days(column, spans, 1)) for column in columns]


def _in_usual_spelling(column: Column, reading: Reading) -> Column:
    """Without times of day and the prefixes of codes, and with quarters marked as such."""
    texts = pc.replace_substring_regex(column.texts, dates.TIME_OF_DAY, "")
    # Statistik Austria puts the name of a classification in front: KALW-202401, A10-2023.
    texts = pc.replace_substring_regex(texts, r"^[A-Z]*W[A-Z]*-(\d{4})(\d\d)$", r"\1W\2")
    texts = pc.replace_substring_regex(texts, r"^[A-Z]+\d*-(\d{5,8})$|^[A-Z]\d\d-(\d{4})$", r"\1\2")
    is_short = matches(texts, f"^$|{_UP_TO_FOUR}").all()
    if is_short and _are_quarters(texts.to_pylist(), column, reading):
        texts = pc.replace_substring_regex(texts, f"(?i){_UP_TO_FOUR}", r"\1Q\3")
    return column.respelt(texts)


def _each_period(*periods: str) -> list[Answer]:
    return [offer(f"{each}s", period=each) for each in periods]


def _are_quarters(texts: list[str], column: Column, reading: Reading) -> bool:
    """KW is a week to Germans and a quarter to the Dutch, and 2023-4 a month or a quarter."""
    found = [match for text in texts if (match := re.match(_UP_TO_FOUR, text, re.IGNORECASE))]
    said = reading.mapping.period or (column.role if column.role in UNITS else None)
    if said or not found:
        return said == "quarter"
    if slug(column.header) == "perioden" or all(len(match[0]) == 5 for match in found):
        return found[0][2] is None or found[0][2].isalpha()
    numbers, years = ({match[part] for match in found} for part in (3, 1))
    is_week = (found[0][2] or "").isalpha()
    if len(numbers) == 4 and (len(years) > 1 or (is_week and len(found[0][0]) == 8)):
        other = "week" if is_week else "month"
        problem = f"The periods in {quoted(column.header)}, such as {quoted(found[0][0])}, run "
        problem += f"from 1 to 4 in each year, so they may be quarters or {other}s."
        raise reading.question(problem, _each_period("quarter", other))
    return False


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
        # 2023-06 is no sixth quarter, but the one that holds June.
        if said in UNITS and not (said == "quarter" and any(map(_LATE_MONTH.fullmatch, texts))):
            return said
    plain = (text for text in texts if not dates.SERIAL.fullmatch(text))
    found = list(filter(None, map(dates.YEAR_AND_NUMBER.fullmatch, plain)))
    pairs = [(int(match[1] or match[4]), int(match[2] or match[3])) for match in found]
    if pairs and all((year + 1) % 100 == number for year, number in pairs):
        cell = f"{quoted(found[0][0])} in {quoted(column.header)}"
        problem = f"{cell} may be a year that starts in another month than January."
        raise reading.question(problem, [*_SHIFTED_YEARS, *_each_period("month", "week")])
    above = {number for _, number in pairs if number > 12}
    # A lone 13 among months is more likely a slip than a week.
    if above and (len(above) > 1 or min(above) > 13):
        reading.notice(f"Read dates such as {quoted(found[0][0])} as ISO weeks.")
        return "week"
    return "month"


def _report(texts: Sequence[str], order: str, column: Column, reading: Reading) -> None:
    if match := next(filter(None, map(dates.THREE_NUMBERS.fullmatch, texts)), None):
        if (fact := f"dates with the {_ORDERS[order]}") not in reading.facts:
            reading.facts.append(fact)
        if len(match[4]) == 2:
            reading.notice(f"Read two-digit years, as in {quoted(match[0])}, as 1950 to 2049.")
    if serial := next(filter(dates.SERIAL.fullmatch, texts), None):
        day = dates.span(serial)
        example = f"{serial} is {day and day[0]}"
        reading.notice(f"Read numbers in {quoted(column.header)} as Excel's dates: {example}.")


def _row_of(text: str, columns: Columns, cells: Cells) -> tuple[Column, int]:
    column = next(column for column in columns if text in column.distinct())
    return column, int(cells.rows[column.passing(text.__eq__).argmax()])


def _not_a_date(text: str, columns: Columns, cells: Cells, reading: Reading) -> InputError:
    column, row = _row_of(text, columns, cells)
    problem = f"{quoted(text)} in {quoted(column.header)} is not a date. Write it as 2023-01-31, "
    problem += f"2023-W05, 2023-01, 2023-Q1 or 2023, from {dates.FIRST_YEAR} to {dates.LAST_YEAR}."
    if dates.THREE_NUMBERS.fullmatch(text):
        problem += " All dates must have day and month in one order, which `date_order` can give."
    answers = _SHIFTED_YEARS * bool(dates.shifted_year(text, 1))
    answers += [offer("weeks", period="week")] * bool(dates.YEAR_AND_NUMBER.fullmatch(text))
    answers += [offer("the other rows", where={column.header: {"not": [text]}})]
    return reading.question(problem, answers[: 1 + 2 * (len(answers) > 2)], row)


def _two_ways(
    text: str, orders: tuple[str, str], columns: Columns, cells: Cells, reading: Reading
) -> InputError:
    column, row = _row_of(text, columns, cells)
    one, other = orders
    ways = f"it may have the {_ORDERS[one]} or the {_ORDERS[other]}"
    problem = f"The date {quoted(text)} in {quoted(column.header)} is ambiguous: {ways}."
    return reading.question(problem, [offer(_ORDERS[e], date_order=e) for e in orders], row)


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
        for at in np.flatnonzero(end < start)[:1]:
            problem = f"The end, {end[at]}, is before the start, {start[at]}."
            mend = "Correct the dates, or check `date_order`."
            raise reading.refusal(problem, mend, cells.rows[at])
        return start, end
    column = joined(cells.having(roles))
    ((start, end),) = bounds([column], cells, reading)
    if (start != end).any():
        return spaced_months(start, end, column, reading) if by_spacing else (start, end)
    days, codes = np.unique(start, return_inverse=True)
    period = reading.mapping.period or (column.role if column.role in (*UNITS, "year") else None)
    if not period and slug(column.header).startswith("week"):
        period = "week_ending" if column.role == "end" else "week"
    if not period and by_spacing:
        days, period = by_their_spacing(days, column, reading)
    spans = np.array([dates.around(day, period or "day") for day in days.tolist()], "datetime64[D]")
    return spans[codes, 0], spans[codes, 1]


def joined(columns: Columns) -> Column:
    """A year, and a month, week or quarter within it, as one column."""
    if len(columns) == 1:
        return columns[0]
    codes = group_numbers([column.codes for column in columns], len(columns[0].codes))
    firsts = np.unique(codes, return_index=True)[1]
    texts = [" ".join(re.sub(r"\.0$", "", column.at(i)) for column in columns) for i in firsts]
    header = ", ".join(column.header for column in columns)
    return replace(columns[-1], header=header, codes=codes, texts=text_array(texts), numbers=None)


def check_overlaps(start: Days, end: Days, series: Any, cells: Cells, reading: Reading) -> None:
    """Within each series, two periods must be the same or share no day."""
    order = np.lexsort((end, start, series))
    earlier, later = order[:-1], order[1:]
    same = (start[earlier] == start[later]) & (end[earlier] == end[later])
    clash = (series[earlier] == series[later]) & (start[later] <= end[earlier]) & ~same
    if clash.any():
        one, other = earlier[clash.argmax()], later[clash.argmax()]
        problem = f"The period {start[other]} to {end[other]} overlaps {start[one]} to {end[one]}"
        problem += f" in row {cells.rows[one]}."
        days, times = (end - start).astype(int) + 1, cells.having(period_roles(cells, reading))
        short, long = sorted(days[[one, other]])
        if len(times) == 1 and long > 2 * short:
            longer = times[0].take(days > 2 * short).distinct()
            choices = {"the short periods": {"not": longer}, "the long ones": longer}
            answers = [offer(label, where={times[0].header: e}) for label, e in choices.items()]
            raise reading.question(problem, answers, cells.rows[other])
        mend = "Correct the dates, or leave one kind of period out with `where`."
        if start[other] == end[one] > start[one]:
            mend = "`end` is the last day of a period, not the first of the next."
        raise reading.refusal(problem, mend, cells.rows[other])


def by_their_spacing(days: Days, column: Column, reading: Reading) -> tuple[Days, str | None]:
    """The period for which sorted days stand, and the days that mark each such period."""
    gaps = np.diff(days).astype(int)
    if len(days) < 2 or np.median(gaps) < 3:
        return days, None
    period = _months_apart(days)
    if not period and (weeks := _weeks_apart(days)) is not None:
        days, period = weeks, "week_ending" if column.role == "end" else "week"
    if not period:
        is_regular = len(days) > 3 and gaps.min() >= 3 and np.median(gaps) <= 1.2 * gaps.min()
        is_sparse = gaps.min() >= 28 and (len(days) > 2 or _at_an_edge(days))
        if is_regular or is_sparse or (gaps == 7).all():
            likely = "week" if gaps.min() < 28 else "month" if gaps.min() < 89 else "quarter"
            likely = "year" if gaps.min() > 360 else likely
            problem = f"The dates in {quoted(column.header)} lie {gaps.min()} days or more apart, "
            problem += "and their periods are not clear. Columns `start` and `end` can give any."
            raise reading.question(problem, _each_period(likely, "day"))
        return days, None
    first, last = dates.around(days[0].item(), period)
    read_as = f"Read each date as a whole {period.removesuffix('_ending')}"
    mend = f"If not, {reading.option('period: day')} (or week_ending)."
    reading.notice(f"{read_as}: {days[0]} is {first} to {last}. {mend}")
    return days, period


def spaced_months(start: Days, end: Days, column: Column, reading: Reading) -> tuple[Days, Days]:
    """Offices name a quarter, or a year, by its last month: March, June, September."""
    firsts, codes = np.unique(start, return_inverse=True)
    months = firsts.astype("datetime64[M]")
    steps = np.diff(months.astype(int))
    is_months = ((months + 1).astype(start.dtype)[codes] - 1 == end).all()
    period = reading.mapping.period or ("quarter" if column.role == "quarter" else None)
    if not is_months or (steps % 3).any():
        return start, end
    if not period and len(steps) > 1 and steps.min() in (3, 12):
        longer = _PERIODS[int(steps.min())]
        problem = f"The months in {quoted(column.header)} lie {steps.min()} apart, so each may "
        raise reading.question(f"{problem}stand for a {longer}.", _each_period(longer, "month"))
    if period not in ("quarter", "year") or (period == "year" and (steps % 12).any()):
        return start, end
    length, number = (3 if period == "quarter" else 12), months.astype(int)
    opens = months if number[0] % length == 0 else months - (length - 1)
    return opens.astype(start.dtype)[codes], (opens + length).astype(start.dtype)[codes] - 1


def _at_an_edge(days: Days) -> int:
    """1 for the first working days of months, -1 for the last, and 0 for others."""
    months = days.astype("datetime64[M]")
    is_early = ((days - _LONG_WEEKEND).astype("datetime64[M]") < months).all()
    is_late = ((days + _LONG_WEEKEND + 1).astype("datetime64[M]") > months).all()
    return 1 if is_early else -int(is_late)


def _months_apart(days: Days) -> str | None:
    months = days.astype("datetime64[M]").astype(int)
    steps = np.diff(months)
    if len(days) < 3 or not (period := _PERIODS.get(int(steps.min()))):
        return None
    edge = _at_an_edge(days)
    if period == "month":
        within = (days - days.astype("datetime64[M]")).astype(int)
        is_monthly = edge or np.ptp(within) <= 7 or (len(days) > 5 and steps.max() == 1)
        return period if is_monthly else None
    return period if edge and not ((months + (edge < 0)) % steps.min()).any() else None


def _weeks_apart(days: Days) -> Days | None:
    """The days on their usual day of the week, from which a holiday may have moved a few."""
    numbers = days.astype(int)
    shift = (np.bincount(numbers % 7).argmax() - numbers + 3) % 7 - 3
    usual = days + shift
    is_weekly = len(days) > 2 and np.diff(usual).astype(int).min() == 7
    return usual if is_weekly and (shift != 0).mean() <= 0.25 else None
