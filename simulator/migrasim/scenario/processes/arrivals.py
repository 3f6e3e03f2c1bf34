"""Arrivals."""

from dataclasses import replace

import numpy as np

from migrasim.exceptions import Fault, InputError
from migrasim.model.rates import PLACE
from migrasim.model.transitions import Distribution, Hazard
from migrasim.scenario.blocks.processes import Arrivals
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.counted import newcomers
from migrasim.scenario.processes.flows import daily_layer
from migrasim.scenario.processes.yearly import per_person, stated


def arrival_hazard(setting: Setting, block: Arrivals) -> Hazard:
    strata, placements = setting.strata, setting.placements
    if block.yearly_key is None:
        rate, keys, per_resident = daily_layer(setting, "arrivals", block)
    else:
        schedule = stated(setting, "arrivals", block)
        rate, keys, per_resident = schedule.layer, schedule.keys, block.per_year is None
    everybody = np.ones(setting.labels.group_count, bool)
    weights = placements.weights(("arrivals", "placement"), block.placement, ~everybody)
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
        places = Distribution.by_group(strata, weights)
        built = replace(built, expected=expected, places=places, unknown_axes=frozenset({PLACE}))
    if weights is None and not rate.varies_by(PLACE):
        placements.note_fallbacks(built.expected.sum(axis=1) > 0)
    return built
