"""What a shock does, against closed forms and against the same run without it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim
from migrasim import InputError
from scenario.four_towns import (
    COHORTS,
    MOVES,
    STOCK,
    TOWN_SHARES,
    TOWNS,
    assert_poisson_mean,
    country,
    each,
    effect,
)

FEBRUARY = {"start": "2024-02-01", "end": "2024-02-29"}
DAYS = pd.date_range("2024-01-01", periods=120)
IN_FEBRUARY = np.asarray(DAYS.month == 2)
MEASURE = {"arrivals": "arrivals", "exits": "exits", "moves": "moves_out"}
LIVE = {"diaspora": "live", "arrivals": {"pull_rate": 2e-3}, "exits": {"push_rate": 1e-3}}
ERRORS = [{"by": by, "level": 0.2, "swing": 0.2} for by in ([], ["nationality"], ["place"])]
WORLDS = {
    "fixed": {"moves": MOVES},
    "live": LIVE | {"moves": MOVES | {"destination": "diaspora"}, "ageing": True},
    "uncertain": {
        "arrivals": {"per_day": 40, "uncertainty": {"errors": ERRORS, "clustering": 2}},
        "moves": MOVES,
    },
    "placed": {
        "arrivals": {"per_day": 40, "placement": "population"},
        "exits": {"per_day": 20, "placement": "uniform"},
        "moves": MOVES | {"destination": "gravity"},
    },
}
# Events a day of each nationality.
PER_DAY = {"arrivals": 20, "exits": 10, "moves": 10_000 / 365.25}


def events(scenario):
    """Without the first morning's, and with labels as text, since shocks can add labels."""
    table = migrasim.run(scenario, replicates=1).trajectories().query("event != 'start'")
    return table.astype({"nationality": object})


def assert_same_events(one, other, among=None):
    first, second = (events(scenario).query(among or "agent >= 0") for scenario in (one, other))
    assert len(first) > 1000
    assert first.reset_index(drop=True).equals(second.reset_index(drop=True))


@pytest.mark.parametrize("world", WORLDS)
def test_a_shock_of_no_size_changes_no_event(world):
    sizes = [{"multiply": 1}, {"multiply": 1, "state": "North", **FEBRUARY}, {"add": 0}]
    shocks = [{"flow": flow, **size} for flow in MEASURE for size in sizes]
    scenario = country(*shocks, **WORLDS[world], replicates=3)
    assert migrasim.compare(scenario, by="cohort,place,date", each_replicate=True).value.eq(0).all()
    assert_same_events(scenario, country(**WORLDS[world]))


SHOCKS = st.fixed_dictionaries(
    {"flow": st.sampled_from(list(MEASURE)), "shape": st.sampled_from(["step", "ramp"])},
    optional={"cohort": st.sampled_from(COHORTS), "place": st.sampled_from(TOWNS)},
)
SIZES = st.sampled_from([{"multiply": 0}, {"multiply": 0.5}, {"multiply": 6}, {"add": 4000}])


@settings(max_examples=8)
@given(st.lists(st.tuples(SHOCKS, SIZES), min_size=1, max_size=3), st.sampled_from(list(WORLDS)))
def test_shocks_leave_other_nationalities_and_earlier_days_alone(shocks, world):
    everybody = {"name": "all", "flow": "exits", "add": 500, "start": "2024-03-01"}
    own = [{"nationality": "Ukraine", **FEBRUARY, **shock, **size} for shock, size in shocks]
    pair = (country(everybody, *some, **WORLDS[world]) for some in (own, []))
    assert_same_events(*pair, among="nationality == 'Syria' or date < '2024-02-01'")


@pytest.mark.parametrize("world", WORLDS)
def test_a_new_nationality_leaves_the_others_events_identical(world):
    scenario = country({"nationality": "Sudan", "add": 3000, **FEBRUARY}, **WORLDS[world])
    assert (events(scenario)["nationality"] == "Sudan").sum() > 2500
    assert_same_events(scenario, country(**WORLDS[world]), among="nationality != 'Sudan'")


