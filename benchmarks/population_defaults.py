"""Choose the constants of the forecast of residents with one series left out at a time.

    python benchmarks/population_defaults.py

For each series, every constant takes its best value on all the other series, and the lot is scored
on the one left out. It takes a few minutes of CPU time.
"""

import numpy as np
import pandas as pd
from population_series import all_cuts, read, until
from populations import baseline_misses

from migrasim.forecast.population.evaluation.baselines import scored_cells, scored_edges
from migrasim.forecast.population.history.reading import read_population_data
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.projection import project

ALTERNATIVES = {
    "odd_year": (1.5, 5),
    "recent_half_life": (0.2, 0.7),
    "regional_half_life": (6, 20),
    "regional_recent": (0.7, 1.1),
    "regional_fading": (0.7, 0.9),
    "compounding": (0.2, 0.9),
    "fertility_half_life": (1.5, 5),
    "fertility_momentum": (0.4, 1.3),
    "fertility_reversion": (0, 0.7),
    "fertility_fading": (0.92, 1),
    "mortality_fall": (0.015, 0.025),
    "migration_half_life": (2, 5),
    "reversion": (0.015, 0.045),
    "local_fading": (0.97, 1),
    "local_recent": (0, 1),
    "urbanisation": (0, 0.2),
    "cohort_share": (0.4, 0.8),
    "lasting_half_life": (3, 12),
    "lasting_fading": (0.94, 1),
    "size": (0, 0.16),
    "trust": (0.08, 0.3),
}
SUMMED = {"place": (1, 2), "place x cohort": 1, "place x nationality": 2}


def trials(name, cuts):
    """Each cut's history and outcome, and the best baseline's misses over all of them."""
    found = []
    for year, years in cuts:
        past, later = (
            read_population_data(*until(name, last), None, None, None).history
            for last in (year, year + years)
        )
        found.append((past, years, scored_cells(later.people[-1], scored_edges(past))))
    return found, baseline_misses(name, cuts)["missed"].drop("total")


def log_ratio(trial, changes):
    """The mean logarithm of our error over the best baseline's, with some constants changed."""
    vars(DEFAULTS).update(vars(type(DEFAULTS)()) | changes)
    cuts, best = trial
    missed = pd.Series(0.0, best.index)
    for past, years, outcome in cuts:
        gap = scored_cells(project(past, years).people[-1], scored_edges(past)) - outcome
        missed += [np.abs(gap.sum(SUMMED[cells])).sum() for cells in best.index]
    return np.log(missed / best).mean()


def main():
    every = {
        (name, group): trials(name, cuts)
        for group, series in all_cuts().items()
        for name, cuts in series.items()
    }
    read.cache_clear()
    usual = pd.Series({key: log_ratio(trial, {}) for key, trial in every.items()})
    settings = [(key, value) for key, values in ALTERNATIVES.items() for value in values]
    effects = pd.DataFrame(
        {each: {key: log_ratio(every[key], dict([each])) for key in every} for each in settings}
    )
    effects = effects.sub(usual, axis=0).groupby(level=0).mean()
    rows = []
    for (name, group), trial in every.items():
        gains = effects.drop(name).mean().sort_values(ascending=False)
        chosen = dict(gains[gains < -0.001].index)
        rows.append((group, name, usual[name, group], log_ratio(trial, chosen), chosen))
    table = pd.DataFrame(rows, columns=["cuts", "data", "defaults", "left out", "chosen"])
    ratios = ["defaults", "left out"]
    print(table.assign(**np.exp(table[ratios]).round(3)).to_string(index=False))
    print(np.exp(table.groupby("cuts", sort=False)[ratios].mean()).round(3))
    print((100 * effects.mean()).round(2).rename("% change in error, over all series").to_string())


if __name__ == "__main__":
    main()
