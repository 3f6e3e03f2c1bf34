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
    """Return the index in a random stream at which the numbers for one kind of draw begin.

    `purpose` numbers that kind, and `step` counts the passes, a few to a year, from the start.
    """
    return (step * 8 + purpose) * POSITIONS


@inlined
def _routes(plan: YearlyPlan, stream: int, cell: int, step: int) -> Lanes:
    """Return where in `plan.chances` the probabilities of destinations begin, for sixteen ages.

    `stream` numbers the process, `cell` is the first age's index in the population array, and
    `step` counts the passes, a few to a year.
    """
    return load(plan.routes, plan.route_starts[step // ROUNDS, stream] + cell)


@inlined
def _chances(plan: YearlyPlan, routes: Lanes, column: int) -> Lanes:
    """Return the probability of the destination numbered `column`, for sixteen ages at once.

    `routes` says where each age's probabilities begin in `plan.chances`.
    """
    first = lane_of(routes, 0)
    if anywhere(routes != first):
        return gather(plan.chances, routes + column)
    return reals(plan.chances[np.uint64(first + column)])


@inlined
def _enter(work: Workspace, stream: int, cell: int, step: int, people: Lanes) -> None:
    """Count `people` of sixteen ages as entrants by the process `stream`, to join in the next pass.

    `cell` is the first age's index in the population array of `work`, and `step` counts the passes,
    a few to a year.
    """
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
    """Draw the new places, or else strata, of `people` of sixteen ages, and enter them in `work`.

    It is a multinomial draw by the weights of the process `stream`. They come from the stratum,
    stay and place numbered `row`, from `age` on. `step` counts the passes, a few to a year.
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
    """Return the first place whose cumulative probability is above the uniform number `share`.

    The cumulative probabilities begin at the index `sums` of `plan.chances`.
    """
    low, high = int64(0), plan.places - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if plan.chances[sums + middle] > share else (middle + 1, high)
    return low


@inlined
def send_children(
    plan: YearlyPlan, work: Workspace, stream: int, row: int, step: int, children: int
) -> None:
    """Draw the strata of so many newborn `children`, and enter them in `work` at age 0.

    They keep the place and length of stay of their mothers' subpopulation, `row`. `stream` numbers
    the process of births, and `step` counts the passes, a few to a year.
    """
    newborn = where(load(_NUMBERS, 0) != 0, 0, children)
    send(plan, work, stream, row, int64(0), step, newborn, boolean(False))


@inlined
def sweep(plan: YearlyPlan, work: Workspace, stream: int, kind: int, step: int) -> None:
    """Draw the destinations of movers from all places at once, and enter them there in `work`.

    They are those of the process `stream` and of one stratum and length of stay (`kind`), and share
    their weights of places. One walk up the list of places and one down give the exact multinomial
    law. `step` counts the passes, a few to a year.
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
