"""What a run of a scenario stores. The rest is replayed."""

import numpy as np

from migrasim.engines.recording import Grouping
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.scenario.loading import Scenario

_FEW_CELLS = 30_000
_MOST_CELLS = 10_000_000


def joint_keys(scenario: Scenario) -> list[str]:
    """The keys of groups by which each place's counts are stored for each year.

    A cell costs about as much to store as a few events to draw, so the papers' quick model keeps
    only the keys that do not slow it: ages first, as planners ask for those most.
    """
    resolved = scenario.resolved
    sizes = {key: len(labels) for key, labels in resolved.labels.dimensions.items()}
    places, years = len(resolved.labels.places), int(resolved.calendar.year_of_day[-1]) + 1
    most = _MOST_CELLS
    if events_per_cell := resolved.engine.events_per_stored_cell:
        most = min(most, max(_FEW_CELLS, int(resolved.engine.expected_events / events_per_cell)))
    rows, kept = 1, set()
    for key in sorted(sizes, key=lambda key: key == "nationality"):
        if years * rows * sizes[key] * places <= most:
            rows *= sizes[key]
            kept.add(key)
    return [key for key in sizes if key in kept] if places > 1 and rows > 1 else []


def by_place(labels: Labels, calendar: Calendar) -> Grouping:
    """Return the grouping by recorded period and place."""
    rows = np.zeros(labels.group_count, np.int64)
    return Grouping(calendar.period_of_day, rows, np.arange(len(labels.places)))


def by_year(labels: Labels, calendar: Calendar, keys: list[str]) -> Grouping:
    """Return the grouping by year, place and the given keys of groups."""
    rows = labels.group_coding(keys).codes
    return Grouping(calendar.year_of_day, rows, np.arange(len(labels.places)))


def stored_groupings(scenario: Scenario, keys: list[str]) -> tuple[Grouping, Grouping | None]:
    """What to ask the engine for, beside the counts by group that it always keeps.

    Where periods are years, the counts by place are sums of the joint ones.
    """
    labels, calendar = scenario.resolved.labels, scenario.resolved.calendar
    yearly = by_year(labels, calendar, keys) if keys else None
    if yearly and np.array_equal(calendar.period_of_day, calendar.year_of_day):
        return yearly, None
    return by_place(labels, calendar), yearly


def shared_bytes(scenario: Scenario) -> int:
    """The memory that all workers share."""
    resolved = scenario.resolved
    return 4 * int(resolved.model.group_sizes.sum()) * resolved.engine.has_agents


def trajectory_rows(scenario: Scenario) -> float:
    """Return about how many rows one replicate's trajectories have."""
    return float(
        scenario.resolved.model.group_sizes.sum() + scenario.resolved.engine.expected_events
    )


def stored_trajectories(scenario: Scenario) -> int:
    """How many replicates have their events stored: none if they are huge and not asked for."""
    record = scenario.inputs.settings.record
    is_asked = "trajectories" in record.model_fields_set
    if not scenario.resolved.engine.has_agents:
        return 0
    if not is_asked and trajectory_rows(scenario) > scenario.resolved.engine.most_trajectory_rows:
        return 0
    return min(record.trajectories, scenario.replicates)
