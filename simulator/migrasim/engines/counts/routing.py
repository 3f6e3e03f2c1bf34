"""Where movers, children and those who change stratum go: multinomial draws over the targets."""

import numpy as np

from migrasim.engines.counts.arrays import DOWN, POSITIONS, UP, UPWARDS, Workspace, YearlyPlan
from migrasim.engines.counts.central import ROUNDS
from migrasim.engines.counts.lanes import (
    LANES,
    Lanes,
    anywhere,
    gather,
    lane_of,
    load,
    reals,
    store,
    total,
    where,
)
from migrasim.engines.counts.sampling import add_to, binomial
from migrasim.sampling.compiling import boolean, inlined, int64
from migrasim.sampling.streams import draw, uniform

_NUMBERS = np.arange(LANES, dtype=np.int32)
_FEW_FOR_EACH_PLACE = 2
"""With fewer movers than this for each place, it is quicker to draw each one's destination."""


@inlined
def position_of(step: int, purpose: int) -> int:
    """Return where the random numbers for one purpose begin. `step` counts rounds from year 0."""
    return (step * 8 + purpose) * POSITIONS


@inlined
def _routes(plan: YearlyPlan, stream: int, cell: int, step: int) -> Lanes:
    """Return where the chances of sixteen cells begin."""
    return load(plan.routes, plan.route_starts[step // ROUNDS, stream] + cell)


@inlined
def _chances(plan: YearlyPlan, routes: Lanes, column: int) -> Lanes:
    """Return one column of the cells' chances. Most often all ages have the same."""
    first = lane_of(routes, 0)
    if anywhere(routes != first):
        return gather(plan.chances, routes + column)
    return reals(plan.chances[np.uint64(first + column)])


@inlined
def _enter(work: Workspace, stream: int, cell: int, step: int, people: Lanes) -> None:
    """Let people into sixteen cells, for the next round."""
    size = len(work.people)
    add_to(work.ins, stream * size + cell, people)
    add_to(work.entering, (step % ROUNDS + 1) % 2 * size + cell, people)


@inlined
def send(
    plan: YearlyPlan,
    work: Workspace,
    stream: int,
    row: int,
    age: int,
    step: int,
    people: Lanes,
    to_places: bool,
) -> None:
    """Send people of sixteen ages from one row to other places or strata.

    Each target has its chance among those who have passed over the earlier ones.
    """
    routes = _routes(plan, stream, row * plan.width + age, step)
    key, position = work.row_keys[row] ^ plan.streams[stream]["key"], position_of(step, int64(UP))
    keys = plan.place_keys if to_places else plan.stratum_keys
    stride = 1 if to_places else plan.stays * plan.places
    first = row - (row % plan.places if to_places else row // stride * stride)
    if to_places and total(people) < _FEW_FOR_EACH_PLACE * plan.places:
        for lane in range(LANES):
            own, sums = draw(key, position + age + lane), lane_of(routes, lane) + plan.places
            for mover in range(lane_of(people, lane)):
                target = _place_at(plan, sums, uniform(draw(own, mover)))
                one = where(load(_NUMBERS, 0) != lane, 0, 1)
                _enter(work, stream, (first + target) * plan.width + age, step, one)
        return
    for target in range(len(keys)):
        chance = _chances(plan, routes, target)
        if anywhere(chance > 0.0):
            taken = binomial(key ^ keys[target], position + age, people, chance)
            _enter(work, stream, (first + target * stride) * plan.width + age, step, taken)
            people -= taken
            if not anywhere(people > 0):
                return


@inlined
def _place_at(plan: YearlyPlan, sums: int, share: float) -> int:
    """Return the first place whose running sum of chances is above `share`, by bisection."""
    low, high = int64(0), plan.places - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if plan.chances[sums + middle] > share else (middle + 1, high)
    return low


@inlined
def send_children(
    plan: YearlyPlan, work: Workspace, stream: int, row: int, step: int, children: int
) -> None:
    """Let a row's children enter their strata at age 0, with their mothers' place and stay."""
    newborn = where(load(_NUMBERS, 0) != 0, 0, children)
    send(plan, work, stream, row, int64(0), step, newborn, boolean(False))


@inlined
def sweep(plan: YearlyPlan, work: Workspace, stream: int, kind: int, step: int) -> None:
    """Place one kind's movers, who all have the same weights but for their own place.

    Each goes up or down the list of places. Those under way in one direction are then alike,
    wherever they came from, so two passes give the exact multinomial law.
    """
    places, first = plan.places, kind * plan.places
    movers, name = stream * places * plan.width, plan.streams[stream]["key"]
    for age in range(0, plan.width, LANES):
        routes = _routes(plan, stream, first * plan.width + age, step)
        under_way = routes - routes
        for turn in range(2 * places):
            rises = turn < places
            place = turn if rises else 2 * places - 1 - turn
            key, at = work.row_keys[first + place] ^ name, movers + place * plan.width + age
            if anywhere(under_way > 0):
                chance = _chances(plan, routes, (1 if rises else 2) * places + place)
                position = position_of(step, int64(UP if rises else DOWN)) + age
                taken = binomial(key, position, under_way, chance)
                _enter(work, stream, (first + place) * plan.width + age, step, taken)
                under_way -= taken
            waiting = joining = load(work.movers, at)
            if rises and anywhere(waiting > 0):
                position = position_of(step, int64(UPWARDS)) + age
                joining = binomial(key, position, waiting, _chances(plan, routes, place))
            under_way += joining
            store(work.movers, at, waiting - joining)
