"""Transitions, returns and relatives against closed forms, and what holds exactly with them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import poisson

import migrasim
from migrasim.engines.recording import Grouping
from migrasim.model.processes import sign_of
from small_country import (
    LIFE,
    PATH,
    PATHS,
    RELATIVES,
    assert_near,
    assert_shares,
    country,
    counts,
    rows,
)

KEYS = ["nationality", "cohort", "sex", "status", "place"]
PEOPLE, DAYS, YEARS = 40_000, 1461, 4.0
each_variant = pytest.mark.parametrize("variant", PATHS)


def cohort_of(stock=None, **keys):
    """Run one large replicate of four years, by default of applicants who are all alike."""
    stock = rows("status count", ["applicant", PEOPLE]) if stock is None else stock
    attributes = [key for key in ("sex", "status", "work") if key in stock]
    given = {"start": "2025-01-01", "days": DAYS, "replicates": 1, "seed": 3, "stock": stock}
    return migrasim.run(given | {"attributes": attributes} | keys)


def change(name, origin, to, rate, attribute="status"):
    return {"name": name, "attribute": attribute, "from": origin, "to": to, "rate": rate}


def assert_binomial(found, chances, people=PEOPLE):
    chances = np.asarray(chances)
    assert_near(found, people * chances, np.sqrt(people * chances * (1 - chances)))


def test_a_multi_state_model_with_returns_matches_its_matrix_exponential():
    statuses, leaving = ["applicant", "appellant", "recognised", "refused"], [0.05, 0.1, 0.02, 0.7]
    results = cohort_of(
        transitions=[
            change(
                "decision",
                "applicant",
                {"recognised": 0.4, "appellant": 0.45, "refused": 0.15},
                0.9,
            ),
            change("appeal", "appellant", {"recognised": 0.3, "refused": 0.7}, 0.6),
            change("new_claim", "refused", "applicant", 0.1),
        ],
        exits={"rate": rows("status rate", *zip(statuses, leaving, strict=True))},
        returns={"rate": 0.25},
        deaths={"rate": 0.06},
    )
    # The four statuses at home, the same abroad, and then a tally of returns.
    rates = np.zeros((9, 9))
    rates[0, 1:4], rates[1, 2:4], rates[3, 0] = [0.405, 0.36, 0.135], [0.18, 0.42], 0.1
    rates[range(4), range(4, 8)], rates[range(4, 8), range(4)] = leaving, 0.25
    rates[range(8), range(8)] = -rates[:8].sum(axis=1) - 0.06
    rates[4:8, 8] = 0.25
    expected = expm(rates * YEARS)[0]
    assert_binomial(counts(results, "status", "stock")[0][statuses], expected[:4])
    totals = counts(results)[0]
    assert_near(totals["returns"], PEOPLE * expected[8], np.sqrt(1.5 * PEOPLE * expected[8]))
    assert totals["arrivals"] == totals["returns"]
    last = results.trajectories().drop_duplicates("agent", keep="last")
    assert_binomial(last[last.event == "exit"].status.value_counts()[statuses], expected[4:8])


def test_since_counts_from_the_last_change_of_its_own_attribute():
    results = cohort_of(
        rows("status work count", ["new", "idle", PEOPLE]),
        transitions=[
            change("claim", "new", "applicant", 90),
            change(
                "decision",
                "applicant",
                "recognised",
                rows("since rate", ["0", 0], ["1-2", 0.5], ["3+", 0.1]),
            ),
            change("hiring", "idle", "busy", 3, "work"),
            change("firing", "busy", "idle", 3, "work"),
        ],
    )
    assert_binomial(counts(results, "status", "stock")[0]["applicant"], np.exp(-2 * 0.5 - 0.1))


def test_a_rate_can_go_by_stay_and_since_together_and_the_stock_can_state_both():
    stock = rows(
        "status stay since count",
        ["a", "0-9", "0", PEOPLE],
        ["a", "20+", "0", PEOPLE],
        ["a", "20+", "9+", PEOPLE],
    )
    rate = rows("stay since rate", ["0-19", "0+", 0.1], ["20+", "0-5", 0.2], ["20+", "6+", 0.4])
    results = cohort_of(stock, transitions=change("next", "a", "b", rate))
    staying = np.exp(-YEARS * np.array([0.1, 0.2, 0.4]))
    spread = np.sqrt(PEOPLE * (staying * (1 - staying)).sum())
    assert_near(counts(results, "status", "stock")[0]["a"], PEOPLE * staying.sum(), spread)


def test_the_stocks_since_counts_without_any_transition(tmp_path):
    stock = rows("status since count", ["a", "0", PEOPLE], ["a", "9+", PEOPLE])
    rate = rows("since rate", ["0-5", 0.1], ["6+", 0])
    results = cohort_of(stock, exits={"rate": rate})
    assert_binomial(counts(results)[0]["exits"], 1 - np.exp(-0.1 * YEARS))
    again = migrasim.load_scenario(results.scenario.save(tmp_path))
    assert counts(migrasim.run(again)).equals(counts(results))
    assert not [each for each in again.notices if "Summed" in each]
    lately = {"rate": 0.1, "factors": rows("since factor", ["0-5", 1], ["6+", 0])}
    assert_binomial(counts(cohort_of(stock, exits=lately))[0]["exits"], 1 - np.exp(-0.1 * YEARS))
    family = lately | {"sponsors": {"status": "a"}, "labels": {"status": "b"}}
    joined = counts(cohort_of(stock, joining=family))[0]["joined"]
    assert_near(joined, 0.1 * YEARS * PEOPLE, np.sqrt(0.1 * YEARS * PEOPLE))


def test_a_stock_without_since_has_a_notice_if_a_rate_of_its_people_goes_by_it():
    def is_noted(**keys):
        return any("no `since` or `stay`" in each for each in country(**PATH | keys).notices)

    assert is_noted()
    assert not is_noted(stock=PATH["stock"].assign(since="0"))
    assert not is_noted(transitions=change("decision", "applicant", "recognised", 1))


@pytest.mark.parametrize("column", ["to", "status"])
def test_a_table_of_shares_gives_each_nationality_its_own_outcomes(column):
    stock = rows(
        "nationality status count", ["Iran", "applicant", 9000], ["Peru", "applicant", 9000]
    )
    shares = rows(
        f"nationality {column} share", ["Iran", "in", 0.8], ["Iran", "out", 0.2], ["Peru", "out", 1]
    )
    results = cohort_of(stock, transitions=change("decision", "applicant", shares, 0.9))
    decided = counts(results, ["nationality", "status"], "decision_in")[0]
    assert_shares(decided["Iran"][["applicant", "in", "out"]], [0, 0.8, 0.2])
    assert decided["Peru"]["in"] == 0
    assert_binomial(decided["Peru"]["out"], 1 - np.exp(-0.9 * YEARS), 9000)


def test_shares_can_go_by_the_old_label_and_the_year():
    shares = rows(
        "from year to weight",
        ["applicant", 2025, "a", 7],
        ["applicant", 2026, "b", 3],
        ["applicant", 2026, "c", 1],
        ["a", 2025, "d", 2],
    )
    results = cohort_of(
        transitions={"name": "next", "attribute": "status", "to": shares, "rate": 0.5}
    )
    first, later = 1 - np.exp(-0.5), np.exp(-0.5) - np.exp(-0.5 * YEARS)
    still_a = 0.5 * np.exp(-0.5 * YEARS)
    found = counts(results, "status", "stock")[0][["a", "b", "c", "d"]]
    assert_binomial(found, [still_a, 0.75 * later, 0.25 * later, first - still_a])


def test_naturalisation_is_a_transition_of_nationality():
    keys = LIFE | {"replicates": 30, "record": {"trajectories": 0}}
    general = {"name": "naturalisation", "attribute": "nationality"} | keys["naturalisations"]
    own = counts(migrasim.run(country(**keys)), "nationality", "naturalised_in").loc["Iran"]
    results = migrasim.run(country(**keys | {"naturalisations": None, "transitions": general}))
    other = counts(results, "nationality", "naturalisation_in").loc["Iran"]
    assert_near(own.mean(), other.mean(), np.hypot(own.sem(), other.sem()))


def test_returns_go_by_years_away_and_mostly_to_the_old_place():
    stock = rows("place cohort count", ["Aub", "20", PEOPLE], ["Bex", "20", 0])
    results = cohort_of(
        stock,
        ageing=True,
        exits={"rate": 0},
        shocks={"flow": "exits", "add": PEOPLE, "exact": True, "end": "2025-01-01"},
        returns={
            "rate": rows("since rate", ["0", 0], ["1", 0.7], ["2+", 0]),
            "placement": "uniform",
        },
    )
    events = results.trajectories()
    back = events[events.event == "return"]
    assert_binomial(len(back), 1 - np.exp(-0.7))
    assert set(back.date.dt.year) == {2026}
    assert set(back.cohort) == {"21", "22"}
    assert back.agent.between(0, PEOPLE - 1).all()
    assert_shares(back.place.value_counts()[["Aub", "Bex"]], [0.9, 0.1])


def test_relatives_come_at_their_rate_with_their_own_ages_and_sexes():
    stock = rows(
        "place sex cohort status count",
        ["Aub", "male", "30", "applicant", PEOPLE],
        ["Bex", "male", "5", "recognised", 500],
    )
    results = cohort_of(
        stock,
        ageing=True,
        transitions=change("decision", "applicant", "recognised", 0.9),
        joining=PATH["joining"],
    )
    expected = PEOPLE * 0.3 * (YEARS - (1 - np.exp(-0.9 * YEARS)) / 0.9)
    totals, events = counts(results)[0], results.trajectories()
    assert_near(totals["joined"], expected, np.sqrt(expected + PEOPLE * (0.3 / 0.9) ** 2))
    joined = events[events.event == "join"]
    assert totals["arrivals"] == totals["joined"] == len(joined)
    assert set(joined.status) == {"relative"}
    assert set(joined.place) == {"Aub"}
    assert events.sponsor.notna().equals(events.agent.isin(joined.agent))
    recognised = events[events.event == "decision"].set_index("agent").date
    assert (recognised[joined.sponsor].to_numpy() <= joined.date.to_numpy()).all()
    found = pd.crosstab(joined.cohort.astype(str).astype(int), joined.sex).reindex(
        range(45), fill_value=0
    )
    children, spouses = (np.arange(45) < 12) / 12, (np.arange(45) >= 25) / 10
    assert_shares([*found["male"], *found["female"]], [*children, *(children + spouses)])


def test_relatives_who_sponsor_in_turn_grow_as_a_yule_process():
    growth = np.exp(0.2 * YEARS)
    stock = counts(cohort_of(joining={"rate": 0.2}), measure="stock")[0]
    assert_near(stock, PEOPLE * growth, np.sqrt(PEOPLE * growth * (growth - 1)))


def test_newborns_get_the_stated_labels():
    stock = rows("cohort status count", ["20-29", "applicant", 9000], ["20-29", "recognised", 9000])
    births = {"rate": rows("cohort rate", ["20-39", 0.02])}
    for given_labels, weights in [
        ("citizen", [0, 1, 0]),
        ({"recognised": {"citizen": 0.3}}, [1, 0.3, 0.7]),
    ]:
        results = cohort_of(stock, births=births | {"labels": {"status": given_labels}})
        born = counts(results, "status", "births")[0][["applicant", "citizen", "recognised"]]
        assert born.sum() > 1000
        assert_near(born, born.sum() * np.divide(weights, sum(weights)), np.sqrt(born))


@pytest.mark.parametrize(
    "limit",
    [
        {"limit": rows("place status limit", ["Aub", "applicant", 100])},
        {"limit": rows("place limit", ["Aub", 100]), "where": {"status": "applicant"}},
    ],
)
def test_a_capacity_for_one_status_is_erlangs_loss_system(limit):
    stock = rows("place status count", ["Aub", "applicant", 100], ["Aub", "recognised", 5000])
    results = cohort_of(
        stock,
        replicates=20,
        arrivals={"per_year": rows("status per_year", ["applicant", 1200], ["recognised", 500])},
        transitions=change("decision", "applicant", "recognised", 10),
        capacity=limit | {"overflow": "turn_away"},
    )
    blocking = 1.0
    for beds in range(1, 101):
        blocking = 120 * blocking / (beds + 120 * blocking)
    away = counts(results, "status", "turned_away")
    assert not away.loc["recognised"].any()
    assert_near(away.loc["applicant"].mean(), 1200 * YEARS * blocking, away.loc["applicant"].sem())
    assert counts(results, ["status", "date"], "stock").loc["applicant"].max(axis=None) == 100


@settings(max_examples=6, phases=[Phase.generate])
@given(
    variant=st.sampled_from(list(PATHS)), seed=st.integers(0, 2**40), days=st.integers(250, 1500)
)
def test_the_accounts_balance_with_a_head_count_in_every_replicate(variant, seed, days):
    scenario = country(**PATHS[variant] | {"seed": seed, "days": days, "replicates": 2})
    results = migrasim.run(scenario)
    for replicate, values in counts(results, KEYS).items():
        table = values.unstack("measure")
        last = results.trajectories(replicate).drop_duplicates("agent", keep="last")
        present = (
            last[~last.event.isin(["exit", "death", "death_abroad"])]
            .groupby(KEYS, observed=True)
            .size()
        )
        assert np.array_equal(table["stock"], present.reindex(table.index, fill_value=0))
        before = scenario.stock.set_index(KEYS)["count"].reindex(table.index, fill_value=0)
        flows = table.drop(columns=["stock", "net"])
        assert np.array_equal(flows @ [sign_of(each) for each in flows], table["stock"] - before)
        assert (table["returns"] + table["joined"] <= table["arrivals"]).all()


@each_variant
def test_stepping_and_logging_change_no_number(variant):
    scenario = country(**PATHS[variant])
    model, engine = scenario.resolved.model, scenario.resolved.engine
    grouping = Grouping(np.arange(model.days) // 100, *map(np.arange, model.stock.shape))
    stepped, logged = engine.simulation(grouping), engine.simulation(grouping, log_events=True)
    for simulation in (stepped, logged):
        simulation.start(7, 0)
    logged.advance(model.days)
    for periods in (1, 4, 12):
        stepped.advance(100 * periods - stepped.day)
        assert np.array_equal(stepped.by_cell[:, :periods], logged.by_cell[:, :periods])


@each_variant
def test_only_those_abroad_come_back_and_nothing_else_befalls_them(variant):
    events = migrasim.run(country(**PATHS[variant])).trajectories()
    follows_exit = (events.event.shift() == "exit") & events.agent.duplicated()
    assert follows_exit.equals(events.event.isin(["return", "death_abroad"]))
    assert {"return", "death_abroad", "join", "decision"} <= set(events.event)
    assert (events.place != events.place.shift())[events.event == "move"].all()


@pytest.mark.parametrize("flow", ["decision", "returns", "family"])
def test_a_shock_of_one_changes_nothing_and_any_other_does_what_a_changed_rate_does(flow):
    keys = PATH | {"days": 730, "record": {"trajectories": 0}}
    idle = country(**keys, shocks={"flow": flow, "multiply": 1})
    assert not migrasim.compare(idle, by=KEYS, each_replicate=True).value.any()
    key = {
        "decision": "transitions.decision.rate",
        "returns": "returns.rate",
        "family": "joining.family.rate",
    }[flow]
    base = country(**keys | {"replicates": 30}).changed({key: 0.3})
    for factor in (0.4, 3):
        shocked = counts(migrasim.run(base.changed({"shocks": {"flow": flow, "multiply": factor}})))
        changed = counts(migrasim.run(base.changed({key: 0.3 * factor, "seed": 8})))
        assert_near(
            shocked.mean(axis=1),
            changed.mean(axis=1),
            np.hypot(shocked.sem(axis=1), changed.sem(axis=1)),
        )


def test_more_relatives_leave_everybody_elses_life_alone():
    scenario = country(**PATH, shocks={"flow": "family", "multiply": 3})
    base, shocked = (
        migrasim.run(each).trajectories() for each in (scenario.without_shocks(), scenario)
    )
    assert len(shocked) > len(base) + 500
    pd.testing.assert_frame_equal(
        shocked[shocked.agent.isin(base.agent)].reset_index(drop=True), base
    )


@each_variant
def test_a_saved_scenario_and_a_replay_give_the_same_events(variant, tmp_path):
    scenario = country(**PATHS[variant])
    results = migrasim.run(scenario, output=tmp_path / "run.h5")
    again = migrasim.run(
        migrasim.load_scenario(scenario.save(tmp_path / "saved"), {"record.trajectories": 3})
    )
    pd.testing.assert_frame_equal(
        migrasim.open_results(tmp_path / "run.h5").trajectories(2), again.trajectories(2)
    )
    assert "decision_in" in set(results.table().measure)


def test_movers_go_by_the_destinations_of_their_status():
    weights = rows(
        "status place weight", ["applicant", "Dun", 1], ["citizen", "Bex", 1], ["citizen", "Cay", 1]
    )
    results = migrasim.run(country(**PATH | {"moves": {"rate": 0.2, "destination": weights}}))
    moved = counts(results, ["status", "place"], "moves_in").sum(axis=1).unstack() > 0
    assert moved.loc[["applicant", "citizen"]].to_numpy().tolist() == [[0, 0, 0, 1], [0, 1, 1, 0]]


def test_motifs_count_abroad_as_a_place():
    results = cohort_of(exits={"rate": 0.3}, returns={"rate": 0.3})
    found = migrasim.motifs(results).frequencies.set_index("motif")["people"]
    assert_binomial(found[["A", "AB", "ABA", "ABAB"]], poisson.pmf(range(4), 0.3 * YEARS))


@pytest.mark.parametrize("engine", ["counts", "central"])
def test_plain_transitions_and_a_new_group_agree_on_counts_and_agents(engine):
    shares = rows(
        "cohort to share",
        ["0-17", "recognised", 1],
        ["18+", "recognised", 0.3],
        ["18+", "refused", 0.6],
        ["18+", "applicant", 0.1],
    )
    keys = PATH | {
        "days": 1096,
        "replicates": 40,
        "record": {"every": "year", "trajectories": 0},
        "transitions": [
            change("decision", "applicant", shares, 0.9),
            change("appeal", "refused", "recognised", 0.3),
        ],
        "deaths": {"per_year": {"Iran": 40, "Peru": 20}},
        "returns": None,
        "joining": None,
        "shocks": [
            {"nationality": "Chad", "like": "Peru", "add": 2000, "mix": RELATIVES},
            {"flow": "decision", "place": "Aub", "multiply": 0.5},
        ],
    }
    agents, other = (
        counts(migrasim.run(country(**keys, engine=each)), ["nationality", "status"])
        for each in ("agents", engine)
    )
    # Yearly steps take entrants to come evenly, which those who follow a fast decision do not.
    spread, mean = np.hypot(agents.sem(axis=1), other.sem(axis=1).fillna(0)), agents.mean(axis=1)
    assert_near(other.mean(axis=1), mean, 4.5 * spread + 0.04 * mean.abs() + 0.2, errors=1)


@pytest.mark.parametrize("key", ["transitions", "returns", "joining"])
def test_counts_refuse_what_needs_individuals_and_name_its_key(key):
    plain = {
        "transitions": change("decision", "applicant", "recognised", 1),
        "returns": None,
        "joining": None,
    }
    with pytest.raises(migrasim.InputError, match=f"`{key}"):
        country(**PATH | plain | {key: PATH[key], "engine": "counts"})
