"""The real series on which forecasts of residents are scored, and the cuts that are made in them.

MIGRASIM_REAL_DATA names the folder of data. MIGRASIM_MORE_SERIES may name a further folder, with a
`NAME/population.csv` for each series of your own.
"""

import os
from functools import cache
from pathlib import Path

import pandas as pd

from migrasim.tables import read_components, read_population

Cuts = list[tuple[int, int]]
"""The last year seen, and the years ahead."""

CUTS: dict[str, dict[str, Cuts]] = {
    "5 and 10 years": {
        "vienna": [(2012, 5), (2016, 5), (2020, 5), (2015, 10)],
        "sweden": [(1996, 5), (2001, 5), (2006, 5), (2011, 5), (2006, 10)],
        "uk": [(2011, 5), (2014, 5), (2009, 10)],
        "australia": [(2006, 5), (2011, 5), (2006, 10)],
    },
    "20 and 30 years": {
        "france": [(1990, 20), (2000, 20), (1990, 30)],
        "sweden": [(1986, 20), (1996, 20), (1986, 30)],
        "japan": [(1985, 20), (1995, 20), (1985, 30)],
    },
    "as the offices": {"england": [(2012, 10)], "france": [(2013, 9)]},
    "a short history": {"greenland": [(2016, 5), (2017, 4), (2018, 3)]},
}
_MORE = Path(os.environ["MIGRASIM_MORE_SERIES"]) if "MIGRASIM_MORE_SERIES" in os.environ else None


@cache
def read(name: str) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    folder = Path(os.environ["MIGRASIM_REAL_DATA"], "populations", name)
    folder = _MORE / name if _MORE and not folder.exists() else folder
    components = [read_components(file).frame for file in folder.glob("components.*")]
    return read_population(next(folder.glob("population.*"))).frame, components


def until(name: str, year: int) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The counts up to a year, and the components that had ended by then."""
    population, components = read(name)
    past = population[population["date"].dt.year <= year]
    return past, [each[each["end"] < past["date"].max()] for each in components]


def all_cuts() -> dict[str, dict[str, Cuts]]:
    """With the further series, cut back from their last count, with eight years to learn from."""
    groups = dict(CUTS)
    steps = {"further, 5 and 10 years": [(5, 5), (10, 10), (15, 5), (20, 10)]}
    steps["further, 20 and 30 years"] = [(20, 20), (30, 20), (30, 30)]
    for file in sorted(_MORE.glob("*/population.*")) if _MORE else ():
        years = set(read(file.parent.name)[0]["date"].dt.year)
        for group, own in steps.items():
            cuts = [(max(years) - back, ahead) for back, ahead in own]
            if cuts := [cut for cut in cuts if cut[0] in years and cut[0] - min(years) >= 8]:
                groups.setdefault(group, {})[file.parent.name] = cuts
    return groups
