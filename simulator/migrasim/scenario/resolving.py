"""From a checked document to the engine's model, gathering every fault on the way."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from migrasim import limits
from migrasim.arrays import Ints
from migrasim.engine.pools.model import POOLS_PER_GROUP, Ageing, Mobility, Model, Uncertain
from migrasim.engine.streams import address
from migrasim.errors import Faults, listed
from migrasim.scenario.assembly.channels import Channels
from migrasim.scenario.assembly.growth import Growth, project
from migrasim.scenario.calendar import Calendar
from migrasim.scenario.inputs import Inputs
from migrasim.scenario.people.amounts import read_amounts
from migrasim.scenario.people.cohorts import build_ageing, no_ageing
from migrasim.scenario.people.labels import Labels
from migrasim.scenario.people.naming import known_labels, settle_labels
from migrasim.scenario.people.placement import Placements
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.people.stock import build_stock
from migrasim.scenario.processes.flows import Process, build_flow
from migrasim.scenario.processes.moves import build_moves, no_mobility
from migrasim.scenario.shocks.building import Shock, build_shocks
from migrasim.tables.values.ages import age_band


@dataclass(frozen=True, eq=False)
class Resolved:
    labels: Labels
    calendar: Calendar
    processes: dict[str, Process]
    shocks: list[Shock]
    boundaries: dict[str, Any] | None
    model: Model
    growth: Growth


def resolve(inputs: Inputs, faults: Faults) -> Resolved:
    """Raises the faults given together with those that it finds."""
    settings = inputs.settings
    setting = _setting(inputs, faults)
    processes, mobility, ageing = {}, no_mobility(), no_ageing()
    for name in ("arrivals", "exits"):
        if (flow := getattr(settings, name)) is not None:
            with faults.gathered():
                processes[name] = build_flow(setting, name, flow)
    if settings.moves or any(shock.flow == "moves" for shock in settings.shocks):
        with faults.gathered():
            processes["moves"], mobility = build_moves(setting, settings.moves)
    _check_cohorts(setting, faults)
    if settings.ageing:
        with faults.gathered(), inputs.document.locating(("ageing",)):
            ageing = build_ageing(setting.labels, settings.cohorts, setting.calendar)
    with faults.gathered():
        shocks = build_shocks(setting)
    with faults.gathered():
        boundaries = _boundaries(setting)
    faults.raise_any()
    with inputs.document.locating(("arrivals",)):
        model, growth = _model(setting, processes, shocks, mobility, ageing)
    return Resolved(setting.labels, setting.calendar, processes, shocks, boundaries, model, growth)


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
        return Calendar(settings.start, settings.days, settings.record.every)
    if settings.days is not None:
        raise error(("end",), "`days` and `end` are given together.", "Give one of them.")
    days = (settings.end - settings.start).days + 1
    if days < 1:
        raise error(("end",), f"It ends before its start, {settings.start}.", "Swap the dates.")
    if days > limits.MOST_DAYS:
        raise error(("end",), f"{days:,} days are above the limit of {limits.MOST_DAYS:,}.")
    return Calendar(settings.start, days, settings.record.every)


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


def _model(
    setting: Setting,
    processes: dict[str, Process],
    shocks: list[Shock],
    mobility: Mobility,
    ageing: Ageing,
) -> tuple[Model, Growth]:
    labels = setting.labels
    built = Channels(setting, processes, shocks)
    channels, patterns, thinning = built.array(), built.patterns.stacked(), built.thinning.stacked()
    growth = project(channels, patterns, thinning, setting.stock.sum(axis=1))
    pool_keys = [
        address("people", layer, *group)
        for group in labels.group_labels
        for layer in range(POOLS_PER_GROUP)
    ]
    model = Model(
        days=setting.calendar.days,
        families=labels.shape[0],
        stock=setting.stock,
        pool_keys=np.array(pool_keys, np.uint64),
        expected_slots=growth.slots,
        channels=channels,
        patterns=patterns,
        thinning=thinning,
        zone_of_place=built.zone_of_place,
        place_weights=built.tables.stacked(),
        mobility=mobility,
        ageing=ageing,
        uncertain=tuple(
            Uncertain(process.kind, process.noise, built.table_of_group[flow])
            for flow, process in processes.items()
            if process.noise is not None
        ),
    )
    return model, growth
