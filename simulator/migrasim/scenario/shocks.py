"""A shock as arrays: whom it strikes, and how hard on each day."""

import datetime as dt
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.errors import Fault, Faults, InputError
from migrasim.limits import MOST_DAYS
from migrasim.scenario import schema
from migrasim.scenario.document import Key
from migrasim.scenario.flows import Setting, day_numbers
from migrasim.scenario.naming import known_labels
from migrasim.scenario.selection import select
from migrasim.tables import Table, TableSource, read_values


@dataclass(frozen=True, eq=False)
class Policy:
    """Where a shock's arrivals are put, from the first day to the last."""

    weights: Floats
    first_day: int
    last_day: int


@dataclass(frozen=True, eq=False)
class Shock:
    name: str
    flow: str
    groups: Bools
    places: Bools
    names_nationalities: bool
    multiplies: bool
    daily: Floats
    """For each day of the run: the multiplier, or the people added."""
    cohort_mix: Floats | None
    policy: Policy | None


def build_shocks(setting: Setting) -> list[Shock]:
    """In order of name, so that their order in the file does not matter."""
    document = setting.inputs.document
    faults, shocks, names = Faults(), [], set()
    for index, shock in enumerate(setting.inputs.settings.shocks):
        name = shock.name or f"shock {index + 1}"
        if name in names:
            problem, mend = f"Two shocks are named '{name}'.", "Give each its own name."
            faults.add(document.fault(("shocks", index, "name"), problem, mend))
        names.add(name)
        with faults.gathered():
            shocks.append(_build(setting, ("shocks", index), name, shock))
    faults.raise_any()
    return sorted(shocks, key=lambda shock: shock.name)


def _build(setting: Setting, key: Key, name: str, shock: schema.Shock) -> Shock:
    labels, inputs = setting.labels, setting.inputs
    selectors = shock.model_extra or {}
    allowed = [*labels.dimensions, *(key for key in labels.place_keys if key != "name")]
    faults = Faults()
    groups = np.ones(labels.group_count, bool)
    if shock.multiply is not None and getattr(inputs.settings, shock.flow) is None:
        problem = f"The scenario has no {shock.flow} for '{name}' to multiply."
        faults.add(inputs.document.fault(key, problem, f"Use `add`, or give `{shock.flow}`."))
    with faults.gathered():
        groups, places = select(setting, key, selectors, allowed, list(schema.Shock.model_fields))
    with faults.gathered():
        daily = _daily(setting, key, name, shock)
    with faults.gathered(), inputs.document.locating((*key, "cohort_mix")):
        cohort_mix = _cohort_mix(setting, shock)
    with faults.gathered():
        policy = _policy(setting, key, shock, groups)
    faults.raise_any()
    multiplies = shock.multiply is not None
    named = "nationality" in selectors
    return Shock(name, shock.flow, groups, places, named, multiplies, daily, cohort_mix, policy)


def _daily(setting: Setting, key: Key, name: str, shock: schema.Shock) -> Floats:
    calendar = setting.calendar
    first_day, strength = _series(setting, key, shock) if shock.series else _shape(setting, shock)
    if shock.multiply is not None:
        strength = strength / max(strength.max(initial=0), 1e-300)
    elif shock.add is not None:
        strength = shock.add * strength / max(strength.sum(), 1e-300)
    days = first_day + np.arange(len(strength))
    inside = (days >= 0) & (days < calendar.days)
    daily = np.zeros(calendar.days)
    daily[days[inside]] = strength[inside]
    span = f"the run ({calendar.start} to {calendar.end})"
    if not inside.any():
        setting.inputs.notices.append(
            f"The shock '{name}' lies outside {span}, so it does nothing."
        )
    elif shock.multiply is None and strength[~inside].any():
        setting.inputs.notices.append(
            f"Only {daily.sum():,.0f} of the {strength.sum():,.0f} people of the shock '{name}' "
            f"fall within {span}."
        )
    return daily if shock.multiply is None else 1 + (shock.multiply - 1) * daily


def _shape(setting: Setting, shock: schema.Shock) -> tuple[int, Floats]:
    """The shock's first day, and its strength on each of its days."""
    calendar = setting.calendar
    start, end = shock.start or calendar.start, shock.end or calendar.end
    elapsed = np.arange(max((end - start).days + 1, 0), dtype=float)
    if shock.half_life_days is not None:
        return calendar.day_of(start), 0.5 ** (elapsed / shock.half_life_days)
    return calendar.day_of(start), elapsed + 1 if shock.shape == "ramp" else np.ones(len(elapsed))


def _series(setting: Setting, key: Key, shock: schema.Shock) -> tuple[int, Floats]:
    """A series keeps its dates, unless the shock starts outside them: then it is moved there."""
    assert shock.series is not None
    calendar, key = setting.calendar, (*key, "series")
    table = setting.inputs.read(key, shock.series, partial(_read_series, flow=shock.flow))
    starts, ends = (day_numbers(table, edge, calendar) for edge in ("start", "end"))
    first, last = int(starts.min()), int(ends.max())
    if last - first >= MOST_DAYS:
        raise setting.inputs.document.error(key, f"It spans more than {MOST_DAYS:,} days.")
    strength = np.zeros(last - first + 1)
    for start, end, people in zip(starts, ends, table.frame["count"], strict=True):
        strength[start - first : end - first + 1] += people / (end - start + 1)
    begin = calendar.day_of(shock.start) if shock.start else first
    if first <= begin <= last:
        strength = strength[begin - first :]
    else:
        began = calendar.start + dt.timedelta(first)
        setting.inputs.notices.append(f"{table.name} was moved from {began} to {shock.start}.")
    if shock.end:
        strength = strength[: max(calendar.day_of(shock.end) - begin + 1, 0)]
    if not strength.any():
        problem = f"{table.name} has nobody on the days of the shock."
        raise setting.inputs.document.error(key, problem, "Check its `start` and `end`.")
    return begin, strength


def _read_series(source: TableSource, base: Path | None, flow: str) -> Table:
    """Its numbers may be headed with the name of the flow, or as counts."""
    try:
        table = read_values(source, flow, [], dated=True, base=base)
    except InputError:
        return read_values(source, "count", [], dated=True, base=base)
    return Table(
        table.frame.rename(columns={flow: "count"}), table.name, table.notices, table.reading
    )


def _cohort_mix(setting: Setting, shock: schema.Shock) -> Floats | None:
    if shock.cohort_mix is None:
        return None
    if "cohort" in (shock.model_extra or {}) and shock.multiply is None:
        raise InputError(Fault("`cohort_mix` already says which cohorts.", mend="Drop `cohort`."))
    named, unknown = known_labels(shock.cohort_mix, "cohort", setting.labels)
    if unknown:
        raise InputError(*unknown)
    shares = dict(zip(named, shock.cohort_mix.values(), strict=True))
    mix = np.array([shares.get(cohort, 0.0) for cohort in setting.labels.dimensions["cohort"]])
    return mix / mix.sum()


def _policy(setting: Setting, key: Key, shock: schema.Shock, groups: Bools) -> Policy | None:
    weights = setting.placements.weights((*key, "placement"), shock.placement, groups)
    if shock.placement is None:
        return None
    if weights is None and setting.is_live:
        return None
    calendar = setting.calendar
    return Policy(
        setting.placements.diaspora if weights is None else weights,
        calendar.day_of(shock.placement_start or calendar.start),
        calendar.day_of(shock.placement_end or calendar.end),
    )
