"""What a rule's factors do to the draws, in every engine that has agents."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim
from small_country import CELL, LIVES, PATHS, VARIANTS, assert_near, country, counts

pytestmark = pytest.mark.filterwarnings("ignore::migrasim.Notice")

EVERY_WAY = VARIANTS | {name: keys | {"days": 400} for name, keys in (LIVES | PATHS).items()}
PLAIN = {
    "pools": {"diaspora": "live", "arrivals": None, "exits": {"push_rate": 1 / 365.25}},
    "individuals": {"arrivals": None, "exits": {"rate": 1}},
}
ARRIVING = {
    "pools": {},
    "individuals": {"exits": {"rate": 0.3}},
}


def same(one, other, by=("date", *CELL)):
    pd.testing.assert_frame_equal(counts(one, by), counts(other, by))


def wild(state):
    """Raises and lowers every process, by chance and by the residents."""
    for flow in state._period.select.model.processes:
        state.multiply(flow, state.rng.choice([0, 0.5, 1, 1, 1.5, 3]), place=["Aub", "Cay"])
    state.multiply("exits", 1 + state.count(nationality="Peru") % 3 / 2, nationality="Iran")


@pytest.mark.parametrize("name", EVERY_WAY)
def test_rules_that_do_nothing_change_no_number(name):
    def idle(state):
        state.count()
        state.multiply("exits", 4)
        state.multiply("exits", 0.25)
        state.multiply("arrivals", 1)

    scenario = country(**EVERY_WAY[name])
    plain, ruled = migrasim.run(scenario), migrasim.run(scenario, rules=[idle])
    same(plain, ruled)
    pd.testing.assert_frame_equal(plain.trajectories(1), ruled.trajectories(1))


@pytest.mark.parametrize("name", EVERY_WAY)
def test_a_rule_sees_the_stock_that_tables_show_and_its_run_replays_without_it(name, tmp_path):
    seen = {}

    def watch(state):
        seen[state.replicate, state.date] = state.table(CELL).set_index(CELL)["count"]

    scenario = country(**EVERY_WAY[name])
    ruled = migrasim.run(scenario, tmp_path / "a.h5", rules=[wild, watch], workers=1)
    stored = migrasim.open_results(tmp_path / "a.h5")
    stock = counts(stored, ["date", *CELL], "stock")  # by a replay, which checks its totals
    assert len(seen) == 3 * stock.index.levshape[0]
    for (replicate, date), people in seen.items():
        if date > scenario.start:
            assert (
                people.to_dict()
                == stock.loc[pd.Timestamp(date) - pd.Timedelta(days=1), replicate].to_dict()
            )
    # The last replicate is replayed alone, with none of the bands that earlier ones needed.
    assert len(stored.trajectories(2)) > 0
    same(ruled, migrasim.run(scenario, rules=[wild], workers=3), "place")


@pytest.mark.parametrize("engine", PLAIN)
def test_survival_follows_the_integral_of_the_multiplied_rate(engine):
    factors = {1: 0.4, 2: 5.5, 3: 0, 4: 1.3}

    def rule(state):
        state.multiply("exits", factors[state.date.month], place="Aub", age="18+")

    scenario = country(**PLAIN[engine], days=121, replicates=20)
    results = migrasim.run(scenario, rules=[rule])
    days = np.array([31, 29, 31, 30])
    for where, by_month in (({"age": "18+"}, list(factors.values())), ({"age": "0-17"}, 1)):
        where["place"] = "Aub"
        table = results.table("date", measure=["stock", "exits"], where=where)["mean"].to_numpy()
        first, alive = table[0] + table[1], np.exp(-np.cumsum(days * by_month) / 365.25)
        assert_near(table[::2], first * alive, np.sqrt(first * alive * (1 - alive) / 20))


@pytest.mark.parametrize("engine", ARRIVING)
def test_arrivals_are_poisson_at_the_multiplied_rate(engine):
    def rule(state):
        state.multiply("arrivals", 2.6, state="West")
        state.multiply("arrivals", 0.3, place="Cay")

    scenario = country(**ARRIVING[engine], replicates=200, days=60)
    found = counts(migrasim.run(scenario, rules=[rule]), "place", "arrivals")
    shares = scenario.stock.groupby("place")["count"].sum() / scenario.stock["count"].sum()
    mean = 20 * 60 * shares * [1, 2.6, 0.3, 2.6]
    assert_near(found.mean(axis=1), mean, np.sqrt(mean / 200))
    assert_near(found.var(axis=1), mean, mean * np.sqrt(2 / 199))


@pytest.mark.parametrize("engine", ARRIVING)
def test_a_factor_above_1_leaves_everybody_elses_life_as_it_was(engine):
    def rule(state):
        if state.date.month == 2:
            state.multiply("arrivals", 3)

    scenario = country(**ARRIVING[engine] | ({"exits": None} if engine == "pools" else {}))
    plain = migrasim.run(scenario).trajectories(0)
    ruled = migrasim.run(scenario, rules=[rule]).trajectories(0)
    is_old = ruled["agent"].isin(plain["agent"])
    pd.testing.assert_frame_equal(ruled[is_old].reset_index(drop=True), plain)
    assert_near(ruled.loc[~is_old, "agent"].nunique(), 2 * 20 * 29, (2 * 20 * 29) ** 0.5)


@settings(max_examples=8)
@given(st.lists(st.floats(0, 9), min_size=2, max_size=2).map(sorted))
def test_in_the_life_course_a_higher_factor_keeps_all_arrivals_of_a_lower(factors):
    scenario = country(**ARRIVING["individuals"], days=20, replicates=1)
    fewer, more = (
        migrasim.run(
            scenario, rules=[lambda state, factor=factor: state.multiply("arrivals", factor)]
        )
        for factor in factors
    )
    assert set(fewer.trajectories()["agent"]) <= set(more.trajectories()["agent"])


@pytest.mark.parametrize("engine", ARRIVING)
def test_a_factor_multiplies_a_shocks_surplus_but_not_the_people_it_adds(engine):
    shocks = [
        {"nationality": "Iran", "multiply": 2},
        {"name": "boat", "nationality": "Chad", "add": 300},
    ]
    scenario = country(**ARRIVING[engine], shocks=shocks, replicates=20)
    with pytest.warns(migrasim.Notice, match="No rule multiplies .* boat"):
        effect = migrasim.compare(
            scenario, by="nationality", rules=[lambda state: state.multiply("arrivals", 1.5)]
        )
    found = effect[effect["measure"] == "arrivals"].set_index("nationality")["mean"]
    extra = 0.5 * 120 * 20 * np.array([2 * 0.75, 0.25])
    assert found["Chad"] == 0
    assert_near(found[["Iran", "Peru"]], extra, np.sqrt(extra / 20))


@pytest.mark.parametrize("name", ["everything", "lives", "lives with everything"])
def test_steps_of_any_size_give_the_same_counts(name):
    from migrasim.viz.live.playback import cell_counts, simulated

    results = migrasim.run(country(**EVERY_WAY[name]), rules=[wild])
    stepped = simulated(results.scenario, 1, 17, log_events=True)
    assert (cell_counts(stepped)["stock"] == stepped.stock()).all()
    stepped.advance(50)
    assert (cell_counts(stepped)["stock"] == stepped.stock()).all()
    stepped.advance(10_000)
    assert list(cell_counts(stepped)["stock"].sum(axis=0)) == list(
        counts(results, "place", "stock")[1]
    )
