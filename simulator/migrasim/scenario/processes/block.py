"""The keys that all processes share, and a process once it is built."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from migrasim.arrays import Floats, Ints
from migrasim.engines.noise import Noise
from migrasim.exceptions import Fault, InputError
from migrasim.model.calendar import Calendar
from migrasim.scenario.people.naming import aligned
from migrasim.scenario.people.rate_tables import YEARLY_KEYS
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.clockwork import Clockwork
from migrasim.scenario.text.kinds import Amount
from migrasim.scenario.text.strict import Block, NonNegative, one_of
from migrasim.scenario.uncertainty.block import Uncertainty
from migrasim.tables import Table, TableSource, read_values

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class ProcessBlock(Block):
    daily_keys: ClassVar[tuple[str, ...]] = ()
    """Further ways to give its rate."""
    likely_rates: ClassVar[tuple[float, float]] = (4.0, 30.0)
    """Above these, on average or for anybody, a rate is taken to be per thousand and refused.

    From a quarter of the first there is a notice.
    """
    befalls_everybody: ClassVar[bool] = True

    rate: Amount | None = None
    probability: Amount | None = None
    per_year: Amount | None = None
    age_at: Literal["event", "year_end"] = "event"
    weekday: dict[Weekday, NonNegative] = Field(default_factory=dict)
    season: TableSource | None = None
    uncertainty: Uncertainty | None = None

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        one_of(self, *self.daily_keys, *YEARLY_KEYS)
        return self

    @property
    def yearly_key(self) -> str | None:
        return next((key for key in YEARLY_KEYS if getattr(self, key) is not None), None)

    @property
    def needs_life_course(self) -> bool:
        return bool(self.yearly_key or (self.uncertainty and self.uncertainty.needs_life_course))

    def clockwork(self, setting: Setting) -> Clockwork:
        """The process as the life course runs it, before seasons and errors."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Process:
    kind: int
    rate: Floats
    """For each group: events per day, or per resident and day."""
    per_resident: bool
    per_day: Floats
    """The events that each group expects on an ordinary day at its first stock."""
    weights: Floats | None
    """(groups, places); None where the events follow today's residents."""
    day_factors: Floats
    day_factors_of_group: Ints
    noise: Noise | None = None
    clockwork: Clockwork | None = None
    """In the life course, which reads only this, `per_day` and `weights`."""

    @property
    def is_uncertain(self) -> bool:
        return bool(self.noise or (self.clockwork and self.clockwork.errors))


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
