import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import migrasim
from analysis.motif_cases import COLOMBIA, RETURN_RATE, motif_of, panel
from migrasim.analysis import motif_probabilities, motifs
from migrasim.exceptions import InputError

MOVES = {"profile": [{"share": 1, "rate": 1}], "per_years": 1, "return_rate": 0.4}


def scenario(places=30, people=20, **keys):
    stock = pd.DataFrame(
        [("Peru", sex, f"town {n}", people) for n in range(places) for sex in "fm"],
        columns=["nationality", "sex", "place", "count"],
    )
    settings = {"start": "2008-01-01", "end": "2010-12-31", "seed": 1, "replicates": 2}
    return migrasim.load_scenario(
        settings | {"stock": stock, "attributes": ["sex"], "moves": MOVES} | keys
    )


@pytest.fixture(scope="module")
def open_country():
    return migrasim.run(scenario(arrivals={"per_day": 0.3}, exits={"per_day": 0.3}))


def of_those_who_stay(events):
    passing = events["agent"][events["event"].isin(["arrival", "exit"])]
    return events[~events["agent"].isin(passing)]


@pytest.mark.parametrize("replicate", [0, 1])
def test_true_paths_against_the_trajectories(open_country, replicate):
    events = open_country.trajectories(replicate)
    expected = {
        agent: motif_of(list(places))
        for agent, places in of_those_who_stay(events).groupby("agent")["place"]
    }
    found = motifs(open_country, replicate=replicate)
    assert found.persons.set_index("person")["motif"].to_dict() == expected
    assert found.dropped == events["agent"].nunique() - len(expected) > 0
    assert f"{(events['event'] == 'arrival').sum()} people who arrived" in found.notices[-1]


def test_snapshots_are_the_panel_that_a_yearly_census_would_take(open_country):
    events = of_those_who_stay(open_country.trajectories())
    censuses = [
        events[(events["event"] == "start") | (events["date"] < f"{year}-01-01")]
        .drop_duplicates("agent", keep="last")
        .assign(year=year)
        .rename(columns={"agent": "person"})[["person", "year", "place", "sex"]]
        for year in range(2008, 2012)
    ]
    expected = motifs(pd.concat(censuses), by="sex")
    found = motifs(open_country, by="sex", snapshots=True)
    assert found.to_json() == expected.to_json()
    ours, theirs = (each.places.set_index("place").sort_index() for each in (found, expected))
    pd.testing.assert_frame_equal(ours, theirs, rtol=0.005)  # calendar years are not 365.25 days
    assert found.overview["moves"][0] < motifs(open_country).overview["moves"][0]


def test_returns_for_want_of_a_new_place_do_not_count():
    found = motifs(migrasim.run(scenario(places=3, people=1000)))
    # Some 7,000 moves are a choice, so the standard error is 0.006.
    assert found.return_models["return_rate"][:2].tolist() == pytest.approx([0.4, 0.4], abs=0.03)
    rows = found.frequencies.head(8)
    assert (
        (rows["observed"] - rows["modelled"]).abs() < 4 * np.sqrt(rows["modelled"] / 6000)
    ).all()


def test_a_rate_of_moving_is_not_a_probability(open_country):
    found = motifs(open_country, by="sex")
    assert found.places["person_years"].sum() == pytest.approx(found.people * 1096 / 365.25)
    # One move a year, and some 1,400 person-years of each sex: the standard error is 0.01.
    overall = found.divide().iloc[-1]
    assert overall["probability_of_moving (f)"] == pytest.approx(1 - np.exp(-1), abs=0.04)


def test_a_run_without_moves():
    found = motifs(migrasim.run(scenario(moves=None)))
    assert found.frequencies[["motif", "people"]].to_numpy().tolist() == [["A", 1200]]


def test_the_fitted_block_runs_and_gives_its_figures_back():
    people = ["ABABC", "ABABA", "AAAAA"] * 30 + ["ABCDA", *["AAAAA"] * 2] * 30
    fitted = motifs(panel(*people, sex="f" * 90 + "m" * 90), by="sex")
    block = YAML(typ="safe").load(fitted.moves_block())
    results = migrasim.run(scenario(people=300, end="2011-12-31", **block))
    for name, again in motifs(results, by="sex").subgroups.items():
        first = fitted.subgroups[name].overview.iloc[0]
        # Standard errors among 9,000 people: 0.005 and 0.026.
        assert again.return_rate == pytest.approx(first["return_rate"], abs=0.02)
        moves = again.overview["moves_per_person"][0]
        assert moves == pytest.approx(first["moves_per_person"], abs=0.1)


@pytest.mark.parametrize("sexes", [["f", "m"], ["f", ""]])
def test_a_block_loads_with_no_return_rate_and_with_blank_labels(sexes):
    block = motifs(panel("AAB", "AAA", sex=sexes), by="sex").moves_block()
    rates = scenario(**YAML(typ="safe").load(block)).rates.set_index("sex")["moves"]
    assert rates["f"] == pytest.approx(600 / (2 * 365.25))


def test_colombia():
    found = motifs(migrasim.run(migrasim.load_scenario("colombia"), replicates=1))
    assert found.people == 3_300_000
    assert found.return_models["return_rate"][:2].tolist() == pytest.approx([0.761] * 2, abs=0.003)
    assert found.gini == pytest.approx(0.72, abs=0.02)
    assert len(found.profile) == 3
    chance = motif_probabilities(COLOMBIA, RETURN_RATE)["probability"]
    error = found.frequencies.set_index("motif")["observed"][chance.index] - chance
    assert (error.abs() < 4 * np.sqrt(chance * (1 - chance) / found.people)).all()


def test_bad_input_is_refused(open_country):
    with pytest.raises(InputError, match="Did you mean 'nationality'"):
        motifs(open_country, by="nationalty")
    with pytest.raises(InputError, match="for a panel"):
        motifs(open_country, years=(2008, 2009))
    with pytest.raises(InputError, match="replicate"):
        motifs(open_country, replicate=2)
    with pytest.raises(InputError, match="not by place"):
        motifs(open_country, by="place").moves_block()
    with pytest.raises(InputError, match="No agent is present"):
        motifs(migrasim.run(scenario(people=1, exits={"per_day": 5})))


def test_the_command_reads_a_results_file(cli, tmp_path):
    results = migrasim.run(scenario(), tmp_path / "run.h5")
    done = cli("motifs", "run.h5", "--replicate", 1, "--by", "sex", "--json")
    assert done.stdout.strip() == motifs(results, by="sex", replicate=1).to_json()
