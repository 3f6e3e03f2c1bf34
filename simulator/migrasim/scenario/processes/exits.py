"""Exits."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.model.rates import PLACE, Layer
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.clockwork import Clockwork
from migrasim.scenario.processes.counted import drafted
from migrasim.scenario.processes.flows import Flow, daily_layer
from migrasim.scenario.processes.yearly import EVERYBODY, befalling, per_person, stated
from migrasim.scenario.text.kinds import Amount


class Exits(Flow):
    daily_keys = ("per_day", "push_rate", "half_life_years")

    push_rate: Amount | None = None
    half_life_years: Amount | None = None

    def clockwork(self, setting: Setting) -> Clockwork:
        if self.yearly_key is None:
            rate, _, per_resident = daily_layer(setting, "exits", self)
        else:
            rate, per_resident = stated(setting, "exits", self).layer, self.per_year is None
        flowing = np.zeros(setting.labels.group_count, bool)
        weights = setting.placements.weights(("exits", "placement"), self.placement, flowing)
        if weights is None:
            if self.yearly_key is not None:
                return befalling(setting, self, rate)
            return per_person(setting, rate) if per_resident else drafted(setting, rate, EVERYBODY)
        if per_resident or rate.varies_by(PLACE):
            problem = "These exits befall people where they live, so they take no `placement`."
            raise InputError(Fault(problem, mend="Drop it, and give the table a column `place`."))
        return drafted(setting, _by_place(setting, rate, weights), EVERYBODY)


def _by_place(setting: Setting, counts: Layer, weights: Floats) -> Layer:
    """Each count shared among the places that its people live in, by their weights."""
    kins, places = setting.kins, weights.shape[1]
    cell = counts.cells(len(kins), np.array([band.first for band in kins.bands]), 1)[..., 0]
    people, shares = np.zeros((2, counts.highest().size, places))
    np.add.at(people, cell, setting.stock[kins.group_of])
    each = weights / weights.sum(axis=1, keepdims=True) * (setting.sizes[:, None] + 1e-9)
    np.add.at(shares, cell, each[kins.group_of])
    shares = np.where(people.any(axis=1, keepdims=True), shares * (people > 0), shares)
    shares[~shares.any(axis=1)] = 1
    shares /= shares.sum(axis=1, keepdims=True)
    values = counts.values * shares.reshape(*counts.values.shape[:2], 1, places, 1)
    return replace(counts, values=values, codes=counts.codes | {PLACE: np.arange(places)})
