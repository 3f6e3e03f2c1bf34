"""Write the tables of scenarios/city. All of it is invented, and the same on every run.

The history comes from a yearly simulation of its own, not from migrasim, with surprises that the
scenario's rates know nothing of. The scenario starts from its last count.
"""

import json
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from city_map import CENTRES, DISTRICTS, degrees, outlines

FOLDER = Path(__file__).parents[1] / "scenarios" / "city"
FOUNDED, FIRST_COUNT, LAST_COUNT = 1920, 2011, 2026
SEED = 4

PLACES = DISTRICTS["place"].tolist()
NATIONALITIES = ["Local", "Neighbouring", "Overseas"]
SEXES = ["female", "male"]
AGES, STAYS = np.arange(106), np.arange(6)
OLDEST = 90

# Each band is known by its first year.
LIFE_STAGES, STAY_BANDS = [0, 6, 18, 25, 35, 50, 65], [0, 1, 5]
KIND_OF_STAGE = ["families", "families", "young", "young", "families", "older", "older"]
DRAW = DISTRICTS[KIND_OF_STAGE].to_numpy()


def mortality() -> np.ndarray:
    """By sex and age: Gompertz and Makeham's law, with a first year of its own."""
    rates = 0.0002 + np.array([[6e-6], [1.5e-5]]) * np.exp(
        np.array([[0.11], [0.104]]) * (AGES + 0.5)
    )
    return (rates + 0.003 * (AGES == 0)).round(5)


def fertility() -> np.ndarray:
    """By nationality and age, for total fertilities of 1.45, 1.55 and 2.1."""
    bell = np.exp(-0.5 * ((AGES + 0.5 - np.array([[32], [31], [29]])) / 5.5) ** 2)
    bell *= (AGES >= 15) & (AGES < 50)
    return (bell / bell.sum(axis=1, keepdims=True) * [[1.45], [1.55], [2.1]]).round(4)


def arrivals() -> np.ndarray:
    """People a year, by place, nationality and stage of life."""
    stages = np.array([0.07, 0.07, 0.31, 0.29, 0.16, 0.07, 0.03])
    liking = DISTRICTS["foreign"].to_numpy()[:, None] ** [0, 0.5, 1]
    weights = liking[:, :, None] * DRAW[:, None, :]
    return (weights / weights.sum(axis=0) * np.outer([1550, 700, 550], stages)).round(1)


def exits() -> np.ndarray:
    """By nationality, stage of life and band of stay."""
    stages = np.array([1.1, 0.6, 1.5, 1.8, 0.9, 0.5, 0.35])
    stays = np.array([[0.07, 0.045, 0.017], [0.19, 0.09, 0.025], [0.12, 0.05, 0.015]])
    return (stays[:, None, :] * stages[:, None]).round(4)


def moves() -> np.ndarray:
    """By origin, stage of life and destination. Nearer districts draw more."""
    kilometres = np.linalg.norm(CENTRES[:, None] - CENTRES, axis=2)
    weights = DRAW.T * (np.exp(-kilometres / 5) * (kilometres > 0))[:, None, :]
    stages = np.array([0.05, 0.025, 0.08, 0.08, 0.04, 0.015, 0.01])
    return (weights / weights.sum(axis=2, keepdims=True) * stages[:, None]).round(5)


NATURALISATIONS = np.array([0, 0.015, 0.04])
LOCAL_CHILDREN = np.array([1, 0.3, 0.2])


def band_of(years: np.ndarray, firsts: Sequence[int]) -> np.ndarray:
    return np.searchsorted(firsts, years, "right") - 1


