"""Derive scenarios/colombia/places.csv from GeoNames. See docs/reference/places.md."""

import numpy as np
import pandas as pd
from geonames import kilometres_between, settlements, write_places

# Prieto Curiel et al., "A mobility model for return and repeated migration based on network
# motifs": 68.3% of Colombians live in 62 cities.
CITIES = 62
COUNTRYSIDE_SHARE = 0.317

SUBURB_POPULATION = 20_000
SUBURB_KM = 20
METROPOLIS_POPULATION, METROPOLIS_SUBURB_KM = 5_000_000, 45

LEFT_OUT = {
    "7033318": "Kennedy, a district of Bogotá",
    "3688452": "a second Buenaventura, placed south of the port",
    "3781636": "a second Bosconia, placed near Bogotá",
}


def cores(towns: pd.DataFrame) -> pd.Index:
    """The core of each town. From the largest down, a town takes in those near it still free."""
    kilometres = kilometres_between(towns)
    core = np.full(len(towns), -1)
    for town, population in enumerate(towns["population"]):
        if core[town] < 0:
            reach = METROPOLIS_SUBURB_KM if population >= METROPOLIS_POPULATION else SUBURB_KM
            core[(core < 0) & (kilometres[town] <= reach)] = town
    return towns.index[core]


def countryside(elsewhere: pd.DataFrame, in_cities: int) -> dict[str, object]:
    """One place for all the rest, at the centre of population of the other settlements."""
    lat, lon = np.average(elsewhere[["lat", "lon"]], weights=elsewhere["population"], axis=0)
    population = round(in_cities * COUNTRYSIDE_SHARE / (1 - COUNTRYSIDE_SHARE))
    return {"name": "Countryside", "population": population, "lat": lat, "lon": lon}


def colombian_places() -> pd.DataFrame:
    places = settlements("CO")
    places = places[~places["place"].isin(LEFT_OUT)].reset_index(drop=True)
    towns = places[places["population"] >= SUBURB_POPULATION]
    towns = towns.assign(core=cores(towns))
    populations = towns.groupby("core")["population"].sum().nlargest(CITIES)
    cities = places.loc[populations.index].assign(population=populations)
    elsewhere = places.drop(towns.index[towns["core"].isin(cities.index)])
    rest = pd.DataFrame([countryside(elsewhere, populations.sum())])
    table = pd.concat([cities, rest], ignore_index=True)
    table["name"] = table["name"].replace({"Girardot City": "Girardot"})
    table["place"] = table["name"]
    table["kind"] = ["city"] * CITIES + ["countryside"]
    return table[["place", "name", "kind", "population", "lat", "lon"]]


if __name__ == "__main__":
    write_places(colombian_places(), "colombia")
