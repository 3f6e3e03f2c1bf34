"""Agents for a run of counts, which followed nobody."""

import numpy as np

from migrasim.arrays import Ints
from migrasim.engines.choosing import choose_engine
from migrasim.engines.recording import Grouping
from migrasim.engines.workers import Runner
from migrasim.exceptions import notify
from migrasim.model.sample import one_in
from migrasim.results.trajectories import Events, numbered_events
from migrasim.scenario.loading import Scenario

_MOST_ROWS = 4_000_000


def sampled_events(scenario: Scenario, replicate: int) -> tuple[Events, Ints]:
    """Simulate agents under a replicate's drawn rates, and return their events and first stock.

    Where all the people would give more than a few million rows, a share of them is simulated. A
    notice says so.
    """
    model, events = scenario.resolved.model, scenario.resolved.engine.expected_events
    people = int(model.group_sizes.sum())
    years_in_cohort = 100 / len(model.strata.bands) if model.has_ageing else np.inf
    birthdays = people * model.days / 365 / years_in_cohort
    every = max(int(np.ceil((people + events + birthdays) / _MOST_ROWS)), 1)
    model = one_in(model, every)
    notify(
        "This run counted people and followed nobody. These agents are a sample"
        + (f" of one in {every:,} people" if every > 1 else "")
        + ", simulated under the replicate's rates, so they differ from its counts by chance."
    )
    engine = choose_engine(model)
    whole = Grouping(*(np.zeros(each, np.int64) for each in (model.days, *model.stock.shape)))
    simulation = Runner(engine, whole, scenario.seed).run(replicate, log_events=True)
    return numbered_events(simulation.events(), engine), model.stock
