"""Building any process of the life course from its block."""

from dataclasses import replace

import numpy as np

from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import STRATUM, Layer
from migrasim.model.transitions import Distribution, Hazard, Process
from migrasim.scenario.blocks.processes import (
    Arrivals,
    Births,
    Exits,
    Moves,
    ProcessBlock,
    StratumChange,
)
from migrasim.scenario.people.naming import known_label
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.births import birth_hazard
from migrasim.scenario.processes.flows import arrival_hazard, exit_hazard
from migrasim.scenario.processes.hazards import resident_hazard, stated
from migrasim.scenario.processes.moves import move_hazard
from migrasim.scenario.processes.schedules import day_factors
from migrasim.scenario.uncertainty.cells import cell_errors


def life_process(setting: Setting, name: str, block: ProcessBlock, overflows: bool) -> Process:
    """Return a block as a life-course process, with its seasons and errors.

    With `overflows`, people who find a place full go to another.
    """
    hazard, strata = _hazard(setting, name, block), setting.strata
    by_day, row_of_group = day_factors(setting, name, block)
    if block.per_year is not None:
        by_day = by_day * (DAYS_PER_YEAR / setting.calendar.year_lengths)
    seasons = (strata.daily_layer(by_day, row_of_group),) if (by_day != 1).any() else ()
    errors = cell_errors(setting, name, block.uncertainty, hazard.expected)
    per_day, weights, overflow = hazard.expected.sum(axis=1), None, hazard.places
    if name == "arrivals":
        weights = np.where(per_day[:, None] > 0, hazard.expected, setting.placements.diaspora)
        overflow = Distribution.by_group(strata, weights) if overflows else None
        weights = None if hazard.follows_residents else weights
    hazard = replace(
        hazard,
        factors=(*hazard.factors, *seasons),
        errors=errors,
        overflow=overflow if overflows else None,
    )
    return Process(per_day, False, per_day, weights, by_day, row_of_group, None, hazard)


def _hazard(setting: Setting, name: str, block: ProcessBlock) -> Hazard:
    """Return a block's hazard before seasons and errors. A plain block is a rate for residents."""
    match block:
        case Arrivals():
            return arrival_hazard(setting, block)
        case Exits():
            return exit_hazard(setting, block)
        case Moves():
            return move_hazard(setting, block)
        case Births():
            return birth_hazard(setting, block)
        case StratumChange():
            return _change_hazard(setting, name, block)
    return resident_hazard(setting, block, stated(setting, name, block).layer)


def _change_hazard(setting: Setting, name: str, block: StratumChange) -> Hazard:
    """Return the hazard of taking the label `to`, for everybody who does not have it."""
    strata, own = setting.strata, np.arange(len(setting.strata))
    with setting.inputs.document.locating((name, "to")):
        mend = "If nobody has it yet, list it under `new_nationalities`."
        label = known_label(
            block.to, block.changes, setting.labels, mend * (block.changes == "nationality")
        )
    becomes = strata.changed(**{block.changes: label})
    at_risk = Layer.along(becomes != own, {STRATUM: own})
    hazard = resident_hazard(setting, block, stated(setting, name, block).layer, at_risk)
    outcomes = Distribution(np.eye(len(own))[becomes], Layer.along(own, {STRATUM: own}))
    return replace(hazard, outcomes=outcomes)
