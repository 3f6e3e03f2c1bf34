"""Arrivals and exits: their blocks, and each group's rate, its places and its days."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from migrasim.arrays import Floats, Ints
from migrasim.engine.noise import Noise
from migrasim.engine.pools.model import ARRIVE
from migrasim.engine.processes import NUMBERS
from migrasim.errors import Fault, Faults, InputError, listed
from migrasim.scenario.calendar import DAYS_PER_YEAR, Calendar
from migrasim.scenario.people.amounts import rate_key
from migrasim.scenario.people.margins import Margin, fit_margins
from migrasim.scenario.people.naming import aligned
from migrasim.scenario.people.setting import Setting, group_mixes
from migrasim.scenario.text.kinds import Amount, Placement
from migrasim.scenario.text.strict import Block, NonNegative, one_of
from migrasim.scenario.uncertainty.block import Uncertainty
from migrasim.scenario.uncertainty.noise import build_noise
from migrasim.tables import Table, TableSource, read_values

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


class Timed(Block):
    weekday: dict[Weekday, NonNegative] = Field(default_factory=dict)
    season: TableSource | None = None


class Flow(Timed):
    per_day: Amount | None = None
    placement: Placement | None = None
    uncertainty: Uncertainty | None = None


class Arrivals(Flow):
    pull_rate: Amount | None = None

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        one_of(self, "per_day", "pull_rate")
        return self


class Exits(Flow):
    push_rate: Amount | None = None
    half_life_years: Amount | None = None

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        one_of(self, "per_day", "push_rate", "half_life_years")
        return self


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


def build_flow(setting: Setting, name: str, flow: Flow) -> Process:
    faults = Faults()
    kind = NUMBERS[name]
    rate: Floats = np.ones(setting.labels.group_count)
    per_resident = False
    with faults.gathered():
        rate, per_resident = _rates(setting, name, flow)
    with faults.gathered():
        weights = setting.placements.weights((name, "placement"), flow.placement, rate > 0)
    with faults.gathered():
        factors = day_factors(setting, name, flow)
    per_day = rate * setting.sizes if per_resident else rate
    with faults.gathered():
        noise = _noise(setting, name, flow, per_day)
    faults.raise_any()
    if weights is None and kind == ARRIVE:
        setting.placements.note_fallbacks(per_day > 0)
    places_are_uncertain = noise is not None and noise.place_epoch_days > 0
    if weights is None and places_are_uncertain and setting.is_live:
        problem = "A live diaspora has no shares of places for uncertainty to act on."
        mend = "Give a `placement` table, or drop `place` from the uncertainty."
        raise setting.inputs.document.error((name, "uncertainty"), problem, mend)
    if weights is None and (places_are_uncertain or (kind == ARRIVE and not setting.is_live)):
        weights = setting.placements.diaspora
    return Process(kind, rate, per_resident, per_day, weights, *factors, noise)


def day_factors(setting: Setting, name: str, timed: Timed) -> tuple[Floats, Ints]:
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


def _rates(setting: Setting, name: str, flow: Flow) -> tuple[Floats, bool]:
    document, labels = setting.inputs.document, setting.labels
    key = rate_key(flow)
    if name not in setting.amounts.rates:
        raise InputError()  # its tables could not be read, which is reported already
    margins = [Margin.of(table, key, labels) for table in setting.amounts.rates[name]]
    _note_missing_rates(setting, name, key)
    if key == "per_day":
        mixes = group_mixes(setting, setting.sizes)
        if not any("nationality" in margin.rows.levels for margin in margins):
            mixes = [mix * ~labels.is_outsider for mix in mixes]
        if not margins:
            mix = next(mix for mix in mixes if mix.any())
            return getattr(flow, key) * mix / mix.sum(), False
        seeds = [mix[:, None] for mix in mixes]
        return fit_margins(margins, seeds, setting.inputs.notices)[:, 0], False
    if margins:
        values = margins[0].values[margins[0].rows.codes, 0]
    else:
        values = np.full(labels.group_count, getattr(flow, key))
    if key == "half_life_years":
        tables = setting.amounts.rates[name]
        if (tables[0].frame[key] == 0).any() if tables else not values.any():
            raise document.error((name, key), "A half-life is zero.", "Give it in years, above 0.")
        # A hazard on today's residents even under a fixed diaspora, or half would not remain.
        return np.log(2) / (DAYS_PER_YEAR * np.where(values > 0, values, np.inf)), True
    if setting.inputs.settings.stock is None and not setting.is_live:
        mend = "Give a `stock`, or give the rate as `per_day`."
        raise document.error(
            (name, key), f"'{key}' is a rate per resident, and there are none.", mend
        )
    return (values, True) if setting.is_live else (values * setting.sizes, False)


def _note_missing_rates(setting: Setting, name: str, key: str) -> None:
    labels = setting.labels
    for table in setting.amounts.rates[name]:
        frame = aligned(table, labels).frame
        for dimension in (each for each in labels.dimensions if each in frame):
            missing = set(labels.groups[dimension][setting.sizes > 0]) - set(frame[dimension])
            if missing:
                setting.inputs.notices.append(
                    f"{table.name} has no {key} for the {dimension} {listed(sorted(missing), 8)}, "
                    f"so there are no {name} of theirs."
                )


def _noise(setting: Setting, name: str, flow: Flow, per_day: Floats) -> Noise | None:
    if flow.uncertainty is None:
        return None
    labels, days = setting.labels, setting.calendar.days
    with setting.inputs.document.locating((name, "uncertainty")):
        return build_noise(flow.uncertainty, name, labels.groups, labels.place_names, days, per_day)
