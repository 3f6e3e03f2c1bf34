"""Counts at random: against the central run, closed forms and agents, and as paired runs."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

import migrasim
from small_country import LIFE, LIVES, PLACES, country

YEARLY = {"start": "2024-01-01", "days": 1096, "record": {"every": "year"}, "engine": "counts"}
CELL = ["nationality", "sex", "cohort", "place"]
PAIRS = pd.DataFrame(
    [["Aub", "Bex", "0-29", 0.3], ["Aub", "Dun", "30+", 0.1], ["Cay", "Aub", "30+", 0.2]],
    columns=["origin", "destination", "cohort", "rate"],
)
WAYS = {
    "plain": {},
    "gravity": {"moves": {"rate": 0.4, "destination": {"model": "gravity"}}},
    "pairs by age": {"moves": {"rate": PAIRS}},
    "diaspora": {"moves": {"rate": 0.5, "destination": "diaspora"}},
    "by count": {key: LIVES["lives by count"][key] for key in ("exits", "births", "deaths")},
    "by stay": {
        "stock": LIVES["lives with everything"]["stock"],
        "exits": {"rate": pd.DataFrame({"stay": ["0", "1-2", "3+"], "rate": [0.3, 0.2, 0.03]})},
    },
    "no ageing": {"ageing": False},
    "shocks": {"shocks": LIVES["lives with everything"]["shocks"]},
}


def scenario(way="plain", **keys):
    return country(**LIFE | YEARLY | WAYS[way] | keys)


def draws(results, by):
    counts = results.counted(by)
    return {name: counts.of(name).astype(float) for name in counts.measures}


@pytest.mark.parametrize("way", WAYS)
def test_the_accounts_balance_and_the_means_are_those_of_the_central_run(way):
    given = scenario(way, replicates=300)
    results, by = migrasim.run(given), ["year", *CELL]
    found, central = draws(results, by), draws(migrasim.run(given, central=True), by)
    shape = (300, 3, *given.resolved.labels.shape[::2], -1, len(PLACES))
    for name in ("moves", "naturalised"):
        net = (found[f"{name}_in"] - found[f"{name}_out"]).reshape(shape)
        assert not net.sum(axis=5 if name == "moves" else 2).any()
    assert not found.get("net_ageing", 0 * found["stock"]).reshape(shape).sum(axis=4).any()
    assert all(values.min() >= 0 for name, values in found.items() if "net" not in name)
    scores = []
    for name, values in found.items():
        expected = central[name][0]
        error = np.sqrt((values.var(axis=0) + 0.02) / len(values))
        scores += [((values.mean(axis=0) - expected) / error)[values.var(axis=0) > 0.05]]
        assert np.abs((values.mean(axis=0) - expected) / error).max() < 5, name
    assert np.concatenate(scores).std() < 1.15


def test_survivors_are_binomial_and_movers_multinomial():
    stock = pd.DataFrame({"nationality": "A", "place": PLACES.place, "count": [900, 500, 0, 0]})
    given = YEARLY | {"days": 366, "stock": stock, "places": PLACES, "replicates": 3000}
    alive = draws(migrasim.run(given | {"deaths": {"rate": 0.3}}), ())["stock"]
    chance = np.exp(-0.3 * 366 / 365.25)
    assert alive.mean() == pytest.approx(1400 * chance, abs=1.3)
    assert alive.var() == pytest.approx(1400 * chance * (1 - chance), rel=0.1)
    # Only Aub and Bex are left, and only Cay and Dun entered, so each mover moves once.
    weights = pd.DataFrame({"place": ["Cay", "Dun"], "weight": [1, 3]})
    moves = {"rate": pd.DataFrame({"place": ["Aub", "Bex"], "rate": 0.3}), "destination": weights}
    came = draws(migrasim.run(given | {"moves": moves}), "place")["moves_in"][:, 2:]
    shares = (1 - chance) * np.array([0.25, 0.75])
    np.testing.assert_allclose(came.mean(axis=0), 1400 * shares, atol=1.2)
    np.testing.assert_allclose(
        np.cov(came.T), 1400 * (np.diag(shares) - np.outer(shares, shares)), 0.1, 8
    )


def assert_engines_agree(given, replicates, ages):
    """The last stock by place and age, in mean and in spread."""
    runs = [
        migrasim.run(given, engine=each, replicates=replicates) for each in ("counts", "agents")
    ]
    counts, agents = (each.counted("place", cohorts=ages).of("stock") for each in runs)
    errors = np.sqrt((counts.var(axis=0) + agents.var(axis=0)) / replicates)
    scores = (counts.mean(axis=0) - agents.mean(axis=0)) / errors
    spreads = np.log(counts.std(axis=0) / agents.std(axis=0)) * replicates**0.5
    for each in (scores, spreads):
        assert np.abs(each).max() < 4
        assert np.sqrt(np.mean(each**2)) < 1.3


def test_the_engines_agree_on_the_city_without_its_capacity():
    city = migrasim.load_scenario("city", {"capacity": None, "record.trajectories": 0})
    assert_engines_agree(city, 100, "0-5,6-14,15-24,25-39,40-64,65-79,80+")


def test_the_engines_agree_on_a_fitted_greenland(real_data):
    folder = real_data / "populations/greenland"
    tables = {"population": folder / "population.csv", "components": folder / "components.csv.gz"}
    fitted = migrasim.fit(**tables, years=10).scenario.changed({"record.trajectories": 0})
    assert_engines_agree(fitted, 200, "0-5,6-14,15-24,25-39,40-64,65-79,80+")


@pytest.mark.parametrize("flow", ["arrivals", "exits", "births", "deaths", "moves"])
def test_a_shock_of_times_one_gives_exactly_zero(flow):
    given = scenario(shocks=[{"flow": flow, "multiply": 1}], replicates=3)
    assert not migrasim.compare(given, by=CELL, each_replicate=True)["value"].any()


@pytest.mark.parametrize(
    "shock", [{"flow": "arrivals", "add": 300}, {"flow": "exits", "multiply": 1.05}]
)
def test_pairing_cuts_a_shocks_variance_tenfold(shock):
    errors = dict.fromkeys(f"{flow}.uncertainty" for flow in ("arrivals", "births", "deaths"))
    changes = errors | {"capacity": None, "engine": "counts", "end": "2030-12-31", "replicates": 40}
    base = migrasim.load_scenario("city", changes)
    found = [
        draws(migrasim.run(each), ())["stock"] for each in (base, base.changed({"shocks": [shock]}))
    ]
    assert 10 * (found[1] - found[0]).var() < found[0].var() + found[1].var()


def test_workers_replays_and_a_resumed_run_change_no_number(tmp_path):
    given = scenario(
        "shocks",
        replicates=6,
        **{
            "arrivals": LIVES["lives with everything"]["arrivals"] | {"rate": None, "per_year": 900}
        },
    )
    whole = migrasim.run(given, workers=1).table(CELL, each_replicate=True)

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        migrasim.run(given, tmp_path / "run.h5", progress=interrupt)
    resumed = migrasim.run(given, tmp_path / "run.h5", resume=True, workers=2)
    assert resumed.table(CELL, each_replicate=True).equals(whole)
    migrasim.open_results(tmp_path / "run.h5").check_replay()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"capacity": {"limit": "population"}}, "`capacity` needs limits"),
        ({"moves": {"rate": 0.1, "return_rate": 0.5}}, "`moves.return_rate` needs a memory"),
        ({"record": {"every": "month"}}, "`record.every` needs periods shorter"),
        ({"days": 400}, "`end` needs a part of a year"),
        ({"moves": {"rate": 3}}, "`moves` needs steps shorter than a year"),
        ({"naturalisations": {"rate": 2, "to": "Iran"}}, "`naturalisations` needs steps shorter"),
        ({"shocks": [{"flow": "moves", "multiply": 9}]}, "`moves` needs steps shorter"),
        ({"returns": {"rate": 0.1}}, "`returns` needs a memory"),
        ({"exits": {"per_year": 9000}}, "`exits` needs more events than there are people"),
    ],
)
def test_what_needs_individuals_is_refused_by_counts_and_left_to_agents_by_auto(keys, cause):
    with pytest.raises(migrasim.InputError, match=cause):
        scenario(**keys)
    either = scenario(**keys, engine="auto")
    assert either.resolved.engine.name == "individuals"
    assert any(cause in notice for notice in either.notices)
    assert scenario(engine="auto").resolved.engine.name == "counts"


def test_a_high_rate_of_moves_among_a_few_people_is_left_to_counts():
    rates = pd.DataFrame({"cohort": ["0-94", "95+"], "rate": [0.2, 2]})
    assert scenario(moves={"rate": rates}, engine="auto").resolved.engine.name == "counts"


@pytest.mark.parametrize("engine", ["counts", "central"])
@pytest.mark.parametrize("size", [{"add": 1e6}, {"multiply": 13}])
@pytest.mark.parametrize(("month", "days_left"), [("01", 350.5), ("12", 15.5)])
def test_a_shocks_arrivals_are_at_risk_from_their_own_month(engine, size, month, days_left):
    shock = size | {"start": f"2024-{month}-01", "end": f"2024-{month}-31"}
    flows = {"arrivals": {"per_year": 1e6}, "exits": {"rate": 0.3}, "shocks": [shock]}
    found = migrasim.compare(billions(10, end="2024-12-31", engine=engine, **flows), by=[])
    found = found.set_index("measure")["mean"]
    stayed = np.exp(-0.3 * days_left / 365.25)
    assert found["stock"] / found["arrivals"] == pytest.approx(stayed, rel=0.003)


def billions(people, **keys):
    stock = pd.DataFrame({"nationality": "A", "place": ["East", "West"], "count": people // 2})
    return YEARLY | {"days": None, "end": "2053-12-31", "stock": stock, "replicates": 4} | keys


def test_a_country_of_more_than_a_billion_runs_and_its_sums_do_not_wrap(tmp_path):
    flows = {"moves": {"rate": 0.2}, "deaths": {"rate": 0.01}}
    results = migrasim.run(billions(1_400_000_000, **flows), tmp_path / "run.h5")
    found = results.table().set_index("measure")["mean"]
    # Nobody dies after a third move in one year.
    assert found["stock"] == pytest.approx(1.4e9 * np.exp(-0.3), rel=4e-4)
    assert found["moves_in"] == pytest.approx(20 * found["deaths"], rel=1e-3)
    assert found["moves_in"] > 2**32
    assert "7,25" in results.summary()
    assert migrasim.report(results, tmp_path / "report.html")


def test_the_sums_of_a_population_that_starts_small_do_not_wrap(tmp_path):
    given = billions(10, end="2083-12-31", arrivals={"per_year": 4e6}, moves={"rate": 0.5})
    found = migrasim.run(given, tmp_path / "run.h5").table().set_index("measure")["mean"]
    assert found["moves_in"] == pytest.approx(0.5 * 4e6 * 60**2 / 2, rel=0.02)


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (billions(2_400_000_000, deaths={"rate": 0.01}), "above the limit of 2,100,000,000"),
        (billions(1_400_000_000, arrivals={"per_year": 3e8}), "grow past the limit"),
        (
            billions(1_400_000_000, moves={"rate": 0.1, "return_rate": 0.5}, engine="auto"),
            "Neither counts nor",
        ),
    ],
)
def test_too_many_people_are_refused(given, problem):
    with pytest.raises(migrasim.InputError, match=problem):
        migrasim.run(given)


def test_trajectories_are_a_sample_of_agents_under_the_replicates_errors():
    errors = {"errors": [{"level": 0.5}]}
    given = billions(
        40_000_000, end="2026-12-31", arrivals={"per_year": 1e6, "uncertainty": errors}
    )
    results = migrasim.run(given)
    arrivals = draws(results, ())["arrivals"][:, 0]
    assert arrivals.max() > 1.3 * arrivals.min()
    for replicate in (arrivals.argmin(), arrivals.argmax()):
        with pytest.warns(migrasim.Notice, match="a sample of one in 11 people"):
            events = results.trajectories(replicate)["event"].value_counts()
        assert events["start"] == pytest.approx(40_000_000 / 11, abs=1)
        assert 11 * events["arrival"] == pytest.approx(arrivals[replicate], rel=0.02)


def test_competing_changes_of_status_follow_the_matrix_exponential():
    statuses = ["applicant", "recognised", "refused"]
    stock = pd.DataFrame({"nationality": "A", "status": statuses, "count": [90_000, 1, 1]})
    decision = {"name": "decision", "attribute": "status", "from": "applicant", "rate": 0.4}
    appeal = {"name": "appeal", "attribute": "status", "from": "refused", "rate": 0.2}
    transitions = [
        decision | {"to": {"recognised": 0.25, "refused": 0.75}},
        appeal | {"to": "recognised"},
    ]
    given = YEARLY | {"stock": stock.assign(place="X"), "attributes": ["status"], "replicates": 50}
    rates = np.array([[-0.4, 0.1, 0.3], [0, 0, 0], [0, 0.2, -0.2]])
    expected = stock["count"].to_numpy() @ expm(rates * 1096 / 365.25)
    # The refused come 0.4 / 12 of a year sooner than evenly, so 0.7% more of them appeal in time.
    for engine in ("counts", "central"):
        results = migrasim.run(given | {"transitions": transitions}, engine=engine)
        np.testing.assert_allclose(draws(results, "status")["stock"].mean(axis=0), expected, 0.01)


@pytest.mark.parametrize("engine", ["counts", "central"])
def test_with_nobody_at_first_or_nothing_to_happen_the_stock_is_what_came(engine):
    given = billions(100, end="2026-12-31", engine=engine, deaths={"rate": 0})
    assert (draws(migrasim.run(given), "place")["stock"] == 50).all()
    empty = given | {"stock": given["stock"].assign(count=0), "arrivals": {"per_year": 40}}
    found = draws(migrasim.run(empty), "place")
    assert found["stock"].min() > 30
    np.testing.assert_allclose(found["stock"], found["arrivals"])