def test_the_spread_of_a_small_rise_is_that_of_the_extra_arrivals_alone():
    scenario = country({"multiply": 1.02}, replicates=400, record={"every": "year"})
    extra = 0.02 * 40 * 120
    for measure in ("arrivals", "stock"):
        found = effect(scenario, measure)
        assert_poisson_mean(found, extra)
        assert found.std() == pytest.approx(np.sqrt(extra), rel=4.5 / np.sqrt(2 * 400))


SERIES = pd.DataFrame({"date": DAYS[IN_FEBRUARY], "arrivals": np.arange(29) % 7 + 1})
SHAPES = {
    "step": ({}, np.ones(29)),
    "ramp": ({"shape": "ramp"}, np.arange(1, 30)),
    "pulse": ({"shape": "pulse", "half_life_days": 7}, 2 ** (-np.arange(29) / 7)),
    "series": ({"series": SERIES}, SERIES["arrivals"].to_numpy()),
}


@pytest.mark.parametrize("flow", MEASURE)
@pytest.mark.parametrize("shape", SHAPES)
def test_add_brings_that_many_on_exactly_the_days_named(flow, shape):
    keys, profile = SHAPES[shape]
    if shape == "series":
        keys = {"series": SERIES.rename(columns={"arrivals": flow})}
    stock = STOCK.assign(count=10 * STOCK["count"])
    scenario = country(
        {"flow": flow, "add": 50_000, **FEBRUARY, **keys}, stock=stock, replicates=20
    )
    daily = effect(scenario, MEASURE[flow], "date")
    assert_poisson_mean(daily.sum(axis=1), 50_000)
    assert_poisson_mean(daily.loc[:, IN_FEBRUARY], 50_000 * profile / profile.sum())
    assert daily.loc[:, ~IN_FEBRUARY].eq(0).all(axis=None)
    assert daily.loc[:, IN_FEBRUARY].gt(0).all(axis=None)


@pytest.mark.parametrize("shape", SHAPES)
def test_multiply_is_the_peak_of_every_shape(shape):
    keys, profile = SHAPES[shape]
    daily = effect(country({"multiply": 5, **FEBRUARY, **keys}), "arrivals", "date")
    expected = np.zeros(120)
    expected[IN_FEBRUARY] = 4 * 40 * profile / profile.max()
    assert_poisson_mean(daily, expected)


@pytest.mark.parametrize("flow", MEASURE)
def test_times_zero_stops_a_flow_on_exactly_those_days(flow):
    shock = {"flow": flow, "multiply": 0, "start": "2024-02-28", "end": "2024-02-29"}
    table = migrasim.run(country(shock, moves=MOVES)).table("date", each_replicate=True)
    totals = each(table, MEASURE[flow]).sum()
    assert list(totals.index[totals == 0].strftime("%m-%d")) == ["02-28", "02-29"]


@pytest.mark.parametrize("flow", MEASURE)
@pytest.mark.parametrize("selector", [{"place": ["Ash", "Birch"]}, {"state": "North"}])
@pytest.mark.parametrize("size", [{"multiply": 0.25}, {"multiply": 3}, {"add": 100}])
def test_a_shock_strikes_only_the_places_and_people_that_it_selects(flow, selector, size):
    shock = {"flow": flow, "nationality": "Syria", "cohort": "18-64", **selector, **size}
    alone = {"arrivals": None, "exits": None, flow: {"per_day": 2 * PER_DAY[flow]}}
    alone |= {"moves": MOVES} if flow == "moves" else {}
    scenario = country(shock, **alone, days=1, replicates=150)
    found = effect(scenario, MEASURE[flow], "nationality,cohort,place")
    struck = [("Syria", "18-64", "Ash"), ("Syria", "18-64", "Birch")]
    total = size.get("add") or (size["multiply"] - 1) * PER_DAY[flow] * 0.7 * 0.7
    assert_poisson_mean(found[struck], total * np.array([4, 3]) / 7)
    # One who was moved south can be drawn to move again on the same day.
    assert found.drop(columns=struck).abs().sum(axis=1).mean() <= (0.1 if flow == "moves" else 0)


