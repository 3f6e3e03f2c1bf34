"""The keys that all processes share, and a process once it is built."""

from functools import partial
from typing import get_args

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.model.calendar import Calendar
from migrasim.scenario.blocks.processes import ProcessBlock, Weekday
from migrasim.scenario.people.naming import aligned
from migrasim.scenario.people.setting import Setting
from migrasim.tables import Table, read_values


def day_factors(setting: Setting, name: str, timed: ProcessBlock) -> tuple[Floats, Ints]:
    """Weekday and seasonal factors, shaped (rows, days), and the row of each group."""
    calendar, labels = setting.calendar, setting.labels
    weekdays = np.array([timed.weekday.get(day, 1.0) for day in get_args(Weekday)])
    factors = weekdays[calendar.dates.day_of_week]
    if timed.season is None:
        return factors[None, :], np.zeros(labels.group_count, np.int64)
    keys = list(labels.dimensions)
    reader = partial(read_values, value="factor", keys=keys, dated=True, additive=False)
    table = aligned(setting.inputs.read((name, "season"), timed.season, reader), labels)
    coding = labels.group_coding(table.frame.columns)
    season = np.full((coding.size, calendar.days), np.nan)
    first, last = (day_numbers(table, edge, calendar) for edge in ("start", "end"))
    rows = zip(table.frame.index, coding.of_rows(table.frame), first, last, strict=True)
    for (row, code, start, end), factor in zip(rows, table.frame["factor"], strict=True):
        days = season[code, max(start, 0) : max(end + 1, 0)]
        if not np.isnan(days).all():
            mend = "Give each day one factor."
            raise InputError(Fault("Its period overlaps another.", table.name, f"row {row}", mend))
        days[:] = factor
    if np.isnan(season).all():
        setting.inputs.notices.append(f"{table.name} covers no day of the run, so it does nothing.")
    return np.nan_to_num(season, nan=1.0) * factors, coding.codes


def day_numbers(table: Table, column: str, calendar: Calendar) -> Ints:
    dates = table.frame[column].to_numpy().astype("datetime64[D]")
    return (dates - np.datetime64(calendar.start)).astype(np.int64)
