"""Nothing but the scenario, the seed and the replicate decides an outcome."""

import copy
import dataclasses
from functools import cache

import numpy as np
import pandas as pd
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from migrasim import run
from migrasim.engines.pools import rates
from migrasim.engines.recording import Grouping
from small_country import CELL, PLACES, STOCK, VARIANTS, country, counts

each_variant = pytest.mark.parametrize("variant", VARIANTS)


@cache
def engine_of(variant):
    return country(**VARIANTS[variant]).resolved.engine


def started(engine, replicate=0, **options):
    groups, places = engine.model.stock.shape
    grouping = Grouping(np.arange(engine.model.days), np.arange(groups), np.arange(places))
    simulation = engine.simulation(grouping, **options)
    simulation.start(7, replicate)
    return simulation


def finished(engine, replicate=0, **options):
    simulation = started(engine, replicate, **options)
    simulation.advance(engine.model.days)
    return simulation


def assert_same(one, other):
    np.testing.assert_array_equal(one.by_cell, other.by_cell)
    np.testing.assert_array_equal(one.by_group, other.by_group)
    np.testing.assert_array_equal(one.stock(), other.stock())


@each_variant
@settings(max_examples=10)
@given(steps=st.lists(st.integers(0, 50), max_size=12))
def test_the_size_of_the_steps_changes_nothing(variant, steps):
    stepped = started(engine_of(variant))
    for days in (*steps, 1000, 1):
        stepped.advance(days)
    assert stepped.day == 120
    assert_same(stepped, finished(engine_of(variant)))


@each_variant
def test_two_simulations_stepped_in_turn_are_identical(variant):
    one, other = started(engine_of(variant)), started(engine_of(variant))
    for _ in range(120):
        one.advance(1)
        other.advance(1)
    assert one.by_cell.any()
    assert_same(one, other)


@each_variant
def test_logging_events_changes_nothing(variant):
    assert_same(finished(engine_of(variant)), finished(engine_of(variant), log_events=True))


@each_variant
def test_running_out_of_room_changes_nothing(variant):
    engine = engine_of(variant)
    tight = np.zeros_like(engine.arrays.expected_slots)
    tight[::2] = engine.model.group_sizes
    small = copy.copy(engine)
    small.arrays = dataclasses.replace(engine.arrays, expected_slots=tight)
    cramped = finished(small, log_events=True)
    roomy = finished(engine, log_events=True)
    assert_same(cramped, roomy)
    np.testing.assert_array_equal(cramped.events(), roomy.events())


@each_variant
def test_a_replicate_does_not_depend_on_those_before_it(variant):
    reused = finished(engine_of(variant), replicate=5)
    reused.start(7, 0)
    reused.advance(120)
    assert_same(reused, finished(engine_of(variant)))


def test_counts_drawn_ahead_are_those_drawn_in_the_loop(monkeypatch):
    arrivals = {"per_day": 900, "weekday": {"mon": 0.01, "tue": 1.7, "sun": 0}}
    engine = country(days=300, arrivals=arrivals).resolved.engine
    ahead = finished(engine)
    monkeypatch.setattr(rates, "_plan", lambda *_: None)
    assert_same(ahead, finished(engine))


def test_what_was_read_does_not_change_when_the_run_goes_on():
    simulation = started(engine_of("moves"), log_events=True)
    simulation.advance(1)
    stock, events = simulation.stock(), simulation.events()
    copies = stock.copy(), events.copy()
    simulation.advance(50)
    assert (simulation.stock() != stock).any()
    np.testing.assert_array_equal(stock, copies[0])
    np.testing.assert_array_equal(events, copies[1])


@each_variant
def test_a_head_count_obeys_the_identity_in_every_cell_on_every_day(variant):
    simulation = started(engine_of(variant))
    signs = np.array([1, -1, 1, -1, 1, -1])[: len(simulation.by_cell)]
    for day in range(120):
        before = simulation.stock()
        simulation.advance(1)
        change = np.tensordot(signs, simulation.by_cell[:, day], 1)
        np.testing.assert_array_equal(simulation.stock() - before, change)


@each_variant
def test_replicates_differ_and_workers_change_nothing(variant):
    scenario = country(**VARIANTS[variant], replicates=10)
    alone, together = (counts(run(scenario, workers=each), "place") for each in (1, 3))
    pd.testing.assert_frame_equal(alone, together)
    assert len(alone.T.drop_duplicates()) == 10


@each_variant
def test_the_order_of_input_rows_changes_nothing(variant):
    shuffled = {"stock": STOCK.sample(frac=1, random_state=1), "places": PLACES[::-1]}
    one, other = (run(country(**VARIANTS[variant], **keys)) for keys in ({}, shuffled))
    pd.testing.assert_frame_equal(counts(one, CELL), counts(other, CELL))
    pd.testing.assert_frame_equal(one.trajectories(), other.trajectories())


def test_a_nationality_is_the_same_whoever_else_is_there():
    keys = VARIANTS["live"] | VARIANTS["moves"]
    alone = run(country(**keys, stock=STOCK[STOCK.nationality == "Peru"]))
    pd.testing.assert_frame_equal(
        counts(alone, CELL).loc["Peru"], counts(run(country(**keys)), CELL).loc["Peru"]
    )


def test_a_longer_run_begins_as_the_shorter():
    short, long = (counts(run(country(days=days)), "date") for days in (31, 200))
    pd.testing.assert_frame_equal(short, long.loc[short.index])


def test_memory_stays_flat_over_200_runs():
    stock = pd.DataFrame({"nationality": ["Iran"], "count": [300_000]})
    scenario = country(replicates=1, days=30, stock=stock)

    def held_after(runs):
        for _ in range(runs):
            run(scenario, workers=1)
        return psutil.Process().memory_info().rss

    # Each run's agents take 3 MB.
    early = held_after(20)
    assert held_after(180) - early < 40e6
