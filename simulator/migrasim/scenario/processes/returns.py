"""Former residents: the rate at which they come back, and at which they die abroad."""

from dataclasses import replace

import numpy as np

from migrasim.exceptions import Fault, InputError
from migrasim.model.processes import DEATHS_ABROAD
from migrasim.model.rates import Layer
from migrasim.model.transitions import ABROAD, Distribution, Hazard, Transition
from migrasim.scenario.blocks.statuses import Returns
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.hazards import implied_rate, stated


def return_hazard(setting: Setting, block: Returns) -> Hazard:
    """Return the hazard of coming back. Nobody is abroad on the first morning."""
    settings, placements = setting.inputs.settings, setting.placements
    if settings.exits is None and not any(each.flow == "exits" for each in settings.shocks):
        raise InputError(Fault("Nobody leaves, so nobody can return.", mend="Add `exits`."))
    rate = stated(setting, "returns", block).layer
    weights = placements.weights(("returns", "placement"), block.placement, setting.sizes > 0)
    weights = placements.diaspora if weights is None else weights
    return Hazard(
        rate,
        np.zeros(setting.stock.shape),
        places=Distribution.by_group(setting.strata, weights),
        returns=Layer.along(block.same_place, {}),
        clock=None if rate.since is None else ABROAD,
        acts_abroad=True,
    )


def deaths_abroad(setting: Setting, deaths: Hazard) -> Transition:
    """Return the deaths of former residents, at the rates of their last place."""
    rate = deaths.rate if deaths.sources is None else implied_rate(setting, deaths)
    hazard = Hazard(rate, 0 * deaths.expected, deaths.factors, deaths.errors, clock=deaths.clock)
    return Transition(
        (DEATHS_ABROAD.name,), replace(hazard, acts_abroad=True), further_process=DEATHS_ABROAD
    )
