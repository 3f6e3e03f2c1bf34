"""Small scenarios for the tests of the Mesa model and the dashboard."""

import itertools
import json

import pandas as pd

PLACES = pd.DataFrame(
    {
        "place": ["01", "02", "03", "04"],
        "name": ["Ash", "Birch", "Cedar", "Dale"],
        "state": ["North", "North", "South", "South"],
        "population": [9500, 3000, 5000, 1000],
        "lat": [48.0, 48.3, 47.1, 47.0],
        "lon": [15.0, 16.2, 15.4, 13.9],
    }
)
STOCK = pd.DataFrame(
    [
        (*labels, 40 + 17 * (at % 7))
        for at, labels in enumerate(
            itertools.product(["Chile", "NO", "Syria"], ["0-17", "18-64", "65+"], PLACES["place"])
        )
    ],
    columns=["nationality", "cohort", "place", "count"],
)
MOVES = {
    "profile": [{"share": 0.5, "rate": 0}, {"share": 0.5, "rate": 6}],
    "return_rate": 0.5,
    "destination": {"model": "gravity", "b": 1, "c": 2},
}


def town(**changes):
    """Arrivals, exits and moves in four places for 90 days."""
    scenario = {
        "name": "town",
        "start": "2024-01-01",
        "days": 90,
        "seed": 5,
        "replicates": 3,
        "places": PLACES,
        "stock": STOCK,
        "arrivals": {"per_day": 20},
        "exits": {"per_day": 12},
        "moves": MOVES,
    }
    return {key: value for key, value in (scenario | changes).items() if value is not None}


def write_town(folder, **changes):
    folder.mkdir(exist_ok=True)
    PLACES.to_csv(folder / "places.csv", index=False)
    STOCK.to_csv(folder / "stock.csv", index=False)
    scenario = town(**{"places": "places.csv", "stock": "stock.csv"} | changes)
    (folder / "town.yaml").write_text(json.dumps(scenario))
    return folder / "town.yaml"


def stepped(model, steps=10**6):
    for _ in range(steps):
        if not model.running:
            break
        model.step()
    return model


def replicate_table(results, by, replicate):
    """One replicate of a batch run, laid out as a model's table."""
    table = results.table(by, each_replicate=True).query("replicate == @replicate")
    return table.astype({"measure": str}).pivot(index=by, columns="measure", values="value")
