"""What a scenario holds, and what it needs to run."""

from math import prod

import numpy as np
import pandas as pd

from migrasim.engines.choosing import engine_reason
from migrasim.engines.recording import Grouping
from migrasim.engines.workers import worker_bytes, worker_count
from migrasim.exceptions import listed
from migrasim.limits import in_units
from migrasim.scenario import storage
from migrasim.scenario.loading import Scenario, ScenarioLike, load_scenario

_PROGRAM_BYTES = 250_000_000


def check(scenario: ScenarioLike) -> pd.Series:
    """Check a scenario without running it, and describe what it holds and needs.

    Args:
        scenario: A Scenario, a YAML file or its folder, the name of a bundled scenario, or a
            mapping of keys.

    Returns:
        Facts as text by topic: the days, the engine and why it was chosen, the people, each flow
        and shock, the memory and disk needed, and how each table was read.

    Raises:
        InputError: The scenario has faults. It lists them all.

    Examples:
        >>> import migrasim
        >>> migrasim.check("city")["replicates"]
        '100, seed 1'
    """
    scenario = load_scenario(scenario)
    resolved, settings = scenario.resolved, scenario.inputs.settings
    calendar = resolved.calendar
    facts = {
        "scenario": scenario.name,
        "days": f"{scenario.days:,}, {scenario.start} to {scenario.end}, by {calendar.every}",
        "replicates": f"{scenario.replicates:,}, seed {scenario.seed}",
        "engine": engine_reason(resolved.engine),
        "agents": f"{resolved.model.group_sizes.sum():,}, with a {settings.diaspora} diaspora"
        + (" and ageing" if settings.ageing else ""),
    }
    for key, labels in (
        resolved.labels.dimensions | {"place": resolved.labels.place_names}
    ).items():
        facts[key] = f"{len(labels):,} ({listed(labels, 5)})"
    for flow, process in resolved.processes.items():
        uncertain = ", uncertain" if process.is_uncertain else ""
        facts[flow] = f"{process.per_day.sum():,.2f} a day{uncertain}"
    for shock in resolved.shocks:
        days = calendar.dates[shock.daily != int(shock.multiplies)]
        size = f"+ {shock.daily.sum():,.0f}"
        if shock.size is not None:
            size = f"+ {shock.size.low:,}"
            size += f" to {shock.size.high:,}" * (shock.size.high > shock.size.low)
        if shock.multiplies:
            size = f"x {shock.daily[np.argmax(np.abs(shock.daily - 1))]:g}"
        when = f"{days[0].date()} to {days[-1].date()}" if len(days) else "on no day"
        facts[f"shock '{shock.name}'"] = f"{shock.flow} {size}, {when}"
    workers = usable_workers(scenario, None)
    memory = _PROGRAM_BYTES + storage.shared_bytes(scenario) + workers * _bytes_each(scenario)
    facts["memory"] = f"about {in_units(memory)} with {workers} worker{'s' * (workers > 1)}"
    facts["disk"] = f"about {in_units(disk_bytes(scenario))}, and twice that as the run ends"
    if scenario.synthetic:
        facts["synthetic"] = scenario.synthetic
    readings = dict.fromkeys(table.reading for table in scenario.inputs.tables.values())
    facts |= {f"table {number}": reading for number, reading in enumerate(readings, start=1)}
    if resolved.boundaries is not None:
        facts["boundaries"] = f"outlines of {len(resolved.boundaries):,} of the places"
    return pd.Series(facts, name=scenario.name)


def usable_workers(scenario: Scenario, asked: int | None) -> int:
    """Refuses a scenario that this machine cannot hold even once."""
    with scenario.inputs.document.locating(("stock",)):
        workers = worker_count(asked, _bytes_each(scenario), storage.shared_bytes(scenario))
    return min(workers, scenario.replicates)


def disk_bytes(scenario: Scenario) -> float:
    """Return about how large the scenario's results file will be."""
    resolved = scenario.resolved
    periods = len(resolved.calendar.period_last_days)
    events = resolved.engine.expected_events
    # A compressed count takes under a byte, and one that has not changed next to nothing.
    counts = periods * sum(resolved.model.stock.shape) * (5 if resolved.model.has_moves else 3)
    replicate = 0.8 * min(counts, 6 * events + counts / 50) + 200
    if keys := storage.joint_keys(scenario):
        cells = _cells(storage.by_year(resolved.labels, resolved.calendar, keys))
        replicate += 0.8 * min(cells * (5 if resolved.model.has_moves else 3), cells + 2 * events)
    logged = storage.stored_trajectories(scenario)
    return scenario.replicates * replicate + 4 * logged * events + resolved.model.stock.size


def _bytes_each(scenario: Scenario) -> int:
    """Return about the most memory that one worker takes for this scenario."""
    events = (scenario.resolved.engine.expected_events + 1) * (
        storage.stored_trajectories(scenario) > 0
    )
    grouping, yearly = storage.stored_groupings(scenario, storage.joint_keys(scenario))
    joint = 80 * _cells(yearly) if yearly else 0
    return worker_bytes(scenario.resolved.engine, grouping, events) + joint


def _cells(grouping: Grouping) -> int:
    return prod(int(each.max()) + 1 for each in grouping)
