"""Bad input to the life course, and what it says about doubtful input."""

import pandas as pd
import pytest

import migrasim
from small_country import LIFE, PEOPLE, assert_near, country, counts, rows

BY_AGE = rows("cohort origin destination weight", ["0-17", "Aub", "Bex", 1])


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"deaths": {"rate": rows("cohort rate", ["0-20", 0.1], ["18+", 0.1])}},
            "'18\\+' overlap '0-20'",
        ),
        ({"exits": {"rate": rows("stay rate", ["0-2", 0.1], ["2+", 0.1])}}, "stays '2\\+' overlap"),
        ({"stock": PEOPLE.replace({"cohort": {"18-34": "16-34"}})}, "overlap"),
        ({"births": {"rate": rows("cohort rate", ["20-29", 85])}}, "per thousand.*scale: 0.001"),
        ({"deaths": {"rate": 9.5}}, "per thousand"),
        ({"naturalisations": {"rate": {"Peru": 7}, "to": "Iran"}}, "per thousand"),
        ({"deaths": {"probability": 1.2}}, "above 1"),
        ({"deaths": {"rate": rows("cohort probability", ["0+", 3])}}, "above 1"),
        ({"naturalisations": {"rate": 0.1, "to": "Irann"}}, "Did you mean 'Iran'"),
        ({"naturalisations": {"rate": 0.1}}, "to' is missing"),
        (
            {"births": {"rate": 0.1, "nationality": {"Peru": {"Chad": 0.5}}}},
            "no nationality 'Chad'",
        ),
        (
            {"births": {"rate": 0.1, "nationality": {"Peru": {"Iran": 0.7, "Peru": 0.7}}}},
            "add up to 1.4",
        ),
        ({"births": {"rate": 0.1, "probability": 0.1}}, "given together"),
        ({"stock": PEOPLE.replace({"sex": {"female": "x"}})}, "who is female"),
        (
            {"capacity": {"limit": rows("place limit", ["Dun", 10])}},
            "already past its limit in Dun",
        ),
        ({"capacity": {"limit": "beds"}}, "no column 'beds'"),
        ({"deaths": {"rate": rows("place rate", ["Dunn", 0.1])}}, "Did you mean 'Dun'"),
        ({"deaths": {"rate": rows("cohort rate", ["old", 0.1])}}, "'old' is no band of ages"),
        ({"deaths": {"rate": rows("year rate", ["soon", 0.1])}}, "soon"),
        ({"exits": {"rate": rows("stay rate", ["long", 0.1])}}, "no length of stay"),
        ({"moves": {"rate": rows("destination rate", ["Dun", 0.1])}}, "no `origin`"),
        ({"exits": {"rate": 0.1, "placement": "population"}}, "take no `placement`"),
        (
            {"naturalisations": None, "shocks": {"flow": "naturalisations", "add": 5}},
            "needs their `to`",
        ),
        (
            {"exits": {"rate": rows("stay rate", ["0", 0.5], ["5-9", 0.1], ["1-4", 0.2])}},
            "longest stay is '5-9'.*as 5\\+, or add a row for 10\\+",
        ),
        (
            {"attributes": None, "births": {"rate": rows("sex cohort rate", ["f", "20-39", 0.1])}},
            "by sex, but agents have none",
        ),
        ({"births": {"per_year": rows("cohort per_year", ["0", 90])}}, "the mother's is needed"),
        ({"shocks": {"flow": "births", "sex": "male", "add": 5}}, "for births, the mothers"),
        ({"shocks": {"flow": "deaths", "cohort": "65+", "add": 5}}, "cuts through '35\\+'"),
        ({"arrivals": {"rate": 3.5}, "days": 9000}, "without bound"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, said):
    with pytest.raises(migrasim.InputError, match=said):
        country(**LIFE | keys)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"days": 1830}, "Nobody grows older in these 5 years"),
        ({"days": 1830, "ageing": True}, "Nobody is born in these 5 years"),
        (LIFE | {"births": None}, "Nobody is born in these 3 years"),
        (LIFE | {"births": {"rate": 0.02}}, "for children too"),
        (LIFE | {"deaths": {"rate": {"Iran": 0.01}}}, "no rate for Peru"),
        (LIFE | {"deaths": {"rate": rows("cohort rate", ["60-99", 0.1])}}, "ages 0 to 59"),
        (LIFE | {"exits": {"rate": rows("stay rate", ["1+", 0.1])}}, "no rate for some"),
        (LIFE | {"exits": {"rate": rows("year rate", [2025, 0.1])}}, "also hold before it"),
        (
            LIFE | {"exits": {"rate": rows("year sex rate", [2024, "f", 0.1], [2025, "m", 0.1])}},
            "in the first years",
        ),
        (LIFE | {"naturalisations": {"rate": 1.5, "to": "Iran"}}, "If they are in percent"),
        (LIFE | {"attributes": None}, "2.00 children each"),
        (LIFE | {"births": {"rate": rows("sex cohort rate", ["m", "20-39", 0.1])}}, "of men"),
        (LIFE | {"shocks": {"flow": "births", "sex": "m", "multiply": 2}}, "no births to multiply"),
        (
            LIFE | {"moves": {"rate": 0.1, "destination": BY_AGE}},
            "sends everybody alike, whatever their cohort",
        ),
    ],
)
def test_what_would_mislead_is_said(keys, said):
    assert said in " ".join(country(**keys).notices)