def test_a_shock_selects_by_an_attribute_of_agents():
    stock = pd.concat([STOCK.assign(sex="f"), STOCK.assign(sex="m")])
    scenario = country({"sex": "f", "multiply": 2}, stock=stock, attributes=["sex"])
    assert_poisson_mean(effect(scenario, "arrivals", "sex"), [20 * 120, 0])


def test_overlapping_multipliers_multiply_and_added_people_come_on_top():
    shocks = [
        {"name": "a", "multiply": 3, "start": "2024-01-11", "end": "2024-01-31"},
        {"name": "b", "multiply": 2, "start": "2024-01-21", "end": "2024-02-09"},
        {"name": "c", "multiply": 0.1, "start": "2024-01-26", "end": "2024-02-19"},
        {"name": "d", "add": 1200},
    ]
    factor = np.ones(120)
    factor[10:31] *= 3
    factor[20:40] *= 2
    factor[25:50] *= 0.1
    table = migrasim.run(country(*shocks, replicates=100)).table("date", each_replicate=True)
    assert_poisson_mean(each(table, "arrivals"), 40 * factor + 10)
    assert_same_events(country(*shocks), country(*reversed(shocks)))


def test_shocks_that_cancel_change_no_event():
    assert_same_events(country({"multiply": 4}, {"multiply": 0.25}), country())


def test_a_larger_shock_never_brings_fewer():
    sizes = [country({"name": "war", "multiply": size}) for size in (0.5, 0.51, 1, 1.5, 1.51)]
    daily = [effect(scenario, "arrivals", "date").to_numpy() for scenario in sizes]
    assert np.diff(daily, axis=0).min() == 0


@pytest.mark.parametrize("size", [{"add": 2400}, {"multiply": 2}])
def test_only_the_extra_arrivals_have_the_shocks_age_mix(size):
    shock = {"nationality": "Ukraine", "cohort_mix": {"0-17": 0.75, "65+": 0.25}, **size}
    assert_poisson_mean(effect(country(shock), "arrivals", "cohort"), [1800, 0, 600])


def test_a_new_nationality_comes_and_settles_like_all_migrants_and_the_run_says_so():
    scenario = country({"nationality": "Sudan", "add": 2000})
    found = effect(scenario, "stock", "cohort,place", where={"nationality": "Sudan"})
    shares = np.outer([0.2, 0.7, 0.1], np.mean(list(TOWN_SHARES.values()), axis=0))
    assert_poisson_mean(found, 2000 * shares.ravel())
    assert "placed like all migrants: Sudan" in " ".join(scenario.notices)
    assert "no rate for Sudan" in " ".join(scenario.notices)


def test_named_nationalities_share_by_their_arrivals_unless_one_has_none():
    arrivals = {"per_day": {"Syria": 30, "Ukraine": 10}}
    for named, expected in ((["Syria", "Ukraine"], [750, 250]), (["Sudan", "Syria"], [500, 500])):
        scenario = country({"nationality": named, "add": 1000}, arrivals=arrivals)
        assert_poisson_mean(effect(scenario, "arrivals", "nationality")[named], expected)


@pytest.mark.parametrize("selector", [{}, {"place": "Dale"}])
def test_a_wave_of_returns_takes_the_people_whom_an_earlier_shock_brought(selector):
    quota = pd.DataFrame({"place": ["Dale"], "weight": [1]})
    came = {"add": 4000, "cohort_mix": {"0-17": 1}, "placement": quota, "end": "2024-01-31"}
    left = {"flow": "exits", "add": 1000, **FEBRUARY, **selector}
    shocks = [shock | {"nationality": "Sudan"} for shock in (came, left)]
    assert_poisson_mean(effect(country(*shocks), "exits", "cohort"), [1000, 0, 0])


