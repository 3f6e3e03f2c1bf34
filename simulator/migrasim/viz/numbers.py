"""Format numbers and dates, in text and along axes."""

import datetime as dt
import math
import unicodedata

import numpy as np
from babel.dates import format_date
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from migrasim.viz.style import GREY, name_axis, width_of
from migrasim.viz.translation import ENGLISH, current_language, tr

MINUS = "−"
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def number(value: float, decimals: int = 0, signed: bool = False) -> str:
    """Format a number with the separators of the current language."""
    return current_language().with_symbols(_in_english(value, decimals, signed))


def _in_english(value: float, decimals: int, signed: bool) -> str:
    if not math.isfinite(value):
        return "–"
    text = f"{abs(value):,.{decimals}f}"
    is_zero = not text.strip("0.,")
    return text if is_zero else (MINUS if value < 0 else "+" * signed) + text


def significant(value: float, digits: int = 3, signed: bool = False) -> str:
    """Format a number with every whole digit, and with decimals up to `digits` digits in all."""
    if not value or not math.isfinite(value):
        return number(value)
    text = _in_english(value, max(digits - 1 - math.floor(math.log10(abs(value))), 0), signed)
    return current_language().with_symbols(text.rstrip("0").rstrip(".") if "." in text else text)


def people(value: float, signed: bool = False) -> str:
    """Format a mean count of people, with decimals only where it is small."""
    return significant(value, 2 if abs(value) >= 1 else 1, signed)


def percent(share: float, digits: int = 2, signed: bool = False) -> str:
    # 99.7% must not read as everybody.
    return tr("{number}%", number=significant(100 * share, digits + 2 * (0.99 < share < 1), signed))


def brief(value: float) -> str:
    """Format a number for a tick where room is short, as in 2.5k and 3M."""
    for size, letter in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return significant(value / size, 4) + letter
    return significant(value, 4)


def day(date: dt.date) -> str:
    """Format a date in the current language, whatever the system's locale."""
    if (language := current_language()) is not ENGLISH:
        return format_date(date, "long", language.locale)
    return f"{date.day} {MONTHS[date.month - 1]} {date.year}"


def some(count: int, one: str, many: str = "") -> str:
    """Return a count with its noun, as in "1 place" or "2 places"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def isolated(label: object) -> str:
    """Mark off a right-to-left label, so that it does not reorder the numbers beside it."""
    is_reversed = any(unicodedata.bidirectional(each) in ("R", "AL") for each in str(label))
    return f"\u200e{label}\u200e" if is_reversed else str(label)


def number_axis(axis: Axis, title: str, ticks: int = 5) -> None:
    axis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda value, _: significant(round(value, 10), 10))
    name_axis(axis, title)


def percent_axis(axis: Axis, title: str) -> None:
    number_axis(axis, title)
    axis.set_major_formatter(lambda value, _: significant(round(100 * value, 8), 8) + "%")


def log_axis(axis: Axis, title: str, low: float, high: float) -> None:
    """Tick and name a log axis, without matplotlib's formatter, which threads cannot share."""
    decades = math.log10(high / low)
    steps: tuple[float, ...] = (1, 2, 5) if decades < 2.2 else (1, 3) if decades < 3.5 else (1,)
    steps = (1, 1.5, 2, 3, 4, 5, 7) if decades < 1 else steps
    axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=12))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(lambda value, _: brief(value))
    name_axis(axis, title)


def date_axis(ax: Axes) -> None:
    locator = _DateTicks(max(int(1.3 * width_of(ax)), 3))
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(_DateLabels())
    ax.spines["bottom"].set(visible=True, color=GREY, linewidth=0.8)
    ax.tick_params("x", length=3, color=GREY, pad=3)


class _DateTicks(ticker.Locator):
    """Ticks at whole days, months or years: the finest that give no more than `most`."""

    def __init__(self, most: int) -> None:
        self._most = most

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        first, last = (np.datetime64(dates.num2date(each).date()) for each in (low, high))
        steps = {"D": (1, 2, 7, 14), "M": (1, 2, 3, 6), "Y": (1, 2, 5, 10, 20, 50, 100, 1000)}
        for unit, sizes in steps.items():
            kind = f"datetime64[{unit}]"
            every = np.arange(
                first.astype(kind), last.astype(kind) + np.ones((), f"timedelta64[{unit}]")
            )
            counts = every.astype(int) + {"D": 3, "M": 0, "Y": 1970}[unit]  # Mondays, Januaries
            for size in sizes:
                ticks = dates.date2num(every[counts % size == 0].astype("datetime64[D]"))
                if len(ticks := ticks[ticks >= low]) <= self._most:
                    return list(ticks)
        return []


class _DateLabels(ticker.Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return day(dates.num2date(x))

    def format_ticks(self, values: list[float]) -> list[str]:
        days = [dates.num2date(value) for value in values]
        by_month = len(days) > 1 and all(each.day == 1 for each in days)
        if by_month and all(each.month == 1 for each in days):
            return [str(each.year) for each in days]
        return [
            ("" if by_month else f"{each.day} ")
            + MONTHS[each.month - 1][:3]
            + (f"\n{each.year}" if at == 0 or each.year != days[at - 1].year else "\n ")
            for at, each in enumerate(days)
        ]
