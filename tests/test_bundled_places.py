from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from migrasim.spatial import distance
from migrasim.tables import read_places

SCENARIOS = Path(__file__).parents[1] / "scenarios"

# Källner et al., "Arriving Young, Leaving Old(er)", Table 20: urban, intermediate and rural.
FOREIGN_STOCKS = {
    "Vienna": (591_056, None, None),
    "Lower Austria": (None, 114_792, 51_518),
    "Upper Austria": (53_477, 99_251, 47_842),
    "Styria": (68_869, 40_210, 26_950),
    "Salzburg": (40_912, 23_005, 23_039),
    "Tyrol": (35_312, 42_152, 27_868),
    "Carinthia": (21_811, 20_905, 20_027),
    "Vorarlberg": (None, 52_144, 6_763),
    "Burgenland": (None, 8_221, 17_472),
}


def bundled(scenario):
    return read_places(SCENARIOS / scenario / "places.csv").frame


@pytest.mark.parametrize(("scenario", "least_km"), [("austria", 0.2), ("colombia", 20)])
def test_places_are_inhabited_and_apart(scenario, least_km):
    places = bundled(scenario)
    assert places["place"].is_unique
    assert places["population"].min() >= 500
    kilometres = distance(places["lat"], places["lon"])
    assert kilometres[np.triu_indices(len(places), k=1)].min() >= least_km


def test_austria_has_the_papers_classes_with_room_for_their_stocks():
    kinds = ["urban", "intermediate", "rural"]
    stocks = pd.DataFrame(FOREIGN_STOCKS, kinds, dtype=float).unstack().dropna()
    populations = bundled("austria").groupby(["state", "urbanisation"])["population"].sum()
    assert set(populations.index) == set(stocks.index)
    assert (populations[stocks.index] > 3 * stocks).all()


def test_austria_counts_its_cities_once():
    places = bundled("austria")
    assert len(places) > 2_000
    vienna = places[places["state"] == "Vienna"]
    assert len(vienna) == 23
    assert 1.8e6 < vienna["population"].sum() < 2.1e6
    graz = places[distance(47.07, 15.44, places["lat"], places["lon"]) < 5]
    assert list(graz["name"]) == ["Graz"]


def test_austria_resembles_the_official_municipalities(real_data):
    places, official = bundled("austria"), pd.read_csv(real_data / "austria/places.csv")
    kilometres = distance(places["lat"], places["lon"], official["lat"], official["lon"])
    assert kilometres.min(axis=1).max() < 15
    same_state = official["state"].to_numpy()[kilometres.argmin(axis=1)] == places["state"]
    assert same_state.mean() > 0.97
    ours, theirs = (
        table.groupby(["state", "urbanisation"])["population"].sum() for table in (places, official)
    )
    assert (ours / theirs).between(0.4, 1.1).all()
    assert (ours / ours.sum() - theirs / theirs.sum()).abs().sum() / 2 < 0.1


def test_colombia_has_62_cities_and_the_countryside():
    populations = bundled("colombia").set_index("place")["population"]
    cities = populations.drop("Countryside")
    assert len(cities) == 62
    assert cities.sum() / populations.sum() == pytest.approx(0.683, abs=1e-4)
    # The four largest metropolitan areas in Prieto Curiel et al., in millions.
    printed = {"Bogotá": 9.7, "Medellín": 3.9, "Cali": 2.9, "Barranquilla": 2.4}
    assert (cities.nlargest(4) / 1e6).to_dict() == pytest.approx(printed, rel=0.3)
    assert not {"Soacha", "Envigado", "Kennedy"} & set(cities.index)
