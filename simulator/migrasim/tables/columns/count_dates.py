"""The morning on which a population was counted."""

import re

import numpy as np

from migrasim.tables.cells import Cells
from migrasim.tables.columns.periods import Days, period_roles, periods
from migrasim.tables.reading import Reading, offer, quoted
from migrasim.tables.values import dates

_YEARS_END = re.compile(
    r"(?i)year.?end|end of (the )?(year|period|month|quarter)|jahresende|fin d.année|årets slut|"
    r"\b(einde?|ende|fine?|final|slutet|konci?e?|koniec|lopussa)\b.{0,12}"
    r"\b(jaar|jahr|period|période|ann[oé]|año|året|rok)|年末|연말|\b31\.? ?12\b|"
    r"\b31(st|\.| de)? (d[eéi][czs]|joulu|grud|xii)|\bdec(ember|\.)? 31"
)
_MID_YEAR = re.compile(r"(?i)\bmid.?(year|\d{4})|jahresmitte")
_OF_THE_FILE = re.compile(
    r"(?i)updat|publi|extract|releas|creat|download|erstellt|abgerufen|revis|gebietsstand|boundar|"
    r"nomis|last modified"
)
_DAY_AND_MONTH = re.compile(
    r"(?i)(?<![\d.])(\d\d?)(?:st|nd|rd|th|er|°|º|\.)?(?: de)? ([^\W\d]{3,10})|"
    r"\b([^\W\d]{3,10})\.? (\d\d?)\b(?![.,-]\d)|(?<![\d.])(\d\d?)\.(\d\d?)\.(?!\d)"
)


def count_dates(cells: Cells, said: tuple[str, str] | None, reading: Reading) -> tuple[Cells, Days]:
    """Each row's date. `said` is the day and month of the count, if the mapping gives them.

    A count that is given for an evening and the next morning is kept once.
    """
    roles = period_roles(cells, reading)
    start, end = periods(cells, reading, by_spacing=False)
    is_years = bool((end - start >= np.timedelta64(364, "D")).all())
    if said and not is_years:
        raise reading.refusal("`fixed` gives a day and month, but the dates are not bare years.")
    if said:
        days = _in_each_year(start, *said, reading)
    elif (start == end).all():
        days = start + cells[roles[-1]].matching(r"^mid\b")  # 30 June's evening
    else:
        days = _by_remarks(start, end, is_years, cells, reading)
        mend = f" For another day, {reading.option('fixed: {month: 12, day: 31}')}." * is_years
        reading.notice(f"Read {quoted(cells[roles[-1]].at(0))} as a count of {days[0]}.{mend}")
    evening = (days + 1).astype("datetime64[Y]") != days.astype("datetime64[Y]")
    if not evening.any():
        return cells, days
    reading.facts.append("31 December as 1 January")
    days = days + evening
    again = evening & np.isin(days, days[~evening])
    for day in np.unique(days[again]):
        counts = cells["count"].floats()
        night, morning = (np.nansum(counts[(days == day) & side]) for side in (evening, ~evening))
        if not np.isclose(night, morning, rtol=1e-9):
            label = cells[roles[-1]].at((again & (days == day)).argmax())
            both = f"{night:,.10g} and {morning:,.10g} people"
            problem = f"{day - 1} and {day} are one moment, but count {both}."
            raise reading.question(problem, [offer("the later", where={roles[-1]: {"not": label}})])
    return cells.without(again), days[~again]


def _by_remarks(start: Days, end: Days, is_years: bool, cells: Cells, reading: Reading) -> Days:
    """A title or header may name the day. If none does, it is the period's first."""
    headers = [text for each in cells.columns for text in (each.header, *each.levels)]
    headers += [each.at(0) for each in cells.having(["year"])]
    unused = [each for each in cells.unused if len(each.texts) == 1]
    texts = [*(f"{each.header} {each.at(0)}" for each in unused), *headers, *reading.remarks[:200]]
    for text in (each[:500] for each in texts if not _OF_THE_FILE.search(each)):
        if _YEARS_END.search(text):
            return end if is_years else end + 1
        if is_years and _MID_YEAR.search(text):
            return _in_each_year(start, "1", "7", reading)
        spellings = ("{0}{3}{4}.{1}{2}{5}.2001".format(*e) for e in _DAY_AND_MONTH.findall(text))
        named = {span[0] for span in map(dates.span, spellings) if span and span[0] == span[1]}
        if is_years and len(named) == 1:
            day = named.pop()
            return _in_each_year(start, str(day.day), str(day.month), reading)
    return start


def _in_each_year(start: Days, day: str, month: str, reading: Reading) -> Days:
    span = dates.span(f"2001-{month:0>2}-{day:0>2}" if month.isdigit() else f"{day} {month} 2001")
    if not span:
        problem = f"There is no day {quoted(day)} of the month {quoted(month)} in every year."
        raise reading.refusal(problem, "Write it as `fixed: {month: 12, day: 31}`.")
    months = start.astype("datetime64[Y]").astype("datetime64[M]") + (span[0].month - 1)
    return months.astype("datetime64[D]") + (span[0].day - 1)
