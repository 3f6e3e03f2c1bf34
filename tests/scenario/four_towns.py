"""A made-up country of four towns, whose round shares make expected counts easy."""

import numpy as np
import pandas as pd

import migrasim
from small_country import assert_near

PLACES = pd.DataFrame(
    {
        "place": ["Ash", "Birch", "Cedar", "Dale"],
        "state": ["North", "North", "South", "South"],
        "population": [10_000, 30_000, 20_000, 40_000],
        "lat": [48.0, 48.3, 47.1, 46.8],
        "lon": [16.0, 15.2, 15.5, 14.1],
    }
)
TOWNS = list(PLACES["place"])
COHORTS = ["0-17", "18-64", "65+"]
TOWN_SHARES = {"Syria": [0.4, 0.3, 0.2, 0.1], "Ukraine": [0.7, 0.1, 0.1, 0.1]}
COHORT_SHARES = [0.2, 0.7, 0.1]
STOCK = pd.DataFrame(
    [
        (nationality, cohort, town, round(10_000 * of_cohort * of_town))
        for nationality, shares in TOWN_SHARES.items()
        for cohort, of_cohort in zip(COHORTS, COHORT_SHARES, strict=True)
        for town, of_town in zip(TOWNS, shares, strict=True)
    ],
    columns=["nationality", "cohort", "place", "count"],
)
MOVES = {"profile": [{"share": 0.5, "rate": 0}, {"share": 0.5, "rate": 2}], "return_rate": 0.3}


def country(*shocks, **changes):
    """10,000 of each nationality, with 20 arrivals and 10 exits a day, for 120 days."""
    settings = {
        "name": "small",
        "start": "2024-01-01",
        "days": 120,
        "replicates": 40,
        "record": {"every": "day"},
        "places": PLACES,
        "stock": STOCK,
        "arrivals": {"per_day": 40},
        "exits": {"per_day": 20},
        "shocks": list(shocks) or None,
    }
    return migrasim.load_scenario({k: v for k, v in (settings | changes).items() if v is not None})


def each(table, measure):
    """From a table of each replicate: a row for each replicate, and a column for each cell."""
    keys = list(table.columns[:-3])
    rows = table[table["measure"] == measure]
    if not keys:
        return rows.set_index("replicate")["value"]
    return rows.pivot(index="replicate", columns=keys if keys[1:] else keys[0], values="value")


def effect(scenario, measure, by=(), **options):
    return each(
        migrasim.compare(scenario, by=by, each_replicate=True, workers=1, **options), measure
    )


def assert_poisson_mean(values, expected):
    """Within 4.5 standard errors, so an expected zero must be exactly zero."""
    expected = np.asarray(expected, float)
    assert_near(np.asarray(values).mean(axis=0), expected, np.sqrt(np.abs(expected) / len(values)))
