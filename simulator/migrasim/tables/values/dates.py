"""One spelling of a day, week, month, quarter or year to its first and last day."""

import calendar
import functools
import re
from datetime import date, timedelta

from migrasim.tables.values.labels import without_footnote
from migrasim.tables.values.names import month_names, slug

Span = tuple[date, date]

FIRST_YEAR, LAST_YEAR = 1800, 2250
# Spellings beside the Unicode CLDR's, and those that are also cut to three or four letters.
_MONTH_NAMES = "january januar janner jaenner janvier enero gennaio, february feber fevrier "
_MONTH_NAMES += "febrero, march marz maerz mrz mars maart mrt, april avril abril, may mai mayo "
_MONTH_NAMES += "maggio mei, june juni juin giugno, july juli juillet luglio, august aout "
_MONTH_NAMES += "agosto, september settembre setembro, october oktober ottobre outubro, "
_MONTH_NAMES += "november, december dezember diciembre"
_NUMBERED = [(e, n) for n, names in enumerate(_MONTH_NAMES.split(","), 1) for e in names.split()]
_MONTHS = {name[:n]: month for name, month in _NUMBERED for n in (3, 4, None) if name[:n] != "jui"}
_UNITS = dict.fromkeys("w u v wk kw cw week woche semaine semana".split(), "week")  # noqa: SIM905
_UNITS |= dict.fromkeys(("m", "mm", "month", "monat"), "month")
_UNITS |= dict.fromkeys(("q", "t", "k", "qtr", "qrtl", "vj", "quarter", "quartal"), "quarter")
_UNITS |= dict.fromkeys(("vierteljahr", "kwartaal", "kvartal", "kv", "trimestre"), "quarter")
_UNITS |= dict.fromkeys(("s", "h", "hj", "halbjahr", "semestre", "semester"), "half")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
_FILLERS = ("st", "nd", "rd", "th", "er", "e", "o", "of", "de")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
TIME_OF_DAY = r"(?i),?[T ]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?(\d\d)?)?$"
THREE_NUMBERS = re.compile(r"(\d{1,2})([./ -]) ?(\d{1,2})[./ -] ?(\d{4}|\d\d)\.?", re.ASCII)
YEAR_AND_NUMBER = re.compile(r"(\d{4})[-/._ ]?(\d\d?)|(\d\d?)[-/. ](\d{4})", re.ASCII)
TWO_YEARS = re.compile(r"(?:FY ?)?((?:19|20)\d\d) ?[-/–] ?(\d\d|(?:19|20)\d\d)", re.ASCII)
_AFTER_A_YEAR = r"(\.0+|JJ00|-A1|\.? (év|r\.|г\.)|[年년]| \[YR\d{4}\]| \d\))?"
_YEAR = re.compile(r"(?ai)(?:year |jahr |anul )?([12])[., ']?(\d{3})" + _AFTER_A_YEAR)
_FLAG = re.compile(
    r"(?i)(?<=\d)( ?\*+|( [pre]){1,2}| ?[(\[]([pre]|provisional|revised|vorläufig)[)\]])$"
)
_YEAR_ENDING = re.compile(r"(?i)(?:YE|year (?:ending|to)) (.+)")
_WEEK_OF = re.compile(r"(?i)(?:(week end(?:ing|ed)|w/e)|week (?:of|beginning|commencing)|w/c) (.+)")
_MONTH_TO_MONTH = re.compile(r"([^\W\d]+)(?: ?[-–] ?| to | bis )([^\W\d]+) (\d{4})")
SERIAL = re.compile(r"([1-6]\d{4})(\.\d+)?", re.ASCII)
_INTERVAL = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)|(.{6,30}) (?:-|–|to|bis) (.{6,30})")


def span(text: str, order: str = "dmy", unit: str = "month") -> Span | None:
    """`order` says how to read 01/02/2024, and `unit` what the 02 of 2024-02 counts."""
    try:
        first, last = _span(_unflagged(text), order, unit)
    except (ValueError, KeyError, OverflowError):
        return None
    return (first, last) if first.year >= FIRST_YEAR and first <= last <= _LAST_DAY else None


_LAST_DAY = date(LAST_YEAR, 12, 31)


@functools.lru_cache(maxsize=4096)
def is_period(text: str) -> bool:
    """Whether a cell among others reads as a period. Numbers do only as years, or as 202301."""
    if len(text) > 60 or SERIAL.fullmatch(text) or re.fullmatch(r"\d[., ']\d{3}|\d+[.,]\d+", text):
        return False
    return bool(span(text, unit="week") or span(text, "mdy") or shifted_year(text, 1))


def is_part_of_a_year(text: str, unit: str) -> bool:
    """Such as "Jan" for a month, or "Q1" for a quarter."""
    found = None if text.isdigit() or len(text) > 30 else span(f"2001 {text}")
    return bool(found and found == around(found[0], unit))


def shifted_year(text: str, month: int) -> Span | None:
    """2021/22, 2021 or FY2022, as the twelve months from the first of `month` in 2021."""
    text = _unflagged(text)
    if match := re.fullmatch(r"(FY ?)?(\d{4})", text, re.ASCII):
        year = int(match[2]) - bool(match[1] and month > 1)
    elif (match := TWO_YEARS.fullmatch(text)) and (int(match[2]) - int(match[1])) % 100 == 1:
        year = int(match[1])
    else:
        return None
    if not FIRST_YEAR <= year < LAST_YEAR:
        return None
    return date(year, month, 1), date(year + 1, month, 1) - timedelta(1)