def test_exits_that_find_nobody_are_reported():
    results = migrasim.run(country({"flow": "exits", "place": "Dale", "add": 9000}, arrivals=None))
    assert each(results.table("place", each_replicate=True), "stock")["Dale"].eq(0).all()
    assert "could not happen" in " ".join(results.notices)


QUOTAS = pd.DataFrame({"state": ["North", "South"], "weight": [1, 3]})
POLICIES = [
    ("diaspora", TOWN_SHARES["Ukraine"]),
    ("population", [0.1, 0.3, 0.2, 0.4]),
    (pd.DataFrame({"place": ["Birch", "Dale"], "weight": [1, 4]}), [0, 0.2, 0, 0.8]),
    (QUOTAS, [1 / 16, 3 / 16, 1 / 4, 1 / 2]),
]


@pytest.mark.parametrize("size", [{"add": 2400}, {"multiply": 2}])
@pytest.mark.parametrize(("placement", "shares"), POLICIES)
def test_a_policy_places_the_extra_arrivals_within_its_window(size, placement, shares):
    window = {"placement_start": "2024-02-01", "placement_end": "2024-02-29"}
    free = {"name": "war", "nationality": "Ukraine", **size}
    placed = country(free | window | {"placement": placement})
    found = effect(placed, "arrivals", "date,place").to_numpy().reshape(40, 120, 4)
    assert_poisson_mean(found[:, IN_FEBRUARY].sum(axis=1), 20 * 29 * np.array(shares))
    against_free = effect(country(free), "arrivals", "date,place", other=placed)
    against_free = against_free.to_numpy().reshape(40, 120, 4)
    assert not against_free[:, ~IN_FEBRUARY].any()
    assert not against_free.sum(axis=2).any()


@pytest.mark.parametrize("size", [{"add": 480}, {"multiply": 2}])
def test_a_policy_keeps_to_the_places_that_its_shock_selects(size):
    shock = {"nationality": "Ukraine", "state": "South", "placement": "population", **size}
    assert_poisson_mean(effect(country(shock), "arrivals", "place"), [0, 0, 160, 320])


def test_a_live_diaspora_echoes_a_shock_where_it_was_placed():
    quota = pd.DataFrame({"place": ["Dale"], "weight": [1]})
    shock = {"add": 2000, "end": "2024-01-01", "placement": quota}
    long = {"days": 1000, "record": {"every": "year"}}
    echo = effect(country(shock, **LIVE, **long), "stock", "place")
    # Each day a resident draws 0.002 others and stays with the chance exp(-0.001).
    expected = 2000 * (2e-3 + np.exp(-1e-3)) ** 999
    assert echo["Dale"].mean() == pytest.approx(expected, abs=4.5 * echo["Dale"].sem())
    assert echo["Dale"].std() < 300
    assert echo.drop(columns="Dale").eq(0).all(axis=None)
    fixed = country(shock, **LIVE | {"diaspora": "fixed"}, **long)
    assert_poisson_mean(effect(fixed, "stock"), 2000)


def test_the_children_of_a_shock_grow_up():
    shock = {"add": 9000, "end": "2024-01-01", "cohort_mix": {"0-17": 1}}
    scenario = country(shock, ageing=True, exits=None, days=2192, record={"every": "year"})
    assert_poisson_mean(effect(scenario, "stock", "cohort"), [6000, 3000, 0])


def test_a_series_of_factors_multiplies_and_skips_days_that_it_lacks():
    series = pd.DataFrame({"date": ["2024-01-03", "2024-01-05"], "factor": [3, 0]})
    scenario = country({"series": series}, days=6)
    assert_poisson_mean(effect(scenario, "arrivals", "date"), [0, 0, 80, 0, -40, 0])


