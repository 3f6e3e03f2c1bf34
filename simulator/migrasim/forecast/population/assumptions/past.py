"""What the fit estimates fertility, life expectancy and net migration to have been."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from migrasim.arrays import ratio
from migrasim.forecast.population.assumptions.quantities import NET_MIGRATION, VITAL
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.projection import fit_past


def past_indicators(history: PopulationHistory, columns: Sequence[str]) -> pd.DataFrame:
    """Return the region's indicators in `columns`, by the year in which a past year begins.

    Each year has the fitted age patterns at its own level of births or deaths, so the life
    expectancies of the sexes move together. Net migration is what those leave unexplained, less any
    statistical adjustments. A year whose births or deaths are missing from the components has NaN.
    """
    past = fit_past(history)
    years = pd.RangeIndex(history.last_date.year - history.years, history.last_date.year)
    exposure, births = past.person_years, past.fertility.past_births.sum((1, 2))
    levels = ratio(births, (past.fertility.rates * exposure).sum((1, 2, 3, 4)))
    rates = {
        "births": past.fertility.rates * levels[:, None, None, None, None],
        "deaths": past.mortality.past(),
    }
    given = {name: past.history.flows[name].given for name in rates if name in past.history.flows}
    table = pd.DataFrame(index=years)
    for column in columns:
        if column == NET_MIGRATION:
            survivors = past.survivors()
            net = (past.history.people[1:] - survivors.people) / survivors.entrant_survival
            table[column] = net.sum((1, 2, 3, 4)) - past.adjusted.adjustments.sum((1, 2))
        else:
            quantity = VITAL[column]
            own = np.broadcast_to(rates[quantity.process], exposure.shape)
            yearly = zip(own[..., quantity.sexes, :], exposure[..., quantity.sexes, :], strict=True)
            values = [quantity.measure(*each) for each in yearly]
            table[column] = np.where(given.get(quantity.process, True), values, np.nan)
    return table
