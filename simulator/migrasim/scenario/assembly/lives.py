"""The model of a scenario that uses the life course."""

import numpy as np

from migrasim import limits
from migrasim.engines.individuals.model import DAY, LifeModel, Rules
from migrasim.model.calendar import DAYS_PER_YEAR, Calendar
from migrasim.model.processes import PROCESSES
from migrasim.model.rates import DATES, YEARS, Sizes
from migrasim.scenario.assembly.clocks import Clock, clocks_of
from migrasim.scenario.assembly.growth import Growth, check_agents, check_events
from migrasim.scenario.assembly.rulebook import Rulebook
from migrasim.scenario.people.origins import residents
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.block import Process
from migrasim.scenario.shocks.building import Shock

_NEVER = 100_000
"""An age that nobody reaches."""


def life_model(
    setting: Setting,
    processes: dict[str, Process],
    capacities: np.ndarray | None,
    shocks: list[Shock],
) -> tuple[LifeModel, Growth]:
    kins, calendar, places = setting.kins, setting.calendar, len(setting.labels.places)
    ages = setting.inputs.settings.ageing and kins.has_ages
    clocks = clocks_of(setting, processes, shocks)
    edges = np.concatenate([[], *(clock.work.rank_edges for clock in clocks[::-1])])
    sizes = Sizes(len(kins), len(edges := np.unique(edges)) + 1, places, calendar.days)
    days = _days(calendar, ages)
    book = Rulebook(sizes, kins, days["date"], clocks)
    firsts = np.array([band.first for band in kins.bands] + [_NEVER])
    rules = Rules(
        **book.arrays(),
        place_column=sizes.place_column,
        day_column=sizes.day_column,
        rank_edges=edges,
        days=days,
        day_of_date=np.unique(days["date"], return_index=True)[1].astype(np.int32),
        group_of=np.ascontiguousarray(kins.group_of[:, kins.cohort_of_age], np.int32),
        next_cohort=firsts[np.searchsorted(firsts, np.arange(YEARS), "right")].astype(np.int32),
        limits=np.ascontiguousarray(
            np.zeros((0, 0)) if capacities is None else capacities, np.int64
        ),
    )
    events = _expected_events(setting, clocks)
    people, entrants = setting.sizes.sum(), events["arrivals"] + events["births"]
    if ages:
        years = np.array(
            [_NEVER if band.last is None else band.last - band.first + 1 for band in kins.bands]
        )
        yearly = (
            setting.sizes[kins.group_of].sum(axis=0) / years
        ).sum() + entrants / 2 / years.min()
        events["ageing"] = yearly * calendar.days / DAYS_PER_YEAR
    has = {
        "arrivals",
        "exits",
        *processes,
        *("ageing",) * ages,
        *("capacity",) * (capacities is not None),
    }
    model = LifeModel(
        days=calendar.days,
        stock=setting.stock,
        processes=tuple(each.name for each in PROCESSES if each.name in has),
        origins=np.concatenate([residents(setting), *book.sources]),
        rules=rules,
        uncertain=book.shaken(),
        expected_entrants=entrants,
        expected_moves=events["moves"],
        expected_events=sum(events.values()),
    )
    return model, Growth(np.zeros(0, np.int64), people + entrants, model.expected_events)


def _days(calendar: Calendar, ages: bool) -> np.ndarray:
    days = np.zeros(calendar.days, DAY)
    dates = calendar.age_dates(calendar.days + DATES + 1)
    days["date"], days["year"] = dates[: calendar.days], calendar.year_of_day
    days["age_date"] = days["date"] if ages else -1
    days["year_end"] = dates[calendar.year_starts[1:] - 1][calendar.year_of_day] if ages else -1
    return days


def _expected_events(setting: Setting, clocks: list[Clock]) -> dict[str, float]:
    """Roughly, to set memory aside and to refuse what could never finish."""
    events = dict.fromkeys((each.name for each in PROCESSES), 0.0)
    each_person = dict(events)
    for clock in clocks:
        events[clock.name[0]] += clock.expected_events
        each_person[clock.name[0]] += clock.expected_events * (clock.work.sources is None)
    people = max(setting.sizes.sum(), 1)
    feeding = (each_person["arrivals"] - each_person["exits"] - each_person["deaths"]) / people
    brought = events["arrivals"] - each_person["arrivals"]
    most = (people + brought * (feeding > -1)) * np.exp(np.clip(feeding, 0, 60))
    if each_person["arrivals"] > 0 or most > 20 * limits.MOST_AGENTS:
        check_agents(most, each_person["arrivals"] > 0)
    check_events(events)
    return events
