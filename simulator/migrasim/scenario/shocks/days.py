"""How hard a shock strikes on each day: a step, a ramp, a pulse, or the user's series."""

import datetime as dt
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import listed
from migrasim.limits import MOST_DAYS
from migrasim.scenario.blocks.shocks import ShockBlock
from migrasim.scenario.inputs import read_first
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.schedules import day_numbers
from migrasim.scenario.text.document import Key
from migrasim.tables import Table, TableSource, read_values


def shock_days(setting: Setting, key: Key, name: str, shock: ShockBlock) -> tuple[bool, Floats]:
    """Whether the shock multiplies, and its multiplier or its people on each day of the run."""
    if shock.series is None:
        are_factors, (first_day, strength) = False, _shape(setting, shock)
    else:
        are_factors, first_day, strength = _series(setting, (*key, "series"), name, shock)
    multiplies = are_factors or shock.multiply is not None
    if shock.multiply is not None:
        strength = 1 + (shock.multiply - 1) * (strength / max(strength.max(initial=0), 1e-300))
    elif shock.mean_size is not None:
        strength = shock.mean_size * strength / max(strength.sum(), 1e-300)
    calendar = setting.calendar
    days = first_day + np.arange(len(strength))
    inside = (days >= 0) & (days < calendar.days)
    daily = np.full(calendar.days, float(multiplies))
    daily[days[inside]] = strength[inside]
    span = f"the run ({calendar.start} to {calendar.end})"
    if not inside.any():
        mend = " Give it a `start` to move its series there." if shock.series else ""
        setting.inputs.notices.append(
            f"The shock '{name}' lies outside {span}, so it does nothing.{mend}"
        )
    elif not multiplies and strength[~inside].any():
        setting.inputs.notices.append(
            f"Only {daily.sum():,.0f} of the {strength.sum():,.0f} people of the shock '{name}' "
            f"fall within {span}."
        )
    return multiplies, daily


def _shape(setting: Setting, shock: ShockBlock) -> tuple[int, Floats]:
    """The shock's first day, and its strength on each of its days."""
    calendar = setting.calendar
    start, end = shock.start or calendar.start, shock.end or calendar.end
    elapsed = np.arange(max((end - start).days + 1, 0), dtype=float)
    if shock.half_life_days is not None:
        return calendar.day_of(start), 0.5 ** (elapsed / shock.half_life_days)
    return calendar.day_of(start), elapsed + 1 if shock.shape == "ramp" else np.ones(len(elapsed))


def _series(setting: Setting, key: Key, name: str, shock: ShockBlock) -> tuple[bool, int, Floats]:
    """Whether the series holds multipliers, its first day, and its value on each of its days.

    It keeps its dates, unless the shock starts outside them: then it is moved there.
    """
    assert shock.series is not None
    calendar, inputs = setting.calendar, setting.inputs
    keys = [*setting.labels.dimensions, "place"]
    table = inputs.read(key, shock.series, partial(_read_series, flow=shock.flow, keys=keys))
    are_factors = "factor" in table.frame
    rows = _chosen_rows(setting, table, name, shock, keys)
    if are_factors and rows.frame.duplicated(["start", "end"]).any():
        problem = f"{table.name} has several factors for one day."
        raise inputs.document.error(key, problem, "Choose one series with `where`.")
    if are_factors and (shock.add, shock.multiply) != (None, None):
        problem = f"{table.name} holds factors, so it already says how large the shock is."
        raise inputs.document.error(key, problem, "Drop `add` or `multiply`.")
    starts, ends = (day_numbers(rows, edge, calendar) for edge in ("start", "end"))
    first, last = int(starts.min()), int(ends.max())
    if last - first >= MOST_DAYS:
        raise inputs.document.error(key, f"It spans more than {MOST_DAYS:,} days.")
    strength = np.full(last - first + 1, float(are_factors))
    values = rows.frame["factor" if are_factors else "count"]
    for start, stop, value in zip(starts - first, ends - first + 1, values, strict=True):
        if are_factors:
            strength[start:stop] *= value
        else:
            strength[start:stop] += value / (stop - start)
    begin = calendar.day_of(shock.start) if shock.start else first
    if first <= begin <= last:
        strength = strength[begin - first :]
    else:
        began = calendar.start + dt.timedelta(first)
        inputs.notices.append(f"{table.name} was moved from {began} to {shock.start}.")
    if shock.end:
        strength = strength[: max(calendar.day_of(shock.end) - begin + 1, 0)]
    if not (len(strength) if are_factors else strength.any()):
        problem = f"{table.name} has nobody on the days of the shock."
        raise inputs.document.error(key, problem, "Check its `start` and `end`.")
    return are_factors, begin, strength


def _read_series(source: TableSource, base: Path | None, flow: str, keys: list[str]) -> Table:
    """People, headed with the name of the flow or as counts; or else factors."""

    def read(value: str) -> Table:
        return read_values(source, value, keys, dated=True, additive=value != "factor", base=base)

    table = read_first((flow, "count", "factor"), read)
    return replace(table, frame=table.frame.rename(columns={flow: "count"}))


def _chosen_rows(
    setting: Setting, table: Table, name: str, shock: ShockBlock, keys: list[str]
) -> Table:
    """The rows of the labels that the shock selects. Another label's series can lend its shape."""
    frame: pd.DataFrame = table.frame
    for key in (key for key in keys if key in frame):
        selected = [label.casefold() for label in (shock.model_extra or {}).get(key, [])]
        matching = frame[key].str.casefold().isin(selected)
        frame = frame[matching] if matching.any() else frame
        labels = frame[key].unique()
        if len(labels) > 1 or not selected:
            example = f"`{key}: {labels[0]}`"
            setting.inputs.notices.append(
                f"The shock '{name}' takes only the dates and numbers of {table.name}, not its "
                f"{key} ({listed(labels, 3)}). To strike one alone, give the shock {example}."
            )
    return Table(frame, table.name)
