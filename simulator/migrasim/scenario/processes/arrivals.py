"""Arrivals."""

from dataclasses import replace

import numpy as np

from migrasim.exceptions import Fault, InputError
from migrasim.model.rates import PLACE
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.clockwork import Choice, Clockwork
from migrasim.scenario.processes.counted import newcomers
from migrasim.scenario.processes.flows import Flow, daily_layer
from migrasim.scenario.processes.yearly import per_person, stated
from migrasim.scenario.text.kinds import Amount


class Arrivals(Flow):
    befalls_everybody = False
    daily_keys = ("per_day", "pull_rate")

    pull_rate: Amount | None = None

    def clockwork(self, setting: Setting) -> Clockwork:
        kins, placements = setting.kins, setting.placements
        if self.yearly_key is None:
            rate, keys, per_resident = daily_layer(setting, "arrivals", self)
        else:
            schedule = stated(setting, "arrivals", self)
            rate, keys, per_resident = schedule.layer, schedule.keys, self.per_year is None
        everybody = np.ones(setting.labels.group_count, bool)
        weights = placements.weights(("arrivals", "placement"), self.placement, ~everybody)
        if weights is not None and "place" in keys:
            mend = "Drop `placement`, or the table's column `place`."
            raise InputError(Fault("The table of arrivals already says where they go.", mend=mend))
        if not per_resident:
            fixed = placements.diaspora if weights is None and not setting.is_live else weights
            built = newcomers(setting, rate, keys, fixed)
        elif weights is None:  # they settle beside the resident who draws them
            built = per_person(setting, rate)
        elif rate.varies_by(PLACE):
            mend = "Drop `placement`, or give the arrivals as `per_year`."
            raise InputError(Fault("A rate by place already says where they go.", mend=mend))
        else:
            built = per_person(setting, rate)
            shares = weights / weights.sum(axis=1, keepdims=True)
            expected = built.expected.sum(axis=1, keepdims=True) * shares
            places = Choice.by_group(kins, weights)
            built = replace(built, expected=expected, places=places, blind=frozenset({PLACE}))
        if weights is None and not rate.varies_by(PLACE):
            placements.note_fallbacks(built.expected.sum(axis=1) > 0)
        return built