def test_a_whole_life_course_needs_no_warning_about_ages():
    assert not [notice for notice in country(**LIFE).notices if "Nobody" in notice]


def test_counts_that_find_nobody_are_reported():
    results = migrasim.run(country(**LIFE | {"naturalisations": {"per_year": 9000, "to": "Iran"}}))
    (notice,) = (each for each in results.notices if "naturalisations per replicate" in each)
    unmet, met = float(notice.split()[0].replace(",", "")), counts(results).loc["naturalised_in"]
    assert_near(unmet + met.mean(), 9000 * 1200 / 365.25, (30_000 / 3) ** 0.5)


def test_age_at_may_stand_in_the_tables_mapping():
    table = LIFE["deaths"]["rate"]
    inside = {"rate": {"file": table, "age_at": "year_end"}}
    first, beside, without = (
        migrasim.run(country(**LIFE | {"deaths": deaths}))
        for deaths in (inside, {"rate": table, "age_at": "year_end"}, {"rate": table})
    )
    assert counts(first).equals(counts(beside))
    assert not counts(first).equals(counts(without))
    assert first.trajectories(1).equals(beside.trajectories(1))


def test_sexes_may_be_spelt_in_any_usual_way():
    table = rows("sex cohort rate", ["Männer", "0+", 0], ["Frauen", "0+", 0.5])
    arrivals = {"per_year": rows("sex per_year", ["M", 100])}
    results = migrasim.run(country(**LIFE | {"deaths": {"rate": table}, "arrivals": arrivals}))
    by_sex = counts(results, "sex").sum(axis=1).unstack()
    assert by_sex.index.tolist() == ["female", "male"]
    assert (by_sex[["deaths", "arrivals"]] > 0).to_numpy().tolist() == [
        [True, False],
        [False, True],
    ]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["18-64"], ["0-17", "18-64", "65+"]),
        (["0-4", "10-14", "15+"], ["0-4", "5-9", "10-14", "15+"]),
        (["80-89"], [f"{age}-{age + 9}" for age in range(0, 100, 10)] + ["100+"]),
    ],
)
def test_the_cohorts_are_completed_to_whole_lives(given, expected):
    stock = pd.DataFrame({"cohort": given, "count": 5})
    scenario = country(stock=stock, places=None, arrivals=None, exits=None, deaths={"rate": 0.1})
    assert migrasim.run(scenario).table("cohort").cohort.unique().tolist() == expected
