"""From a checked document to the engine's model, gathering every fault on the way."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from migrasim import limits
from migrasim.arrays import Ints
from migrasim.engines.kernels import AnyModel
from migrasim.exceptions import Faults, listed
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.scenario.assembly.growth import Growth
from migrasim.scenario.assembly.lives import life_model
from migrasim.scenario.assembly.pools import pools_model
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.amounts import read_amounts
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.people.naming import known_labels, settle_labels
from migrasim.scenario.people.placement import Placements
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.people.stock import build_stock
from migrasim.scenario.processes.ageing import (
    build_ageing,
    check_bands,
    no_ageing,
    note_unnatural_ages,
)
from migrasim.scenario.processes.block import Process
from migrasim.scenario.processes.flows import build_flow
from migrasim.scenario.processes.moves import build_moves, no_mobility
from migrasim.scenario.processes.yearly import life_process
from migrasim.scenario.provenance import read_provenance
from migrasim.scenario.schema import idle_block
from migrasim.scenario.shocks.building import Shock, build_shocks
from migrasim.tables.values.ages import age_band

_Assembly: TypeAlias = Callable[[list[Shock]], tuple[AnyModel, Growth]]


@dataclass(frozen=True, eq=False)
class Resolved:
    labels: Labels
    calendar: Calendar
    processes: dict[str, Process]
    shocks: list[Shock]
    boundaries: dict[str, Any] | None
    model: AnyModel
    growth: Growth


def resolve(inputs: Inputs, faults: Faults) -> Resolved:
    """Raises the faults given together with those that it finds."""
    settings = inputs.settings
    setting = _setting(inputs, faults)
    _check_cohorts(setting, faults)
    build = _life_course if settings.is_life_course else _pools
    processes, assemble = build(setting, faults)
    with faults.gathered():
        shocks = build_shocks(setting)
    with faults.gathered():
        boundaries = _boundaries(setting)
    read_provenance(inputs, faults)
    faults.raise_any()
    note_unnatural_ages(setting)
    with inputs.document.locating(("arrivals",)):
        model, growth = assemble(shocks)
    return Resolved(setting.labels, setting.calendar, processes, shocks, boundaries, model, growth)


def _pools(setting: Setting, faults: Faults) -> tuple[dict[str, Process], _Assembly]:
    settings = setting.inputs.settings
    processes, mobility, ageing = {}, no_mobility(), no_ageing()
    for name in ("arrivals", "exits"):
        if (flow := getattr(settings, name)) is not None:
            with faults.gathered():
                processes[name] = build_flow(setting, name, flow)
    if settings.moves or any(shock.flow == "moves" for shock in settings.shocks):
        with faults.gathered():
            processes["moves"], mobility = build_moves(setting, settings.moves)
    if settings.ageing:
        with faults.gathered(), setting.inputs.document.locating(("ageing",)):
            ageing = build_ageing(setting.labels, settings.cohorts, setting.calendar)
    return processes, partial(pools_model, setting, processes, mobility, ageing)


def _life_course(setting: Setting, faults: Faults) -> tuple[dict[str, Process], _Assembly]:
    settings, locating = setting.inputs.settings, setting.inputs.document.locating
    cohorts = setting.labels.dimensions["cohort"]
    with faults.gathered(), locating(("stock",)):
        if not setting.kins.has_ages and settings.ageing and len(cohorts) > 1:
            check_bands(cohorts, age_bands(cohorts, settings.cohorts))
    blocks = settings.processes
    for index, shock in enumerate(settings.shocks):
        if shock.flow not in blocks and shock.multiply is None:
            with faults.gathered(), locating(("shocks", index)):
                blocks[shock.flow] = idle_block(shock.flow)
    turns_away = settings.capacity is None or settings.capacity.overflow == "turn_away"
    processes, capacities = {}, None
    for name, block in blocks.items():
        with faults.gathered(), locating((name,)):
            processes[name] = life_process(setting, name, block, overflows=not turns_away)
    if settings.capacity is not None:
        with faults.gathered(), locating(("capacity", "limit")):
            capacities = settings.capacity.limits(setting)
    return processes, partial(life_model, setting, processes, capacities)


def _setting(inputs: Inputs, faults: Faults) -> Setting:
    settings = inputs.settings
    calendar = Calendar(settings.start, 1, "day")
    with faults.gathered():
        calendar = _calendar(inputs)
    people = settings.stock or settings.arrivals or settings.shocks or settings.new_nationalities
    if not people and not faults.found:
        mend = "Give a `stock`, `arrivals`, or both."
        faults.add(inputs.document.fault((), "There is nobody to simulate.", mend))
    amounts = read_amounts(inputs, faults)
    labels = None
    if amounts.has_foundation:
        with faults.gathered():
            labels = settle_labels(inputs, amounts, faults)
    if labels is None:
        faults.raise_any()
    assert labels is not None
    # If the stock is faulty, one of everybody stands in, so that the rest can still be checked.
    stock: Ints = np.ones((labels.group_count, len(labels.places)), np.int32)
    with faults.gathered():
        stock = build_stock(inputs, labels, amounts.stock)
    placements = Placements(inputs, amounts, labels, stock)
    return Setting(inputs, amounts, labels, calendar, stock, placements)


def _calendar(inputs: Inputs) -> Calendar:
    settings, error = inputs.settings, inputs.document.error
    if settings.end is None:
        if settings.days is None:
            raise error(("start",), "The run has no length.", "Add `days` or `end`.")
        return Calendar(settings.start, settings.days, settings.record.every, settings.years)
    if settings.days is not None:
        raise error(("end",), "`days` and `end` are given together.", "Give one of them.")
    days = (settings.end - settings.start).days + 1
    if days < 1:
        raise error(("end",), f"It ends before its start, {settings.start}.", "Swap the dates.")
    if days > limits.MOST_DAYS:
        raise error(("end",), f"{days:,} days are above the limit of {limits.MOST_DAYS:,}.")
    return Calendar(settings.start, days, settings.record.every, settings.years)


def _check_cohorts(setting: Setting, faults: Faults) -> None:
    document = setting.inputs.document
    for cohort, band in setting.inputs.settings.cohorts.items():
        key = ("cohorts", cohort)
        for fault in known_labels([cohort], "cohort", setting.labels)[1]:
            faults.add(document.fault(key, fault.problem, fault.mend))
        if age_band(band) is None:
            faults.add(document.fault(key, f"'{band}' is no band of ages.", "Write 18-34 or 70+."))


def _boundaries(setting: Setting) -> dict[str, Any] | None:
    outlines = setting.inputs.boundaries()
    if outlines is None:
        return None
    names = setting.labels.place_names
    missing = [name for name in names if name not in outlines]
    if len(missing) == len(names):
        problem = f"No outline belongs to a place: they are labelled {listed(outlines, 3)}."
        mend = "Name the property that holds the places, as in `columns: {place: GKZ}`."
        raise setting.inputs.document.error(("boundaries",), problem, mend)
    if missing:
        setting.inputs.notices.append(f"Maps have no outline for {listed(missing, 8)}.")
    return {name: outlines[name] for name in names if name in outlines}
