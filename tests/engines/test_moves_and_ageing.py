import string
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from migrasim import run
from small_country import MOVES, PLACES, assert_near, assert_shares, country, counts


def closed(stock, **keys):
    return country(**{"stock": stock, "arrivals": None, "exits": None, "replicates": 1} | keys)


def all_in(place, people, cohort="all"):
    row = {"nationality": "Iran", "cohort": cohort, "place": place, "count": people}
    return pd.DataFrame([row])


def paths(results):
    events = results.trajectories()
    return events["place"].astype(str).groupby(events["agent"]).agg(tuple)


def motif(path):
    letters = dict(zip(dict.fromkeys(path), string.ascii_uppercase, strict=False))
    return "".join(map(letters.get, path))


def test_each_person_moves_as_a_poisson_process_of_their_class():
    results = run(closed(all_in("Aub", 20_000), moves=MOVES, days=365))
    moves = np.minimum(paths(results).map(len) - 1, 12)
    rates = np.array([0, 2, 9]) * 365 / 365.25
    chances = stats.poisson.pmf(np.arange(12)[:, None], rates) @ [0.5, 0.4, 0.1]
    assert_shares(np.bincount(moves), [*chances, 1 - chances.sum()])


def test_sequences_of_three_moves_follow_the_return_rate():
    moves = {"profile": [{"share": 1, "rate": 3}], "return_rate": 0.6}
    found = Counter(map(motif, paths(run(closed(all_in("Aub", 20_000), moves=moves, days=365)))))
    expected = {"ABAB": 0.36, "ABAC": 0.24, "ABCA": 0.12, "ABCB": 0.12, "ABCD": 0.16}
    assert {name for name in found if len(name) == 4} == set(expected)
    assert_shares([found[name] for name in expected], list(expected.values()))


def test_with_no_new_place_left_a_move_is_a_return():
    moves = {"profile": [{"share": 1, "rate": 30}], "return_rate": 0}
    lives = paths(run(closed(all_in("Aub", 500), moves=moves, days=365)))
    assert_near(lives.map(len).mean() - 1, 30 * 365 / 365.25, np.sqrt(30 / 500))
    assert {motif(path)[:4] for path in lives} == {"ABCD"}
    assert all(a != b for path in lives for a, b in pairwise(path))


@pytest.mark.parametrize("weight_of_bex", [1, 1e4])
def test_an_onward_move_follows_the_model_over_places_never_lived_in(weight_of_bex):
    # With the larger weight nearly every draw hits a former home, and the full search takes over.
    weights = {"Aub": 5, "Bex": weight_of_bex, "Cay": 1, "Dun": 3}
    pairs = [(a, b, weights[b]) for a in weights for b in weights if a != b]
    matrix = pd.DataFrame(pairs, columns=["origin", "destination", "weight"])
    moves = {"profile": [{"share": 1, "rate": 4}], "destination": matrix}
    lives = paths(run(closed(all_in("Bex", 8000), moves=moves, days=365)))
    first = Counter(path[1] for path in lives if len(path) > 1)
    assert_shares([first[place] for place in PLACES.place], [5, 0, 1, 3])
    second = Counter(path[2] for path in lives if path[1:2] == ("Aub",) and len(path) > 2)
    assert_shares([second[place] for place in PLACES.place], [0, 0, 1, 3])


def test_a_stayer_stays_though_the_pool_is_closed_up_and_people_age():
    # So fast a mover moves every few days, so one who stayed 60 days and then moved changed class.
    moves = {"profile": [{"share": 0.5, "rate": 0}, {"share": 0.5, "rate": 150}]}
    for ageing in (False, True):
        stock = pd.concat([all_in("Aub", 2000, "0"), all_in("Aub", 1, "1+")])
        keys = {"moves": moves, "exits": {"half_life_years": 0.15}, "days": 300, "ageing": ageing}
        events = run(closed(stock, **keys)).trajectories()
        first_moves = events[events.event == "move"].groupby("agent")["date"].min()
        assert len(first_moves) > 900
        assert first_moves.max() < pd.Timestamp("2024-03-01")


def test_one_agent_can_arrive_move_return_and_leave():
    events = run(country(moves=MOVES, exits={"half_life_years": 0.3}, days=300)).trajectories()
    lives = events[["event", "place"]].astype(str).groupby(events["agent"]).agg(tuple)
    whole = lives[lives["event"] == ("arrival", "move", "move", "exit")]
    assert "ABAA" in set(whole["place"].map(motif))


def aged(days, **keys):
    stock = pd.concat([all_in("Aub", *each) for each in [(9000, "0-2"), (4000, "3-4"), (9, "5+")]])
    return run(closed(stock, ageing=True, days=days, record={"every": "year"}, **keys))


def test_a_closed_populations_cohorts_follow_the_calendar():
    stock = counts(aged(366 + 365 * 3 + 366), ["date", "cohort"], "stock")[0].unstack()
    youngest = 9000 * np.array([2, 1, 0, 0, 0]) / 3
    middle = np.array([3000 + 2000, 6000, 6000, 3000, 0])
    assert (stock.sum(axis=1) == 13_009).all()
    assert_near(stock["0-2"], youngest, np.sqrt(9000 * 2 / 9) * (youngest > 0))
    assert_near(stock["3-4"], middle, np.sqrt(3000) * (middle > 0))


def test_birthdays_fall_on_the_same_date_and_evenly_over_the_year():
    events = aged(2000).trajectories()
    birthdays = (
        events[events.event == "age"].groupby("agent")["date"].agg(["first", "last", "size"])
    )
    twice = birthdays[birthdays["size"] == 2]
    assert len(twice) == 9000
    assert (twice["first"] + pd.DateOffset(years=2) == twice["last"]).all()
    months = np.bincount(twice["first"].dt.month)[1:]
    assert_shares(months, [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def test_newcomers_age_too():
    rates = pd.DataFrame({"nationality": ["Iran"], "cohort": ["0"], "per_day": [20]})
    stock = pd.concat([all_in("Aub", 1, "0"), all_in("Aub", 1, "1+")])
    results = run(closed(stock, ageing=True, days=1000, arrivals={"per_day": rates}))
    # Each spends a uniform part of a year in the cohort.
    assert_near(counts(results, "cohort", "stock").loc["0"], 20 * 183, np.sqrt(20 * 183))
