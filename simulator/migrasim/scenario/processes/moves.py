"""Moves inside the country: who moves how often, and where to."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, Faults, InputError
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, PLACE, STRATUM, Layer
from migrasim.model.strata import Strata
from migrasim.model.transitions import Distribution, Hazard, Mobility, Process
from migrasim.scenario.blocks.processes import MobilityClass, Moves
from migrasim.scenario.people.selection import select
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.destinations import destinations
from migrasim.scenario.processes.hazards import resident_hazard, stated
from migrasim.scenario.processes.schedules import Schedule, day_factors
from migrasim.scenario.text.document import Key

_KEY: Key = ("moves", "destination")


def move_hazard(setting: Setting, block: Moves) -> Hazard:
    """Return the life-course hazard of moving, with its destinations and returns.

    Beside a `rate`, a profile says only who moves more and who less than that.
    """
    _check_places(setting)
    strata, schedule = setting.strata, stated(setting, "moves", block)
    with setting.inputs.document.locating(_KEY):
        places, follows_residents = _places(setting, block, schedule)
    shares, rates, return_rate = _profiles(setting, block)
    means, rate = (shares * rates).sum(axis=1), schedule.layer
    if block.yearly_key is None and block.profile is not None:
        rate = strata.layer(means)
    elif block.yearly_key is None and block.stated_totals is not None:
        rate = _rate_of_totals(setting, places.weights.sum(axis=1))
    built = resident_hazard(setting, block, rate)
    remembers = block.has_profile or any(
        each.return_rate is not None for each in (block, *block.groups)
    )
    built = replace(
        built,
        places=places,
        follows_residents=follows_residents,
        returns=strata.layer(return_rate) if remembers else None,
    )
    if not block.has_profile:
        return built
    relative = np.where(means[:, None] > 0, rates / np.maximum(means, 1e-300)[:, None], 1)
    relative[(means == 0) & shares.any(axis=1)] = 0
    edges, by_rank = _by_rank(strata, shares, relative)
    return replace(built, factors=(by_rank,), rank_edges=edges)


def _places(setting: Setting, block: Moves, schedule: Schedule) -> tuple[Distribution, bool]:
    """Return the distribution of destinations, and whether it follows today's residents."""
    places = len(setting.labels.places)
    if schedule.destinations is not None:
        if block.destination is not None:
            mend = "Drop `destination`, or the table's column of that name."
            raise InputError(Fault("The table of moves already says where to.", mend=mend))
        rows = np.arange(schedule.layer.values.size, dtype=float)
        row = replace(schedule.layer, values=rows.reshape(schedule.layer.values.shape))
        return Distribution(schedule.destinations.reshape(-1, places), row), False
    weights, row_of_group, is_live = destinations(setting, block.destination)
    if len(row_of_group):
        return Distribution(weights, setting.strata.layer(row_of_group)), is_live
    return Distribution(
        weights, Layer.along(np.arange(places), {PLACE: np.arange(places)})
    ), is_live


def _by_rank(strata: Strata, shares: Floats, rates: Floats) -> tuple[Floats, Layer]:
    """Each person has a lasting rank, which gives their class in whatever group they are."""
    class_edges = np.cumsum(shares, axis=1)[:, :-1].round(12)
    edges = np.setdiff1d(class_edges, [0, 1])
    classes = (np.append(0, edges)[:, None] >= class_edges[:, None, :]).sum(axis=2)
    values = np.take_along_axis(rates, classes, axis=1)[strata.group_of].transpose(0, 2, 1)
    codes = {STRATUM: np.arange(len(strata) * (len(edges) + 1)), AGE: strata.cohort_of_age}
    return edges, Layer.along(values.reshape(-1, values.shape[2]), codes).narrowed()


def _rate_of_totals(setting: Setting, moves_out: Floats) -> Layer:
    """A year's moves out of each place, over its first stock."""
    rates = moves_out / np.maximum(setting.stock.sum(axis=0), 1) / DAYS_PER_YEAR
    return Layer.along(rates, {PLACE: np.arange(len(rates))})


def _check_places(setting: Setting) -> None:
    """Refuse moves in a scenario with only one place."""
    if len(setting.labels.places) < 2:
        mend = "Give the stock a `place` column, or add a `places` table."
        raise setting.inputs.document.error(("moves",), "Moves need two places or more.", mend)


def build_moves(setting: Setting, moves: Moves | None) -> tuple[Process, Mobility]:
    """Return moves as a process in daily steps, and who moves where.

    With no `moves:` block, nobody moves but those whom a shock moves.
    """
    moves = moves or Moves(profile=[MobilityClass(share=1, rate=0)])
    _check_places(setting)
    faults = Faults()
    with faults.gathered():
        shares, rates, return_rate = _profiles(setting, moves)
    with faults.gathered():
        factors = day_factors(setting, "moves", moves)
    with faults.gathered(), setting.inputs.document.locating(_KEY):
        weights, table_of_group, follows_residents = destinations(setting, moves.destination)
    faults.raise_any()
    mobility = Mobility(shares, rates, return_rate, weights, table_of_group, follows_residents)
    per_day = (shares * rates).sum(axis=1) * setting.sizes
    return Process(rates.max(axis=1), True, per_day, None, *factors), mobility


def _profiles(setting: Setting, moves: Moves) -> tuple[Floats, Floats, Floats]:
    """Each group's shares, daily rates and return rate. A later override beats an earlier one."""
    labels = setting.labels
    classes = max(len(block.profile or (0,)) for block in (moves, *moves.groups))
    shares, rates = np.zeros((2, labels.group_count, classes))
    return_rate = np.zeros(labels.group_count)
    faults = Faults()
    for index, block in enumerate((moves, *moves.groups), start=-1):
        with faults.gathered():
            key, where = ("moves", "groups", index, "where"), getattr(block, "where", {})
            groups, _ = select(setting, key, where, list(labels.dimensions))
            groups |= groups[labels.lender]
            if block.return_rate is not None:
                return_rate[groups] = block.return_rate
            if block.profile is not None:
                # In order of rate, so that the most mobile stay so when they change cohort.
                pairs = sorted((each.rate, each.share) for each in block.profile if each.share > 0)
                padded = np.array([(0.0, 0.0)] * (classes - len(pairs)) + pairs)
                rates[groups] = padded[:, 0] / (moves.per_years * DAYS_PER_YEAR)
                shares[groups] = padded[:, 1] / padded[:, 1].sum()
    faults.raise_any()
    return shares, rates, return_rate