def _unflagged(text: str) -> str:
    return _FLAG.sub("", without_footnote(text)) if len(text) < 100 else text


def without_time(text: str) -> str:
    return re.sub(TIME_OF_DAY, "", text[:200])


def numbered(year: int, number: int, unit: str) -> Span:
    """Month, quarter or ISO week `number` of a year."""
    if unit == "week":
        return date.fromisocalendar(year, number, 1), date.fromisocalendar(year, number, 7)
    months = {"month": 1, "quarter": 3, "half": 6, "year": 12}[unit]
    first, last = date(year, (number - 1) * months + 1, 1), number * months
    return first, date(year, last, calendar.monthrange(year, last)[1])


def around(day: date, period: str) -> Span:
    """The period that a day stands for."""
    if period == "week":
        return day, day + timedelta(6)
    if period == "week_ending":
        return day - timedelta(6), day
    if period == "day":
        return day, day
    months = {"month": 1, "quarter": 3, "year": 12}[period]
    return numbered(day.year, (day.month - 1) // months + 1, period)


def _span(text: str, order: str, unit: str) -> Span:
    if len(text) == 10 and text[4] == text[7] == "-":
        return around(date.fromisoformat(text), "day")
    text = re.sub(r"^(\d{4})-?M(\d\d)-?D(\d\d)$", r"\1\2\3", text)
    text = re.sub(r"^(\d{4})[年년] ?(\d\d?)[月월]$", r"\1M\2", text)
    if match := re.fullmatch(r"(\d{4}-\d\d-\d\d)(?:T[\d:]+)?/P(\d+)([YMD])", text):  # ISO 8601
        day, count = date.fromisoformat(match[1]), int(match[2])
        years, month = divmod(day.month - 1 + count * {"Y": 12, "M": 1, "D": 0}[match[3]], 12)
        after = day.replace(day.year + years, month + 1) + timedelta(count * (match[3] == "D"))
        return day, after - timedelta(1)
    if match := _YEAR.fullmatch(text):
        return numbered(int(match[1] + match[2]), 1, "year")
    if match := SERIAL.fullmatch(text):
        return around(date(1899, 12, 30) + timedelta(int(match[1])), "day")
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)|(\d{4})[./ -]+(\d\d?)[./ -]+(\d\d?)\.?", text):
        return around(date(*(int(part) for part in match.groups() if part)), "day")
    if match := THREE_NUMBERS.fullmatch(text):
        parts = dict(zip(order, match.group(1, 3, 4), strict=True))
        return around(date(_year(parts["y"]), int(parts["m"]), int(parts["d"])), "day")
    if match := YEAR_AND_NUMBER.fullmatch(text):
        return numbered(int(match[1] or match[4]), int(match[2] or match[3]), unit)
    if match := _INTERVAL.fullmatch(text):
        first, last = (_span(part, order, unit) for part in match.groups() if part)
        return first[0], last[1]
    if (match := TWO_YEARS.fullmatch(text)) and int(match[2]) > int(match[1]) + 1:
        return date(int(match[1]), 1, 1), date(int(match[2]), 12, 31)
    if match := _WEEK_OF.fullmatch(text):
        return around(_span(match[2], order, unit)[0], "week_ending" if match[1] else "week")
    if match := _YEAR_ENDING.fullmatch(text):
        end = _span(match[1], order, unit)[1] + timedelta(1)
        return end.replace(year=end.year - 1), end - timedelta(1)
    if match := _MONTH_TO_MONTH.fullmatch(text):
        first, last = (_worded(f"{month} {match[3]}") for month in match.group(1, 2))
        return first[0], last[1]
    if match := re.fullmatch(r"(?i)mid[- ](\d{4})", text):
        return around(date(int(match[1]), 6, 30), "day")
    return _worded(_WEEKDAY.sub("", text[:80]))


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (2000 if int(digits) < 50 else 1900)
    if len(digits) == 4:
        return int(digits)
    raise ValueError(digits)


def _worded(text: str) -> Span:
    """Such as "February 24, 2022", "Jan-23", "2023-W05" or "Q1 2023"."""
    words = [word for word in map(slug, re.findall(r"[^\W\d_]+", text)) if word not in _FILLERS]
    numbers = re.findall(r"\d+", text)
    if not numbers:
        raise ValueError(text)
    # Roman numerals count quarters, also beside "kw.". Alone, they may as well count months.
    if len(words) == 2 and words[0] in _ROMAN and _UNITS.get(words[1]) in ("quarter", "week"):
        numbers.append(_ROMAN[words[0]])
        words = ["kwartaal" if words[1] == "kw" else words[1]]
    (word,) = words
    is_short_year = word in _UNITS and re.fullmatch(r"\d\d[-/ ]?[^\W\d]+\d+", text)  # 23-W05
    year = _year(numbers.pop(0 if len(numbers[0]) == 4 or is_short_year else -1))
    if word in _UNITS:
        (number,) = numbers
        return numbered(year, int(number), _UNITS[word])
    month = _MONTHS.get(word) or month_names()[word]
    if not numbers:
        return numbered(year, month, "month")
    (day,) = numbers
    return around(date(year, month, int(day)), "day")
