"""Dates as whole days since 1970."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import Fault, InputError

Day = str | dt.date | None


def day_numbers(dates: Any) -> Ints:
    """Return dates as numbers of days since 1970."""
    return np.asarray(pd.to_datetime(dates), dtype="datetime64[D]").astype(np.int64)


def as_dates(days: Any) -> Any:
    """Return numbers of days since 1970 as NumPy dates."""
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[s]")


def day_text(day: int | np.integer[Any]) -> str:
    """Return a number of days since 1970 as year-month-day."""
    return str(np.datetime64(int(day), "D"))


def day_of(date: str | dt.date, what: str) -> int:
    """Return the number of days since 1970 of a date that the user gave, or refuse it."""
    try:
        day = date if isinstance(date, dt.date) else dt.date.fromisoformat(str(date).strip())
    except ValueError:
        mend = f"Write {what} as year-month-day, as in 2025-01-31."
        raise InputError(Fault(f"'{date}' is not a date.", mend=mend)) from None
    return day.toordinal() - dt.date(1970, 1, 1).toordinal()