def surprises(rng: np.random.Generator) -> Iterator[dict[str, np.ndarray]]:
    """Each year's factors on the rates: slow drifts, passing swings, and a few events."""
    fertile, boom, liking = 0.0, np.zeros(3), np.zeros(len(PLACES))
    for year in range(FOUNDED, LAST_COUNT):
        fertile = 0.8 * fertile + rng.normal(0, 0.025)
        boom = 0.6 * boom + rng.normal(0, 0.04) + rng.normal(0, [0.02, 0.06, 0.1])
        liking = 0.75 * liking + rng.normal(0, 0.05, len(PLACES))
        built = np.interp(year, [2008, 2016], [0.35, 1]) ** (DISTRICTS["place"] == "Newfield")
        wave = {2015: [1, 1, 1.9], 2016: [1, 1, 1.4], 2020: [0.9, 0.7, 0.6], 2022: [1, 1.7, 1.1]}
        yield {
            "births": np.exp(fertile) * np.interp(year, [1964, 1976], [1.6, 1]),
            "deaths": np.exp(0.012 * (LAST_COUNT - year) + rng.normal(0, 0.02))
            * {2020: 1.1, 2021: 1.07}.get(year, 1),
            "arrivals": np.exp(boom)
            * wave.get(year, 1)
            * np.interp(year, [1960, 2015], [0.1, 1]) ** np.array([0.1, 1, 1]),
            "exits": np.exp(rng.normal(0, 0.03) - 0.3 * boom.mean()),
            "places": np.exp(liking) * built.to_numpy(),
        }