def test_a_weekly_series_is_spread_over_its_days_and_read_for_the_nationality_named():
    weeks = {"start": ["2024-01-01", "2024-01-08"] * 2, "end": ["2024-01-07", "2024-01-14"] * 2}
    people = {"nationality": ["Syria"] * 2 + ["Ukraine"] * 2, "arrivals": [7, 7, 70, 140]}
    series = pd.DataFrame(weeks | people)
    scenario = country({"series": series, "nationality": "Ukraine"}, days=15)
    assert_poisson_mean(effect(scenario, "arrivals", "date"), [10] * 7 + [20] * 7 + [0])
    assert not scenario.notices
    assert "not its nationality (Syria, Ukraine)" in country({"series": series}).notices[0]


def test_the_crossings_from_ukraine_give_their_shape_to_a_shock(real_data):
    (file,) = (real_data / "ukraine_2022").glob("*.csv")
    crossings = pd.read_csv(file)["arrivals"].to_numpy()
    shock = {"nationality": "Ukraine", "add": 50_000, "start": "2024-01-11"}
    scenario = country(shock | {"series": str(file)})
    expected = np.zeros(120)
    expected[10 : 10 + len(crossings)] = 50_000 * crossings / crossings.sum()
    assert_poisson_mean(effect(scenario, "arrivals", "date"), expected)
    assert "moved from 2022-02-24 to 2024-01-11" in scenario.notices[0]
    as_it_was = country({"nationality": "Ukraine", "series": str(file)}, start="2022-02-01")
    assert_poisson_mean(effect(as_it_was, "arrivals", replicates=2), 3_627_178)


def test_a_shock_survives_the_results_file_and_a_saved_copy(tmp_path):
    factors = pd.DataFrame({"date": ["2024-01-03"], "factor": [3]})
    scenario = country({"series": SERIES, "placement": QUOTAS}, {"series": factors}, replicates=1)
    migrasim.run(scenario, tmp_path / "run.h5")
    assert_same_events(scenario, migrasim.open_results(tmp_path / "run.h5").scenario)
    assert_same_events(scenario, migrasim.load_scenario(scenario.save(tmp_path / "copy")))


@pytest.mark.parametrize(
    ("shock", "notice"),
    [
        ({"add": 5, "start": "2030-01-01"}, "lies outside the run"),
        ({"add": 100, "start": "2023-12-31", "end": "2024-01-01"}, "Only 50 of the 100 people"),
        ({"multiply": 5, "nationality": "Ukraine"}, "no arrivals to multiply"),
        ({"multiply": 1, "placement": "population"}, "places nobody"),
        ({"add": 9, "placement": "uniform", "placement_start": "2030-01-01"}, "places nobody"),
        ({"add": 9, "state": "South", "placement": QUOTAS}, "quotas of Ash, Birch go unused"),
    ],
)
def test_a_shock_that_does_less_than_it_seems_to_says_so(shock, notice):
    assert notice in " ".join(country(shock, arrivals={"per_day": {"Syria": 5}}).notices)


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ({"add": 5, "nationality": "Ukriane"}, "Did you mean 'Ukraine'"),
        ({"multiply": 5, "nationality": "Sudan"}, "no nationality 'Sudan'"),
        ({"add": 5, "stat": "North"}, "Did you mean"),
        ({"add": 5, "state": "North", "place": "Dale"}, "No place fits"),
        ({"multiply": 5, "flow": "moves"}, "no moves for 'shock 1' to multiply"),
        ({"add": 5, "cohort": "65+", "cohort_mix": {"0-17": 1}}, "already says which cohorts"),
        ({"add": 5, "cohort_mix": {"0-18": 1}}, "it can end at 17, 64"),
        ({"add": 5, "place": "Ash", "placement": QUOTAS[1:]}, "has a quota"),
        ({"series": SERIES, "end": "2024-01-15"}, "nobody on the days"),
        ({"series": SERIES.set_axis(["date", "x"], axis=1)}, "no column 'arrivals'"),
        ({"series": SERIES.set_axis(["date", "count"], axis=1).assign(count=-1)}, "-1"),
        ({"series": SERIES.set_axis(["date", "factor"], axis=1), "add": 5}, "holds factors"),
    ],
)
def test_a_faulty_shock_is_refused(shock, message):
    with pytest.raises(InputError, match=message):
        country(shock)
