"""From a checked document to a model and its engine, gathering every fault on the way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from migrasim import limits
from migrasim.arrays import Ints
from migrasim.engines.choosing import choose_engine, engine_for, engine_reason
from migrasim.engines.protocol import Engine
from migrasim.exceptions import Faults, listed
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.model.model import Model, Need
from migrasim.model.rates import STAY, YEARS
from migrasim.model.shocks import Shock
from migrasim.model.transitions import Ceiling, Mobility, Process, Transition
from migrasim.scenario.blocks.processes import YEARLY_KEYS
from migrasim.scenario.inputs import Inputs, read_provenance
from migrasim.scenario.people.amounts import read_amounts
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.people.naming import known_labels, settle_labels
from migrasim.scenario.people.placement import Placements
from migrasim.scenario.people.segments import residents
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.people.stock import build_stock
from migrasim.scenario.processes.ageing import check_bands, note_unnatural_ages
from migrasim.scenario.processes.capacity import capacity_limits
from migrasim.scenario.processes.flows import build_flow
from migrasim.scenario.processes.gaps import note_missing_rates
from migrasim.scenario.processes.hazards import stock_age_weights
from migrasim.scenario.processes.life_course import life_process
from migrasim.scenario.processes.moves import build_moves
from migrasim.scenario.schema import idle_block
from migrasim.scenario.shocks.building import added_people, build_shocks
from migrasim.scenario.text.document import dotted
from migrasim.scenario.transitions import build_transitions
from migrasim.tables.values.ages import age_band

_MOST_CEILINGS = 100


@dataclass(frozen=True, eq=False)
class Resolved:
    """A scenario as a model, with the engine that runs it and the outlines of its places."""

    labels: Labels
    calendar: Calendar
    processes: dict[str, Process]
    shocks: list[Shock]
    boundaries: dict[str, Any] | None
    model: Model
    engine: Engine

    @cached_property
    def agent_engine(self) -> Engine:
        """The engine that follows single people: `engine` itself, unless that runs counts."""
        return self.engine if self.engine.has_agents else choose_engine(self.model)


def resolve(inputs: Inputs, faults: Faults) -> Resolved:
    """Build a scenario's model and choose its engine.

    Raise `InputError` with the `faults` given and all further ones that it finds.
    """
    settings = inputs.settings
    setting = _setting(inputs, faults)
    _check_cohorts(setting, faults)
    mobility = capacities = None
    status_capacities: tuple[Ceiling, ...] = ()
    if settings.is_life_course:
        processes, (capacities, status_capacities) = _life_course(setting, faults)
    else:
        processes, mobility = _daily_steps(setting, faults)
    with faults.gathered():
        shocks = build_shocks(setting)
    with faults.gathered():
        boundaries = _boundaries(setting)
    read_provenance(inputs, faults)
    faults.raise_any()
    note_unnatural_ages(setting)
    model = Model(
        setting.strata,
        setting.calendar,
        setting.stock,
        processes,
        shocks,
        has_ageing=settings.ageing and setting.strata.has_ages,
        diaspora=setting.placements.diaspora,
        capacities=capacities,
        status_capacities=status_capacities,
        mobility=mobility,
    )
    key = settings.life_course_key or ""
    with inputs.document.locating(("arrivals",)):
        model = (
            _with_transitions(setting, model, key) if key else _with_added_people(setting, model)
        )
        if settings.engine == "central":
            model = model.without_errors()
        engine = engine_for(model, settings.engine, inputs.notices)
    if key:
        note_missing_rates(setting, model)
    if key == settings.new_group_key:
        inputs.notices.append(
            f"The engine is {engine_reason(engine)}. To pair another scenario with this one, give "
            "it `life_course: true`."
        )
    if ".uncertainty" in key and engine.has_agents:
        inputs.notices.append(
            f"The engine is {engine_reason(engine)}. Without such keys of uncertainty the "
            "scenario runs in daily steps on pools, which can be far quicker."
        )
    return Resolved(setting.labels, setting.calendar, processes, shocks, boundaries, model, engine)


def _with_transitions(setting: Setting, model: Model, key: str) -> Model:
    """Complete a life-course model. `key` is the scenario key that makes it one."""
    transitions = tuple(build_transitions(setting, model.processes, model.shocks))
    needs = {Need.LIFE_COURSE: key}
    if model.has_limits:
        needs[Need.CAPACITY] = "capacity" if setting.inputs.settings.capacity else "shocks"
    if (
        len(model.status_capacities) + sum(bool(each.ceiling) for each in model.shocks)
        > _MOST_CEILINGS
    ):
        problem = f"There are over {_MOST_CEILINGS} sets of limits on places."
        raise setting.inputs.document.error((needs[Need.CAPACITY],), problem, "Merge some.")
    for transition in transitions:
        for need, cause in _needs_of(setting, transition):
            needs.setdefault(need, cause)
    return replace(
        model,
        needs=needs,
        transitions=transitions,
        residents=residents(setting, stock_age_weights(setting)),
    )


def _with_added_people(setting: Setting, model: Model) -> Model:
    """Complete a model in daily steps."""
    for shock in model.shocks:
        if shock.multiplies and not model.processes[shock.flow].rate[shock.groups].any():
            setting.inputs.notices.append(shock.nothing_to_multiply)
    return replace(model, added=tuple(added_people(setting, model.processes, model.shocks)))


def _needs_of(setting: Setting, transition: Transition) -> Iterator[tuple[Need, str]]:
    """Yield what one transition needs of an engine, each with the key that causes it."""
    hazard, name = transition.hazard, transition.process.name
    block = setting.inputs.settings.processes.get(name)
    keys = (*block.daily_keys, *YEARLY_KEYS) if block else ()
    name = dotted(setting.inputs.settings.key_of(name))
    key = next((f"{name}.{each}" for each in keys if getattr(block, each) is not None), name)
    if hazard.acts_abroad:
        yield Need.FORMER_RESIDENTS, "returns"
        return
    if transition.process.effect == "join":
        yield Need.SPONSORS, name
    if transition.size is not None:
        yield Need.EXACT_SIZE, "shocks"
    if hazard.clock is not None:
        yield Need.TIME_IN_STATUS, key
    if hazard.rows is not None:
        yield Need.COUNTED_EVENTS, "shocks" if transition.name[1:2] == ("added",) else key
    if hazard.follows_residents:
        yield Need.LIVE_DIASPORA, "diaspora"
    if transition.process.effect == "enter" and hazard.sources is None:
        yield Need.PER_RESIDENT_ARRIVALS, key
    if len(hazard.rank_edges):
        yield Need.MOBILITY_CLASSES, f"{name}.profile"
    if hazard.returns is not None:
        cause = "return_rate" if hazard.returns.values.any() else "profile"
        yield Need.FORMER_HOMES, f"{name}.{cause}"
    if hazard.rate.varies_by(STAY) or (hazard.outcomes and hazard.outcomes.row.varies_by(STAY)):
        yield Need.LENGTH_OF_STAY, key


def _daily_steps(setting: Setting, faults: Faults) -> tuple[dict[str, Process], Mobility | None]:
    """Build the processes of a scenario in daily steps, and its mobility."""
    settings = setting.inputs.settings
    processes, mobility = {}, None
    for name in ("arrivals", "exits"):
        if (flow := getattr(settings, name)) is not None:
            with faults.gathered():
                processes[name] = build_flow(setting, name, flow)
    if settings.moves or any(shock.flow == "moves" for shock in settings.shocks):
        with faults.gathered():
            processes["moves"], mobility = build_moves(setting, settings.moves)
    if settings.ageing:
        with faults.gathered(), setting.inputs.document.locating(("ageing",)):
            cohorts = setting.labels.of("cohort")
            check_bands(cohorts, age_bands(cohorts, settings.cohorts))
    return processes, mobility


def _life_course(
    setting: Setting, faults: Faults
) -> tuple[dict[str, Process], tuple[Ints | None, tuple[Ceiling, ...]]]:
    """Build the processes of a life-course scenario, and its capacities."""
    settings, locating = setting.inputs.settings, setting.inputs.document.locating
    cohorts = setting.labels.dimensions["cohort"]
    if not setting.strata.has_ages and len(cohorts) >= YEARS:
        problem = f"There are over {YEARS} cohorts."
        faults.add(setting.inputs.document.fault(("stock",), problem, "Merge some."))
        faults.raise_any()
    with faults.gathered(), locating(("stock",)):
        if not setting.strata.has_ages and settings.ageing and len(cohorts) > 1:
            check_bands(cohorts, age_bands(cohorts, settings.cohorts))
    blocks = settings.processes
    for index, shock in enumerate(settings.shocks):
        if shock.flow not in blocks and shock.multiply is None:
            with faults.gathered(), locating(("shocks", index)):
                blocks[shock.flow] = idle_block(shock.flow)
    overflows = any(each.ceilings for each in settings.shocks)
    if settings.capacity is not None:
        overflows = settings.capacity.overflow == "elsewhere"
    processes = {}
    capacities: tuple[Ints | None, tuple[Ceiling, ...]] = None, ()
    for name, block in blocks.items():
        with faults.gathered(), locating(settings.key_of(name)):
            processes[name] = life_process(setting, name, block, overflows)
    if settings.capacity is not None:
        with faults.gathered(), locating(("capacity", "limit")):
            capacities = capacity_limits(setting, settings.capacity)
    return processes, capacities


def _setting(inputs: Inputs, faults: Faults) -> Setting:
    """Read the tables, settle the labels and fit the stock, on which all processes build."""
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
    """Return the run's calendar, from its `start` and its `days` or `end`."""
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
    """Add a fault for each entry of `cohorts` with an unknown label or no band of ages."""
    document = setting.inputs.document
    for cohort, band in setting.inputs.settings.cohorts.items():
        key = ("cohorts", cohort)
        for fault in known_labels([cohort], "cohort", setting.labels)[1]:
            faults.add(document.fault(key, fault.problem, fault.mend))
        if age_band(band) is None:
            faults.add(document.fault(key, f"'{band}' is no band of ages.", "Write 18-34 or 70+."))


def _boundaries(setting: Setting) -> dict[str, Any] | None:
    """Return the outlines of the scenario's places by name, or None if it gives none."""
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
