"""What holds exactly in every run of the life course."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import migrasim
from migrasim.engines.recording import Grouping
from small_country import LIFE, LIVES, PEOPLE, assert_near, country, counts

KEYS = ["nationality", "cohort", "sex", "place"]
EFFECTS = {"arrivals": 1, "exits": -1, "births": 1, "deaths": -1, "net_ageing": 1}
EFFECTS |= {"moves_in": 1, "moves_out": -1, "naturalised_in": 1, "naturalised_out": -1}
each_variant = pytest.mark.parametrize("variant", LIVES)


def head_counts(events, dates):
    """At each period's end, from each person's last event in it or before."""
    events = events.assign(period=dates.searchsorted(events.date), people=1)
    last = events.drop_duplicates(["agent", "period"], keep="last")
    ends = last.period.shift(-1).where(last.agent.duplicated(keep="last"), len(dates))
    spells = last.assign(end=ends.astype(int))[~last.event.isin(["exit", "death"])]
    steps = pd.concat([spells, spells.assign(period=spells.end, people=-1)])
    steps = steps.groupby([*KEYS, "period"], observed=True).people.sum().unstack(fill_value=0)
    return steps.reindex(columns=range(len(dates)), fill_value=0).cumsum(axis=1)


@settings(max_examples=12, phases=[Phase.generate])
@given(
    variant=st.sampled_from(list(LIVES)),
    seed=st.integers(0, 2**40),
    days=st.integers(250, 2200),
    start=st.sampled_from(["2023-07-01", "2024-02-29", "2023-12-31"]),
    every=st.sampled_from(["month", "year"]),
)
def test_components_add_up_to_the_change_in_a_head_count(variant, seed, days, start, every):
    keys = {"seed": seed, "days": days, "start": start, "record": {"every": every}}
    scenario = country(**LIVES[variant] | keys | {"replicates": 2})
    results = migrasim.run(scenario)
    for replicate, values in counts(results, [*KEYS, "date"]).items():
        table = values.unstack("measure")
        stock = table["stock"].unstack("date")
        present = head_counts(results.trajectories(replicate), stock.columns)
        present = present.reindex(stock.index, fill_value=0)
        assert np.array_equal(stock, present)
        before = scenario.stock.set_index(KEYS)["count"].reindex(stock.index, fill_value=0)
        change = sum(effect * table[measure] for measure, effect in EFFECTS.items())
        assert np.array_equal(change.unstack("date"), np.diff(np.column_stack([before, present])))


@each_variant
def test_stepping_workers_and_row_order_change_no_number(variant):
    scenario = country(**LIVES[variant])
    stock = LIVES[variant]["stock"].sample(frac=1, random_state=1)
    shuffled = migrasim.run(country(**LIVES[variant] | {"stock": stock}), workers=2)
    whole = counts(migrasim.run(scenario, workers=1), KEYS)
    pd.testing.assert_frame_equal(counts(shuffled, KEYS), whole)

    model = scenario.resolved.model
    grouping = Grouping(np.arange(model.days) // 100, *map(np.arange, model.stock.shape))
    stepped, at_once = (scenario.resolved.engine.simulation(grouping) for _ in range(2))
    for simulation in (stepped, at_once):
        simulation.start(7, 0)
    at_once.advance(model.days)
    for periods in (1, 4, 12):
        stepped.advance(100 * periods - stepped.day)
        assert np.array_equal(stepped.by_cell[:, :periods], at_once.by_cell[:, :periods])
        assert not stepped.by_cell[:, periods:].any()


@each_variant
def test_each_life_is_a_story_that_makes_sense(variant):
    events = migrasim.run(country(**LIVES[variant])).trajectories()
    is_first = ~events.agent.duplicated()
    assert events.event.isin(["start", "arrival", "birth"]).equals(is_first)
    assert not (events.event.isin(["exit", "death"]) & events.agent.duplicated(keep="last")).any()
    assert (events.date.diff()[~is_first] >= pd.Timedelta(0)).all()
    for key, event in {"place": "move", "nationality": "naturalisation", "cohort": "age"}.items():
        assert (events[key] != events[key].shift())[~is_first].equals(
            events.event[~is_first] == event
        )
    births = events[events.event == "birth"]
    assert events.mother.notna().equals(events.agent.isin(births.agent))
    assert (events.drop_duplicates("agent").set_index("agent").sex[births.mother] == "female").all()


@pytest.mark.parametrize(
    "flow", ["arrivals", "exits", "moves", "births", "deaths", "naturalisations"]
)
@pytest.mark.parametrize("variant", ["lives", "lives by count"])
def test_a_shock_of_one_changes_nothing(flow, variant):
    scenario = country(**LIVES[variant], shocks={"flow": flow, "multiply": 1})
    assert not migrasim.compare(scenario, by=KEYS, each_replicate=True).value.any()


@pytest.mark.parametrize(
    "flow", ["arrivals", "exits", "moves", "births", "deaths", "naturalisations"]
)
@pytest.mark.parametrize("factor", [0.4, 3])
@pytest.mark.parametrize("variant", ["lives", "lives by count"])
def test_a_multiplier_does_what_a_changed_rate_does(flow, factor, variant):
    keys = LIVES[variant] | {"days": 365, "replicates": 40, "record": {"trajectories": 0}}
    key, value = next(iter(keys[flow].items()))
    if isinstance(value, pd.DataFrame):
        scaled = value.assign(**{key: value[key] * factor})
    else:
        scaled = (
            pd.Series(value).mul(factor).to_dict() if isinstance(value, dict) else value * factor
        )
    shocked = counts(migrasim.run(country(**keys, shocks={"flow": flow, "multiply": factor})))
    changed = counts(migrasim.run(country(**keys | {flow: keys[flow] | {key: scaled}, "seed": 8})))
    spread = np.hypot(shocked.sem(axis=1), changed.sem(axis=1))
    assert_near(shocked.mean(axis=1), changed.mean(axis=1), spread)


def test_more_arrivals_show_later_in_other_processes_and_take_nobodys_life_away():
    shock = {"nationality": "Peru", "start": "2024-03-01", "end": "2024-03-31", "multiply": 30}
    scenario = country(**LIFE, shocks=shock)
    effect = migrasim.compare(scenario, by="date").pivot(
        index="date", columns="measure", values="mean"
    )
    assert not effect[:"2024-02-29"].to_numpy().any()
    assert not effect["2024-04-01":].arrivals.any()
    assert (effect["2025":][["births", "exits", "naturalised_in"]].sum() > 5).all()
    base, shocked = (
        migrasim.run(each).trajectories() for each in (scenario.without_shocks(), scenario)
    )
    kept = shocked[shocked.agent.isin(base.agent)].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, base)


def test_a_shock_to_births_leaves_everybody_elses_events_alone():
    scenario = country(**LIFE | {"stock": PEOPLE}, shocks={"flow": "births", "multiply": 2})
    effect = migrasim.compare(scenario, by="cohort", each_replicate=True)
    assert not effect[effect.cohort != "0-17"].value.any()
    assert (effect[effect.measure == "births"].groupby("replicate").value.sum() > 100).all()
