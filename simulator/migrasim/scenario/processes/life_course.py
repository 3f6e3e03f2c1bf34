"""Building any process of the life course from its block."""

from dataclasses import replace

import numpy as np

from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.processes import JOINING, RETURNS, ProcessType, status_change
from migrasim.model.transitions import Distribution, Hazard, Process
from migrasim.scenario.blocks.processes import (
    Arrivals,
    Births,
    Exits,
    Moves,
    ProcessBlock,
)
from migrasim.scenario.blocks.statuses import Joining, Naturalisations, Returns, StatusChange
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.births import birth_hazard
from migrasim.scenario.processes.flows import arrival_hazard, exit_hazard
from migrasim.scenario.processes.hazards import resident_hazard, stated
from migrasim.scenario.processes.joining import joining_hazard
from migrasim.scenario.processes.moves import move_hazard
from migrasim.scenario.processes.returns import return_hazard
from migrasim.scenario.processes.schedules import day_factors
from migrasim.scenario.processes.statuses import change_hazard, clock_of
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
        weights = weights[setting.labels.lender]
        overflow = Distribution.by_group(strata, weights) if overflows else None
        weights = None if hazard.follows_residents else weights
    hazard = replace(
        hazard,
        factors=(*hazard.factors, *seasons),
        errors=errors,
        clock=hazard.clock or clock_of(setting, name, block, hazard),
        overflow=overflow if overflows else None,
    )
    return Process(
        per_day,
        False,
        per_day,
        weights,
        by_day,
        row_of_group,
        None,
        hazard,
        _further_process(name, block),
    )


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
        case StatusChange() | Naturalisations():
            return change_hazard(setting, name, block)
        case Joining():
            return joining_hazard(setting, block)
        case Returns():
            return return_hazard(setting, block)
    return resident_hazard(setting, block, stated(setting, name, block).layer)


def _further_process(name: str, block: ProcessBlock) -> ProcessType | None:
    """Return the kind of a process that is not among the fixed ones."""
    match block:
        case StatusChange():
            return status_change(name)
        case Joining():
            return JOINING._replace(name=name)
    return RETURNS if isinstance(block, Returns) else None
