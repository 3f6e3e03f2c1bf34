"""A small synthetic country, and the checks that tests of whole runs share."""

import numpy as np
import pandas as pd
from scipy import stats

import migrasim

CELL = ["nationality", "cohort", "place"]

PLACES = pd.DataFrame(
    {
        "place": ["Aub", "Bex", "Cay", "Dun"],
        "population": [40_000, 10_000, 2_500, 900],
        "lat": [48.0, 48.3, 47.5, 47.9],
        "lon": [16.0, 15.2, 15.9, 14.1],
        "state": ["East", "West", "East", "West"],
    }
)
STOCK = (
    pd.MultiIndex.from_product(
        [["Iran", "Peru"], ["0-17", "18-34", "35+"], PLACES.place], names=CELL
    )
    .to_frame(index=False)
    .assign(count=[900, 300, 0, 50, 2000, 700, 150, 0, 1200, 40, 400, 90] * 2)
    .assign(count=lambda rows: rows["count"] // np.where(rows.nationality == "Peru", 3, 1))
)
MOVES = {
    "profile": [{"share": 0.5, "rate": 0}, {"share": 0.4, "rate": 2}, {"share": 0.1, "rate": 9}],
    "return_rate": 0.6,
}
UNCERTAINTY = {"errors": [{"by": "nationality", "level": 0.2, "drift": 0.3}], "clustering": 3}

# Between them these take every path through the engine.
VARIANTS = {
    "fixed": {},
    "live": {"diaspora": "live", "arrivals": {"pull_rate": 2e-3}, "exits": {"push_rate": 1e-3}},
    "emptying": {"diaspora": "live", "exits": {"push_rate": 0.05}, "moves": MOVES},
    "moves": {"moves": MOVES | {"destination": {"model": "gravity", "b": 1, "c": 2}}},
    "by place": {"exits": {"per_day": 30, "placement": "population"}},
    "uncertain": {
        "arrivals": {"per_day": 20, "uncertainty": UNCERTAINTY | {"place_period_days": 25}}
    },
    "everything": {
        "diaspora": "live",
        "ageing": True,
        "arrivals": {"pull_rate": 3e-3, "weekday": {"sun": 0}},
        "exits": {"half_life_years": 0.2, "placement": "population"},
        "moves": MOVES | {"destination": "diaspora"},
        "shocks": [
            {"nationality": "Iran", "start": "2024-02-01", "multiply": 3},
            {"nationality": "Chad", "add": 500, "placement": "population"},
            {"flow": "exits", "state": "West", "multiply": 0.5},
            {"flow": "moves", "place": "Aub", "add": 100},
        ],
    },
}


def country(**keys):
    """Keys set to None are left out."""
    scenario = {
        "name": "small",
        "start": "2024-01-01",
        "days": 120,
        "seed": 7,
        "replicates": 3,
        "places": PLACES,
        "stock": STOCK,
        "arrivals": {"per_day": 20},
        "exits": {"per_day": 8},
    }
    given = {key: value for key, value in (scenario | keys).items() if value is not None}
    return migrasim.load_scenario(given)


def counts(results, by=(), measure=None):
    """A column for each replicate."""
    table = results.table(by, each_replicate=True)
    keys = [key for key in table if key not in ("replicate", "value")]
    wide = table.set_index([*keys, "replicate"])["value"].unstack("replicate")
    if measure is None:
        return wide
    return wide.xs(measure, level="measure") if len(keys) > 1 else wide.loc[measure]


def assert_near(observed, expected, standard_error, errors=4.5):
    gaps = np.abs(np.asarray(observed, float) - np.asarray(expected, float))
    assert (gaps <= errors * np.asarray(standard_error)).all(), (observed, expected)


def assert_poisson(samples, means):
    """Each row of `samples` has the mean and the variance of its Poisson distribution."""
    samples, means = np.atleast_2d(samples), np.atleast_1d(np.asarray(means, float))
    draws = samples.shape[1]
    assert_near(samples.mean(axis=1), means, np.sqrt(means / draws))
    assert_near(samples.var(axis=1, ddof=1), means, np.sqrt((means + 2 * means**2) / draws))


def assert_shares(observed, weights):
    """The counts pass a chi-squared test against the weights."""
    observed, weights = np.asarray(observed, float), np.asarray(weights, float)
    assert observed[weights == 0].sum() == 0
    observed, weights = observed[weights > 0], weights[weights > 0]
    assert stats.chisquare(observed, observed.sum() * weights / weights.sum()).pvalue > 1e-5


def rows(header, *lines):
    return pd.DataFrame(lines, columns=header.split())


PEOPLE = pd.concat([STOCK.assign(sex=sex, count=STOCK["count"] // 2) for sex in ("female", "male")])
LIFE = {
    "days": 1200,
    "stock": PEOPLE,
    "attributes": ["sex"],
    "arrivals": {"per_year": rows("cohort per_year", ["0-9", 200], ["20-39", 900])},
    "exits": {"rate": rows("stay rate", ["0", 0.4], ["1-4", 0.1], ["5+", 0.03])},
    "births": {"rate": rows("cohort rate", ["20-39", 0.1]), "nationality": {"Peru": {"Iran": 0.3}}},
    "deaths": {"rate": rows("cohort rate", ["0-59", 0.004], ["60+", 0.08])},
    "naturalisations": {"rate": 0.05, "to": "Iran"},
    "moves": {"rate": 0.2, "destination": "population"},
}
# Between them these take every path through the life course.
LIVES = {
    "lives": LIFE,
    "lives with returns": LIFE | {"moves": MOVES | {"destination": {"model": "gravity"}}},
    "lives by count": LIFE
    | {
        "exits": {
            "per_year": rows("cohort place per_year", ["0-17", "Aub", 90], ["18+", "Dun", 99])
        },
        "births": {"per_year": 150},
        "deaths": {"per_year": {"Iran": 40, "Peru": 20}},
        "naturalisations": {"per_year": 50, "to": "Iran"},
        "moves": {"per_year": rows("origin destination per_year", ["Aub", "Dun", 150])},
    },
    "lives at daily rates": LIFE
    | {
        "diaspora": "live",
        "arrivals": {"per_day": 3, "weekday": {"sun": 0}},
        "exits": {"per_day": 2, "placement": "population"},
        "moves": MOVES | {"destination": "diaspora"},
    },
    "lives with everything": LIFE
    | {
        "start": "2023-07-01",
        "years": "from_start",
        "stock": pd.concat([PEOPLE.assign(stay="0-2", count=9), PEOPLE.assign(stay="3+")]),
        "arrivals": {"rate": 0.1, "placement": "uniform", "uncertainty": UNCERTAINTY},
        "deaths": LIFE["deaths"] | {"age_at": "year_end", "uncertainty": UNCERTAINTY},
        "capacity": {"limit": rows("place year limit", ["Dun", 2023, 400], ["Dun", 2025, 450])},
        "shocks": [
            {
                "nationality": "Iran",
                "start": "2024-02-01",
                "multiply": 3,
                "cohort_mix": {"0-17": 1},
            },
            {"nationality": "Chad", "add": 500, "placement": "population"},
            {"flow": "exits", "state": "West", "multiply": 0.5},
            {"flow": "births", "place": "Aub", "add": 100},
            {"flow": "deaths", "cohort": "35+", "end": "2024-03-01", "multiply": 2},
            {"flow": "moves", "place": "Aub", "add": 100},
        ],
    },
}

APPLICANTS = PEOPLE.assign(status=np.where(PEOPLE.nationality == "Peru", "applicant", "citizen"))
RELATIVES = rows(
    "cohort sex weight", ["0-11", "male", 1], ["0-11", "female", 1], ["25-44", "female", 2]
)
PATH = LIFE | {
    "stock": APPLICANTS,
    "attributes": ["sex", "status"],
    "births": LIFE["births"] | {"labels": {"status": {"recognised": {"citizen": 0.5}}}},
    "exits": {"rate": 0.3},
    "transitions": [
        {
            "name": "decision",
            "attribute": "status",
            "from": "applicant",
            "to": {"recognised": 0.45, "refused": 0.55},
            "rate": rows("since rate", ["0", 0.4], ["1+", 1.2]),
        }
    ],
    "returns": {"rate": rows("since rate", ["0", 0.8], ["1+", 0.2])},
    "joining": [
        {
            "name": "family",
            "sponsors": {"status": "recognised", "cohort": "18+"},
            "rate": 0.3,
            "mix": RELATIVES,
            "labels": {"status": "relative"},
        }
    ],
}
# Between them these take every path through statuses, returns, relatives and new groups.
PATHS = {
    "paths": PATH,
    "paths with homes": PATH | {"moves": MOVES, "returns": {"rate": 2, "same_place": 0.3}},
    "paths that interact": PATH
    | {
        "deaths": {"per_year": {"Iran": 40, "Peru": 20}},
        "capacity": {
            "limit": rows("place status limit", ["Dun", "applicant", 60], ["Aub", "relative", 20])
        },
        "shocks": [
            {
                "nationality": "Chad",
                "like": "Peru",
                "add": {"low": 300, "high": 600},
                "mix": RELATIVES,
                "ceilings": rows("place limit", ["Aub", 50]),
            },
            {"flow": "decision", "place": "Aub", "add": 100},
            {"flow": "family", "add": 30},
        ],
    },
}
