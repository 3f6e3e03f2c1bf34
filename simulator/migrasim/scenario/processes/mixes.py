"""A table of `mix`: the ages, sexes and attributes of people who come."""

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.model.rates import AGE, STRATUM, YEARS, Layer
from migrasim.model.strata import ages_within
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.schedules import schedule_of
from migrasim.scenario.text.document import Key
from migrasim.tables.values.ages import Band


def mix_weights(setting: Setting, key: Key) -> tuple[tuple[str, ...], Floats]:
    """Return the keys that a mix tells apart, and its weights shaped (strata, single ages).

    Strata that it does not tell apart have the same weights. Without a `cohort`, they are at age 0.
    """
    table, strata = setting.amounts.outcomes.get(key), setting.strata
    if table is None:
        raise InputError()  # it could not be read, which is reported already
    keys = tuple(each for each in setting.labels.dimensions if each in table.frame)
    if not keys or not table.frame["weight"].any():
        problem = "Every weight is zero." if keys else "It tells nobody apart."
        mend = "Give weights by `cohort`, `sex` or another key that the stock has."
        raise InputError(Fault(problem, table.name, mend=mend))
    layer = schedule_of(setting, table, "weight", are_counts=True).layer
    shares = shares_of_bands(layer) if "cohort" in keys else np.arange(YEARS) == 0
    weights = np.nan_to_num(layer.values[:, :, 0, 0, 0])
    return keys, weights[layer.code(STRATUM, len(strata))][:, layer.code(AGE, YEARS)] * shares


def shares_of_bands(layer: Layer) -> Floats:
    """Return each single age's share of its band in a layer: even, but tapering in the last."""
    bands = layer.code(AGE, YEARS)
    top = min(int(np.argmax(bands == bands[-1])), YEARS - 9)
    return np.where(bands < bands[-1], 1 / np.bincount(bands)[bands], ages_within(Band(top, None)))
