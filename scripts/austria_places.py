"""Derive scenarios/austria/places.csv from GeoNames. See docs/reference/places.md."""

import numpy as np
import pandas as pd
from geonames import kilometres_between, settlements, write_places

SMALLEST_POPULATION = 500
SAME_SPOT_KM = 0.2

URBAN = ["Linz", "Graz", "Salzburg", "Innsbruck", "Klagenfurt am Wörthersee"]
TOWN_POPULATION = 8_000
NEIGHBOURHOOD_KM, NEIGHBOURHOOD_POPULATION = 5, 15_000

# Cities whose own entry counts everybody, so that their quarters would count people twice.
WHOLE_CITIES = {
    "Graz": "Graz Stadt",
    "Innsbruck": "Innsbruck Stadt",
    "Klagenfurt am Wörthersee": "Klagenfurt am Wörthersee",
    "Villach": "Villach Stadt",
}
SMALL_QUARTER_KM = 3.5
# Cities whose own entry counts the centre only.
SPLIT_CITIES = {"Sankt Pölten": "Sankt Pölten Stadt", "Wels": "Wels Stadt"}

LEFT_OUT = {
    "2761369": "Vienna, listed beside its districts",
    "2782315": "Aspern, a quarter of Donaustadt",
    "2779912": "Essling, a quarter of Donaustadt",
    "2780180": "Eisenzicken, a village listed with 54,353 inhabitants",
    "2762059": "Walbersdorf, a village listed with the population of all Mattersburg",
    "2601384": "Neu-Guntramsdorf, listed with the population of all Guntramsdorf",
    "2777038": "Haid, a quarter of Ansfelden",
    "2766525": "Sankt Martin, a quarter of Traun",
}
# Neither package has these three districts. The figures are round approximations.
MISSING_DISTRICTS = pd.DataFrame(
    [
        ("vienna-02", "Leopoldstadt", "Vienna", 105_000, 48.21, 16.40),
        ("vienna-04", "Wieden", "Vienna", 33_000, 48.19, 16.37),
        ("vienna-23", "Liesing", "Vienna", 110_000, 48.14, 16.29),
    ],
    columns=["place", "name", "state", "population", "lat", "lon"],
)


def without_quarters(places: pd.DataFrame) -> pd.DataFrame:
    """One row for each city that GeoNames lists together with its quarters."""
    places = places.copy()
    kilometres = kilometres_between(places)
    quarters = np.zeros(len(places), dtype=bool)
    for city, county in (WHOLE_CITIES | SPLIT_CITIES).items():
        centre = int(np.argmax(places["name"] == city))
        close = (places["county"] == "") & (kilometres[centre] < SMALL_QUARTER_KM)
        parts = ((places["county"] == county) | close).to_numpy(copy=True)
        if city in SPLIT_CITIES:
            places.loc[places.index[centre], "population"] = places["population"][parts].sum()
        parts[centre] = False
        quarters |= parts
    return places[~quarters]


def one_per_spot(places: pd.DataFrame) -> pd.DataFrame:
    """Of places at nearly the same coordinates, the first, which is the largest."""
    near_an_earlier = np.tril(kilometres_between(places) < SAME_SPOT_KM, k=-1).any(axis=1)
    return places[~near_an_earlier]


def urbanisation(places: pd.DataFrame) -> np.ndarray:
    populations = places["population"].to_numpy()
    around = (kilometres_between(places) <= NEIGHBOURHOOD_KM) @ populations
    urban = (places["state"] == "Vienna") | places["name"].isin(URBAN)
    intermediate = (populations >= TOWN_POPULATION) | (around >= NEIGHBOURHOOD_POPULATION)
    return np.select([urban, intermediate], ["urban", "intermediate"], "rural")


def austrian_places() -> pd.DataFrame:
    places = settlements("AT")
    places = places[places["population"] >= SMALLEST_POPULATION]
    places = one_per_spot(without_quarters(places[~places["place"].isin(LEFT_OUT)]))
    places = pd.concat([places, MISSING_DISTRICTS], ignore_index=True)
    places["name"] = places["name"].replace({"Fünfhaus": "Rudolfsheim-Fünfhaus"})
    places.loc[places["state"] == "Vienna", "name"] = "Vienna " + places["name"]
    places["urbanisation"] = urbanisation(places)
    columns = ["place", "name", "state", "urbanisation", "population", "lat", "lon"]
    return places[columns].sort_values(["state", "name", "place"])


if __name__ == "__main__":
    write_places(austrian_places(), "austria")
