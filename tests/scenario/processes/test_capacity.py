import numpy as np
import pytest

import migrasim
from small_country import (
    LIFE,
    PLACES,
    assert_near,
    assert_poisson,
    assert_shares,
    country,
    counts,
    rows,
)

EMPTY = rows("nationality place count", *([n, p, 0] for n in "az" for p in "ABC"))


def filling(capacity, replicates=30, **keys):
    arrivals = rows(
        "nationality place per_year", ["a", "A", 3000], ["z", "A", 1000], ["a", "B", 100]
    )
    scenario = {"start": "2021-01-01", "end": "2022-12-31", "stock": EMPTY, "capacity": capacity}
    scenario |= {"arrivals": {"per_year": arrivals}, "record": {"every": "day"}}
    return migrasim.run(scenario | keys, replicates=replicates)


def test_the_last_places_go_to_each_nationality_in_its_share():
    limit = rows("place limit", ["A", 5], ["B", None])
    results = filling({"limit": limit, "overflow": "turn_away"}, 400, end="2021-01-05")
    assert (counts(results, "place", "stock").loc["A"] == 5).all()
    assert_shares(counts(results, "place,nationality", "stock").loc["A"].sum(axis=1), [3, 1])


def test_those_turned_away_and_those_admitted_are_those_who_would_have_come():
    limit = rows("place year limit", ["A", 2021, 1000], ["A", 2022, 1500])
    results = filling({"limit": limit, "overflow": "turn_away"})
    stock = counts(results, "place,date", "stock").loc["A"]
    assert (stock[:"2021-12-31"].max() == 1000).all()
    assert (stock.max() == 1500).all()
    wanted = counts(results, "place", "arrivals") + counts(results, "place", "turned_away")
    assert wanted.equals(counts(filling(None), "place", "arrivals"))


def test_overflow_follows_the_usual_places_and_then_any_room():
    results = filling({"limit": rows("place limit", ["A", 1000], ["B", 2000], ["C", 3000])})
    assert counts(results, "place", "stock").T.drop_duplicates().to_numpy().tolist() == [
        [1000, 2000, 3000]
    ]
    came = counts(results, measure="arrivals") + counts(results, measure="turned_away")
    assert_poisson(came, 8200)
    stock = counts(results, "nationality,place,date", "stock")[0]["a"]
    assert stock["C"][counts(results, "place,date", "stock")[0]["B"] < 2000].max() == 0


@pytest.mark.parametrize("overflow", ["elsewhere", "turn_away"])
def test_a_limit_stops_arrivals_and_moves_but_no_birth(overflow):
    residents = country(**LIFE).stock.groupby("place")["count"].sum()
    places = PLACES.assign(beds=["", "", "", f"{residents['Dun']}"])
    keys = {
        "exits": None,
        "deaths": None,
        "places": places,
        "record": {"every": "day"},
        "days": 400,
    }
    moves = {"rate": rows("origin destination rate", ["Aub", "Dun", 0.2], ["Aub", "Bex", 0.1])}
    capacity = {"limit": "beds", "overflow": overflow}
    results = migrasim.run(country(**LIFE | keys | {"moves": moves, "capacity": capacity}))
    by_place = counts(results, "place")
    dun = by_place.loc["Dun"]
    assert not dun.loc[["arrivals", "moves_in"]].to_numpy().any()
    assert (dun.loc["stock"] == residents["Dun"] + dun.loc["births"]).all()
    assert dun.loc["births"].sum() > 0
    assert (dun.loc["turned_away"] > 0).all() == (overflow == "turn_away")
    moved = by_place.loc["Aub"].loc["moves_out"].mean()
    expected = residents["Aub"] * (1 - np.exp(-(0.3 if overflow == "elsewhere" else 0.1) * 1.1))
    assert_near(moved / expected, 1.04, 0.02)  # newcomers and children move too


def test_a_limit_that_is_never_reached_changes_no_number():
    free = counts(migrasim.run(country(**LIFE)), "cohort,place")
    capped = migrasim.run(country(**LIFE, capacity={"limit": rows("place limit", ["Aub", 10**6])}))
    assert counts(capped, "cohort,place").drop("turned_away", level="measure").equals(free)


def test_a_column_of_limits_is_read_with_the_places_decimal_mark():
    places = {"file": PLACES.assign(beds=["", "", "", "25,000"]), "decimal": "point"}
    scenario = country(**LIFE, places=places, capacity={"limit": "beds"})
    assert scenario.resolved.model.capacities[0, 3] == 25_000
