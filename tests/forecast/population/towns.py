"""Synthetic histories of residents, from a plain recursion that shares no code with the method."""

from itertools import pairwise

import numpy as np
import pandas as pd

from migrasim.forecast.population.history.reading import read_population_data

AGE = np.arange(101)
FERTILITY = np.where((AGE >= 20) & (AGE < 40), 0.09, 0)
MORTALITY = np.minimum(0.0003 + 1e-5 * np.exp(0.105 * AGE), 0.6)
COHORTS = [*map(str, range(100)), "100+"]


def with_ages(years=14, sizes=(60, 120, 240), gain=0.01, wave=0.0, seed=1):
    """Places by sex and single age. `gain` is the yearly net rate of people aged 18 to 34."""
    generator = np.random.default_rng(seed)
    shape = np.exp(-np.cumsum(MORTALITY)) * (1 + wave * np.sin(AGE / 1.3))
    people = np.multiply.outer(sizes, [shape, shape])
    counts = [people]
    for _ in range(years):
        born = (people[:, 0] * FERTILITY).sum(1)
        older = np.roll(people, 1, axis=2)
        older[..., -1] += people[..., -1]
        older[..., 0] = np.outer(born, [0.488, 0.512])
        people = older * np.exp(-MORTALITY) * (1 + gain * ((AGE >= 18) & (AGE < 35)))
        people = np.maximum(people + generator.normal(0, np.sqrt(0.03 * people)), 0)
        counts.append(people)
    return _frame(np.array(counts), sex=["female", "male"], cohort=COHORTS)


def totals_only(years=15, places=12, noise=0.002, seed=1):
    """Each place grows at its own steady rate, from -1% to 2% a year."""
    generator = np.random.default_rng(seed)
    growth = np.linspace(-0.01, 0.02, places) + generator.normal(0, noise, (years + 1, places))
    return _frame(np.linspace(3000, 6000, places) * np.exp(np.cumsum(growth, axis=0)))


def _frame(counts, **keys):
    dates = pd.date_range("2000-01-01", periods=len(counts), freq="YS")
    keys = {"date": dates, "place": [f"Town {n}" for n in range(counts.shape[1])], **keys}
    frame = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    return frame.assign(count=counts.ravel().round())


def in_bands(frame, edges=range(0, 90, 5)):
    edges = list(edges)
    labels = [f"{a}-{b - 1}" for a, b in pairwise(edges)] + [f"{edges[-1]}+"]
    band = np.searchsorted(edges, frame["cohort"].str.rstrip("+").astype(int), side="right") - 1
    return summed(frame.assign(cohort=np.array(labels)[band]))


def summed(frame, *without):
    keys = [key for key in frame if key not in (*without, "count")]
    return frame.groupby(keys, as_index=False, sort=False)["count"].sum()


def of_years(frame, *years):
    return frame[frame["date"].dt.year.isin(years)]


def history(frame, *components):
    return read_population_data(frame, components, None, None, None).history


def yearly_flows(years, **counts):
    """Components of calendar years. Each flow is a mapping from place to count."""
    rows = [
        (f"{year}-01-01", f"{year}-12-31", flow, place, count)
        for year in years
        for flow, places in counts.items()
        for place, count in places.items()
    ]
    return pd.DataFrame(rows, columns=["start", "end", "flow", "place", "count"])
