"""A new nationality: whose rates it borrows, who its people are, and how many come where."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import migrasim
from small_country import (
    LIFE,
    PATH,
    RELATIVES,
    assert_near,
    assert_shares,
    country,
    counts,
    rows,
)

NEW = {"nationality": "Chad", "add": 6000, "end": "2024-01-02"}
BY_NATIONALITY = {
    "births": {
        "rate": rows("nationality cohort rate", ["Peru", "18-34", 0.2], ["Iran", "18-34", 0.05])
    },
    "deaths": {"rate": {"Peru": 0.03, "Iran": 0.01}},
    "exits": {"rate": {"Peru": 0.2, "Iran": 0.01}},
    "moves": {"rate": {"Peru": 0.5, "Iran": 0.1}},
    "naturalisations": {"rate": {"Peru": 0.1}, "to": "Iran"},
}


def of_chad(scenario, by, measure):
    return counts(migrasim.run(scenario), ["nationality", *by], measure).loc["Chad"]


def test_each_process_without_a_rate_for_a_new_nationality_has_a_notice_unless_like_lends_it():
    notices = country(**LIFE | BY_NATIONALITY, shocks=NEW).notices
    for flow in BY_NATIONALITY:
        assert sum(f"for Chad, so there are no {flow} of theirs" in each for each in notices) == 1
    lent = country(**LIFE | BY_NATIONALITY, shocks=NEW | {"like": "Peru"})
    assert not [each for each in lent.notices if "no rate" in each]


def test_a_status_without_a_rate_has_a_notice_only_if_somebody_can_have_it():
    births = {
        "rate": rows("status cohort rate", ["citizen", "18-34", 0.1], ["applicant", "18-34", 0.1])
    }
    notices = " ".join(country(**PATH | {"births": births}).notices)
    assert (
        "no rate for recognised, refused and relative, so there are no births"
        in notices.replace(", relative", " and relative")
    )
    closed = country(**PATH | {"births": births}).changed({"transitions.decision.rate": 0})
    assert "no births" not in " ".join(closed.notices)


def test_people_like_another_nationality_live_as_more_of_that_nationality_would():
    keys = LIFE | BY_NATIONALITY | {"replicates": 20, "record": {"trajectories": 0}}
    keys["births"] = keys["births"] | {"nationality": {"Peru": {"Iran": 0.5}}}
    effects = [
        migrasim.compare(
            country(**keys, shocks=NEW | shock), by=["place", "nationality"], each_replicate=True
        )
        .replace({"nationality": {"Chad": "Peru"}})
        .groupby(["place", "nationality", "measure", "replicate"], observed=True)
        .value.sum()
        .unstack()
        for shock in ({"like": "Peru"}, {"nationality": "Peru"})
    ]
    assert effects[0].xs("births", level="measure").sum().min() > 300
    spread = np.hypot(*(each.sem(axis=1) for each in effects))
    assert_near(*(each.mean(axis=1) for each in effects), spread)


@pytest.mark.parametrize("exits", [{"per_year": {"Peru": 200}}, {"push_rate": {"Peru": 2.8e-4}}])
def test_a_count_is_lent_as_the_rate_that_it_is_at_the_first_stock(exits):
    scenario = country(
        days=365, arrivals=None, exits=exits, shocks=NEW | {"like": "Peru", "exact": True}
    )
    size = scenario.stock.query("nationality == 'Peru'")["count"].sum()
    chance = 1 - np.exp(-(200 / size if "per_year" in exits else 2.8e-4 * 364))
    left = of_chad(scenario, [], "exits")
    assert_near(left, 6000 * chance, np.sqrt(6000 * chance))


def test_like_and_mix_work_in_daily_steps():
    mix = rows("cohort weight", ["0-17", 3], ["18-25", 1])
    scenario = country(
        exits={"half_life_years": {"Peru": 0.25}}, shocks=NEW | {"like": "Peru", "mix": mix}
    )
    assert scenario.resolved.engine.name == "pools"
    arrived = of_chad(scenario, ["cohort"], "arrivals").sum(axis=1)
    assert_shares(arrived[["0-17", "18-34", "35+"]], [3, 1, 0])
    chance = 1 - 0.5 ** (119 / (0.25 * 365.25))
    assert_near(
        of_chad(scenario, [], "exits").sum(), arrived.sum() * chance, np.sqrt(arrived.sum()) / 2
    )


def test_a_mix_gives_ages_and_sexes_jointly():
    arrived = of_chad(
        country(**LIFE, shocks=NEW | {"mix": RELATIVES}), ["sex", "cohort"], "arrivals"
    ).sum(axis=1)
    cells = pd.MultiIndex.from_product([["female", "male"], ["0-17", "18-34", "35+"]])
    assert_shares(arrived[cells], [1, 1, 1, 1, 0, 0])


def test_each_nationality_of_a_mix_keeps_its_own_statuses():
    mix = rows("nationality sex weight", ["Iran", "male", 1], ["Peru", "female", 3])
    keys = {"stock": PATH["stock"], "attributes": PATH["attributes"], "arrivals": None, "days": 20}
    results = migrasim.run(country(**LIFE | keys, shocks={"add": 2000, "mix": mix}))
    arrived = counts(results, ["nationality", "sex", "status"], "arrivals").sum(axis=1)
    arrived = arrived[arrived > 0]
    assert list(arrived.index) == [("Iran", "male", "citizen"), ("Peru", "female", "applicant")]
    assert_shares(arrived, [1, 3])


def test_a_size_is_uniform_in_its_range_and_a_larger_one_only_adds_people():
    keys = {"days": 20, "replicates": 300, "record": {"trajectories": 1}}
    ranged = country(**keys, shocks=NEW | {"add": {"low": 3, "high": 8}})
    sizes = of_chad(ranged, [], "arrivals").to_numpy().ravel()
    assert (sizes.min(), sizes.max()) == (3, 8)
    assert stats.chisquare(np.bincount(sizes - 3)).pvalue > 1e-4
    runs = [
        migrasim.run(country(**LIFE, shocks=NEW | {"add": size, "exact": True}))
        for size in (40, 90)
    ]
    assert [set(counts(each, "nationality", "arrivals").loc["Chad"]) for each in runs] == [
        {40},
        {90},
    ]
    fewer, more = (each.trajectories() for each in runs)
    pd.testing.assert_frame_equal(more[more.agent.isin(fewer.agent)].reset_index(drop=True), fewer)


def test_the_baseline_of_a_shock_that_needs_the_life_course_stays_paired():
    scenario = country(exits=None, shocks=NEW | {"exact": True})
    effect = migrasim.compare(scenario, by="nationality", each_replicate=True)
    assert not effect[effect.nationality != "Chad"].value.any()


def test_ceilings_bind_a_shocks_people_and_nobody_else():
    beds = rows("place limit", ["Aub", 100], ["Bex", 200], ["Cay", 300], ["Dun", 0])
    keys = LIFE | {"births": None, "naturalisations": None}
    scenario = country(**keys, shocks=NEW | {"ceilings": beds, "exact": True})
    results = migrasim.run(scenario)
    housed = counts(results, ["nationality", "place", "date"], "stock").loc["Chad"]
    assert (housed.groupby("place").max().max(axis=1) <= beds.set_index("place").limit).all()
    totals = counts(results, "nationality").loc["Chad"]
    assert totals.loc["arrivals"].between(600, 610).all()
    assert (totals.loc["turned_away"] >= 6000 - totals.loc["arrivals"]).all()
    others = counts(migrasim.run(scenario.without_shocks()), ["nationality", "place"], "stock").loc[
        ["Iran", "Peru"]
    ]
    assert others.equals(counts(results, ["nationality", "place"], "stock").loc[["Iran", "Peru"]])


@pytest.mark.parametrize(("natives", "weights"), [(None, [1, 1, 1, 7]), ([], [91, 1, 1, 7])])
def test_a_new_nationality_settles_like_the_migrants_and_not_like_the_natives(natives, weights):
    stock = rows(
        "nationality place count",
        ["Iran", "Aub", 9000],
        *(
            ["Peru", place, count]
            for place, count in zip(["Aub", "Bex", "Cay", "Dun"], [100, 100, 100, 700], strict=True)
        ),
    )
    scenario = country(
        stock=stock, naturalisations=LIFE["naturalisations"], natives=natives, shocks=NEW
    )
    assert_shares(of_chad(scenario, ["place"], "arrivals").sum(axis=1), weights)


DECISION, FAMILY = PATH["transitions"][0], PATH["joining"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"transitions": DECISION | {"attribute": "staus"}}, "Did you mean 'status'"),
        ({"transitions": DECISION | {"from": "aplicant"}}, "Did you mean 'applicant'"),
        ({"transitions": DECISION | {"to": {"a": 0.5, "b": 0.3}}}, "add up to 0.8"),
        (
            {"transitions": DECISION | {"to": rows("to share", ["recognised", 45], ["b", 55])}},
            "scale: 0.01",
        ),
        ({"transitions": DECISION | {"name": "moves"}}, "meaning of its own"),
        ({"transitions": [DECISION, DECISION]}, "Two processes are named"),
        ({"transitions": DECISION | {"rate": rows("since rate", ["0-2", 1])}}, "longest `since`"),
        ({"joining": FAMILY | {"sponsors": {"status": "recognized"}}}, "Did you mean 'recognised'"),
        ({"joining": FAMILY | {"labels": {"sex": "male"}}}, "both give the sex"),
        ({"joining": FAMILY | {"mix": RELATIVES.assign(weight=0)}}, "Every weight is zero"),
        ({"exits": None}, "nobody can return"),
        ({"returns": {"per_year": 5}}, "take a `rate`"),
        ({"shocks": {"flow": "decison", "multiply": 2}}, "'decision'"),
        ({"shocks": NEW | {"like": "Pery"}}, "Did you mean 'Peru'"),
        ({"shocks": NEW | {"nationality": "Iran", "like": "Peru"}}, "neither the stock"),
        ({"shocks": NEW | {"add": {"low": 9, "high": 3}}}, "Swap them"),
        ({"shocks": {"multiply": 2, "mix": RELATIVES}}, "with `add`"),
    ],
)
def test_bad_input_is_refused_with_its_mend(keys, words):
    with pytest.raises(migrasim.InputError, match=words):
        country(**PATH | keys)
