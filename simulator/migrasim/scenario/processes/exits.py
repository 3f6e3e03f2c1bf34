"""Exits."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.model.rates import PLACE, Layer
from migrasim.model.transitions import Hazard
from migrasim.scenario.blocks.processes import Exits
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.counted import counted_events
from migrasim.scenario.processes.flows import daily_layer
from migrasim.scenario.processes.yearly import EVERYBODY, per_person, resident_hazard, stated


def exit_hazard(setting: Setting, block: Exits) -> Hazard:
    if block.yearly_key is None:
        rate, _, per_resident = daily_layer(setting, "exits", block)
    else:
        rate, per_resident = stated(setting, "exits", block).layer, block.per_year is None
    flowing = np.zeros(setting.labels.group_count, bool)
    weights = setting.placements.weights(("exits", "placement"), block.placement, flowing)
    if weights is None:
        if block.yearly_key is not None:
            return resident_hazard(setting, block, rate)
        return (
            per_person(setting, rate) if per_resident else counted_events(setting, rate, EVERYBODY)
        )
    if per_resident or rate.varies_by(PLACE):
        problem = "These exits happen to people where they live, so they take no `placement`."
        raise InputError(Fault(problem, mend="Drop it, and give the table a column `place`."))
    return counted_events(setting, _by_place(setting, rate, weights), EVERYBODY)


def _by_place(setting: Setting, counts: Layer, weights: Floats) -> Layer:
    """Each count shared among the places that its people live in, by their weights."""
    strata, places = setting.strata, weights.shape[1]
    cell = counts.cells(len(strata), np.array([band.first for band in strata.bands]), 1)[..., 0]
    people, shares = np.zeros((2, counts.highest().size, places))
    np.add.at(people, cell, setting.stock[strata.group_of])
    each = weights / weights.sum(axis=1, keepdims=True) * (setting.sizes[:, None] + 1e-9)
    np.add.at(shares, cell, each[strata.group_of])
    shares = np.where(people.any(axis=1, keepdims=True), shares * (people > 0), shares)
    shares[~shares.any(axis=1)] = 1
    shares /= shares.sum(axis=1, keepdims=True)
    values = counts.values * shares.reshape(*counts.values.shape[:2], 1, places, 1)
    return replace(counts, values=values, codes=counts.codes | {PLACE: np.arange(places)})