def one_year(
    people: np.ndarray, factor: dict[str, np.ndarray], rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """People by place, nationality, sex, age and stay a year later, and each place's components."""

    def taken(rates: np.ndarray) -> np.ndarray:
        chosen = rng.binomial(people, -np.expm1(-rates))
        people[...] -= chosen
        return chosen

    stage = band_of(AGES, LIFE_STAGES)
    flows = {}
    born = rng.poisson(people[:, :, 0] * fertility()[..., None] * factor["births"]).sum(axis=2)
    flows["deaths"] = taken(mortality()[..., None] * factor["deaths"])
    by_stay = exits()[:, stage][..., band_of(STAYS, STAY_BANDS)]
    flows["exits"] = taken(by_stay[:, None] * factor["exits"])
    people[:, 0] += taken(NATURALISATIONS[:, None, None, None]).sum(axis=1)

    towards = (moves() * factor["places"])[:, None, None, stage, None]
    flows["moves_out"] = taken(towards.sum(axis=-1))
    movers = rng.multinomial(flows["moves_out"], towards / towards.sum(axis=-1, keepdims=True))
    flows["moves_in"] = np.moveaxis(movers.sum(axis=0), -1, 0)
    people += flows["moves_in"]

    local = rng.binomial(born, LOCAL_CHILDREN[:, None])
    born -= local
    born[:, 0] += local.sum(axis=1)
    boys = rng.binomial(born, 0.512)
    flows["births"] = np.stack([born - boys, boys], axis=2)
    people = a_year_on(people, axis=3)
    people[:, :, :, 0] = flows["births"]
    people = a_year_on(people, axis=4)

    within = np.where(AGES < 65, 1, np.maximum(90 - AGES, 0))
    within = within / np.bincount(stage, within)[stage]
    means = (
        arrivals()[..., stage] * within * np.outer(factor["places"], factor["arrivals"])[..., None]
    )
    flows["arrivals"] = rng.poisson(np.stack([means / 2] * 2, axis=2))
    people[..., 0] += flows["arrivals"]
    return people, {flow: each.reshape(len(PLACES), -1).sum(axis=1) for flow, each in flows.items()}


def a_year_on(people: np.ndarray, axis: int) -> np.ndarray:
    """Everybody moves up by one along an axis, whose last step is open."""
    later = np.moveaxis(np.roll(people, 1, axis), axis, 0)
    later[-1] += later[0]
    later[0] = 0
    return np.moveaxis(later, 0, axis)


def bands(firsts: Sequence[int]) -> list[str]:
    closed = [
        str(first) if stop == first + 1 else f"{first}-{stop - 1}"
        for first, stop in pairwise(firsts)
    ]
    return [*closed, f"{firsts[-1]}+"]


def tidy(values: np.ndarray, name: str, **keys: Sequence[object]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    return pd.DataFrame({name: np.ravel(values)}, index).reset_index()


def homes(population: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Households and dwellings that fit the history, a building plan, and rates of care."""
    rng = np.random.default_rng(SEED + 1)
    age = population["cohort"].str.rstrip("+").astype(int)
    heads = population["count"] * np.interp(age, [17, 25, 35, 65, 85], [0, 0.4, 0.53, 0.6, 0.7])
    heads = heads.groupby([population["date"], population["place"]]).sum().unstack()[PLACES]
    slowly = np.exp(rng.normal(0.001, 0.002, heads.shape).cumsum(axis=0))
    households = heads * rng.uniform(0.92, 1.05, len(PLACES)) * slowly
    # Hardly any home is pulled down, so some stand empty where households become fewer.
    dwellings = (households / rng.uniform(0.94, 0.98, len(PLACES))).cummax()
    pace = ((dwellings.iloc[-1] - dwellings.iloc[-11]) / 10).round(-1).astype(int)
    years = range(LAST_COUNT, LAST_COUNT + 10)
    main = tidy(np.tile(pace, len(years)), "added", variant=["main"], year=years, place=PLACES)
    estate = main.query("place == 'Newfield'").assign(variant="estate")
    estate["added"] += 250 * estate["year"].isin([2028, 2029])
    care = [[0.002, 0.01, 0.05, 0.2], [0.002, 0.01, 0.035, 0.12]]

    def long(wide: pd.DataFrame) -> pd.DataFrame:
        return tidy(wide.to_numpy().round().astype(int), "count", date=wide.index, place=PLACES)

    return {
        "households": long(households[::5]),
        "dwellings": long(dwellings),
        "building-plan": pd.concat([main, estate]),
        "care-rates": tidy(
            np.array(care), "rate", need=["care"], sex=SEXES, cohort=bands([50, 65, 75, 85])
        ),
    }


def tables() -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(SEED)
    people = np.zeros((len(PLACES), 3, 2, len(AGES), len(STAYS)), np.int64)
    people[:, 0, :, :75, -1] = 25
    singles, stages, stays = list(range(OLDEST + 1)), bands(LIFE_STAGES), bands(STAY_BANDS)
    counts, components = [], []
    for year, factor in enumerate(surprises(rng), FOUNDED):
        people, flows = one_year(people, factor, rng)
        counted = np.add.reduceat(people, singles, axis=3)
        if year + 1 >= FIRST_COUNT:
            keys = {"date": [f"{year + 1}-01-01"], "place": PLACES, "sex": SEXES}
            counts.append(tidy(counted.sum(axis=(1, 4)), "count", **keys, cohort=bands(singles)))
        if year >= FIRST_COUNT:
            keys = {"start": [f"{year}-01-01"], "end": [f"{year}-12-31"], "flow": list(flows)}
            components.append(tidy(np.array([*flows.values()]), "count", **keys, place=PLACES))

    who = {"place": PLACES, "nationality": NATIONALITIES}
    stock = np.add.reduceat(counted, STAY_BANDS, axis=4)
    stock = tidy(stock, "count", **who, sex=SEXES, cohort=bands(singles), stay=stays)
    sizes = people.sum(axis=(1, 2, 3, 4))
    lon, lat = degrees(CENTRES).T
    room = int(np.ceil(sizes[PLACES.index("Newfield")] / 100 + 2)) * 100
    return {
        "places": DISTRICTS[["place", "zone"]].assign(population=sizes, lat=lat, lon=lon),
        "stock": stock.query("count > 0"),
        "fertility": tidy(
            fertility()[:, 15:50], "rate", nationality=NATIONALITIES, cohort=AGES[15:50]
        ),
        "mortality": tidy(mortality(), "rate", sex=SEXES, cohort=bands(AGES)),
        "arrivals": tidy(arrivals(), "per_year", **who, cohort=stages),
        "exits": tidy(exits(), "rate", nationality=NATIONALITIES, cohort=stages, stay=stays),
        "moves": tidy(moves(), "rate", origin=PLACES, cohort=stages, destination=PLACES).query(
            "rate > 0"
        )[["origin", "destination", "cohort", "rate"]],
        "housing": pd.DataFrame(
            {
                "place": "Newfield",
                "year": [LAST_COUNT, LAST_COUNT + 5],
                "limit": [room, room + 1200],
            }
        ),
        "population": pd.concat(counts),
        "components": pd.concat(components),
        **homes(pd.concat(counts)),
    }


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")
    (FOLDER / "districts.geojson").write_text(json.dumps(outlines()) + "\n", "utf-8")
