"""One year at random. Its expected values are those of `demography.cohort_step.step_year`.

The first round exposes those who are there and those who arrive. Their births, moves and changes
bring entrants, whom the next round exposes, as if they came evenly over the year. Competing risks
are one multinomial draw, made as a chain of binomial ones.
"""

import numpy as np

from migrasim.engines.counts.arrays import (
    ENTRANTS,
    EVENTS,
    MOVE,
    STAYERS,
    Workspace,
    YearlyPlan,
)
from migrasim.engines.counts.central import ROUNDS
from migrasim.engines.counts.lanes import (
    LANES,
    Lanes,
    anywhere,
    gather,
    load,
    real,
    reals,
    store,
    total,
    where,
)
from migrasim.engines.counts.routing import position_of, send, send_children, sweep
from migrasim.engines.counts.sampling import add_to, binomial, decay, greater, lesser, poisson
from migrasim.engines.counts.tallying import tally_events, tally_people
from migrasim.sampling.compiling import compiled_loop, inlined, int64
from migrasim.sampling.streams import draw, uniform, within


@compiled_loop
def begin(plan: YearlyPlan, work: Workspace, key: np.uint64) -> None:
    """Start a replicate: seed its random numbers from `key`, and fill `work` with the population.

    The starting residents in `plan` are spread evenly over the ages and stays of their band, in
    whole people, by systematic rounding.
    """
    for row in range(len(plan.row_keys)):
        work.row_keys[row] = within(key, plan.row_keys[row])
    work.people[:] = 0
    at = 0
    for stratum in range(plan.strata):
        for place in range(plan.places):
            first = stratum * plan.stays * plan.places + place
            phase, placed = 0.999 * uniform(draw(work.row_keys[first], -1)) + 0.0005, 0
            for age in range(plan.ages):
                for stay in range(plan.stays):
                    reached = int64(plan.first_totals[at] + phase)
                    work.people[(first + stay * plan.places) * plan.width + age] = reached - placed
                    at, placed = at + 1, reached


@compiled_loop
def draw_year(plan: YearlyPlan, work: Workspace, year: int) -> float:
    """Draw one `year` of births, deaths and migration at the rates in `plan`.

    The population and the counts of events in `work` are updated. It returns the people at the
    start plus the expected arrivals and births, so that the caller can detect an overflow.
    """
    size = len(work.people)
    work.counters[:], work.outs[:], work.ins[:], work.gone[:], work.brought[:] = 0, 0, 0, 0, 0
    first_people = tally_people(plan, work, int64(-1))
    _grow_older(plan, work)
    for round_ in range(ROUNDS):
        step = int64(year * ROUNDS + round_)
        for kind in range(plan.strata * plan.stays):
            for row in range(kind * plan.places, (kind + 1) * plan.places):
                if round_ == 0:
                    _rates_and_arrivals(plan, work, year, row)
                if _expose(plan, work, row, step):
                    _give_birth(plan, work, row, step)
                    _share_out(plan, work, row, step)
            for stream in range(plan.first_leaving, plan.first_final):
                if plan.streams[stream]["sweeps"]:
                    sweep(plan, work, stream, kind, step)
    for cell in range(0, size, LANES):
        add_to(work.people, cell, load(work.entering, ROUNDS % 2 * size + cell))
        store(work.entering, ROUNDS % 2 * size + cell, 0)
        if len(plan.lateness):
            add_to(work.people, cell, load(work.late, cell))
            store(work.late, cell, 0)
    for row in range(len(plan.row_keys)):
        _name_causes(plan, work, row, year)
    tally_people(plan, work, int64(1))
    tally_events(plan, work, year)
    expected = float(first_people)
    for each in work.brought:
        expected += each
    return expected


@inlined
def _grow_older(plan: YearlyPlan, work: Workspace) -> None:
    """Add a year to the age and length of stay of everybody in `work`.

    The highest are open-ended.
    """
    people, kind = work.people, plan.places * plan.width
    if plan.ageing and plan.ages > 1:
        for start in range(0, len(people), plan.width):
            oldest = people[start + plan.ages - 1]
            people[start + plan.ages - 1] = 0
            for age in range(plan.width - LANES - 1, -1, -LANES):
                store(people, start + age + 1, load(people, start + age))
            for age in range(LANES - 1, 0, -1):
                people[np.uint64(start + age)] = people[np.uint64(start + age - 1)]
            people[start] = 0
            people[start + plan.ages - 1] += oldest
    for stratum in range(plan.strata):
        for stay in range(plan.stays - 1, 0, -1):
            start = (stratum * plan.stays + stay) * kind
            for cell in range(start, start + kind, LANES):
                add_to(people, cell, load(people, cell - kind))
                store(people, cell - kind, 0)


@inlined
def _rates_and_arrivals(plan: YearlyPlan, work: Workspace, year: int, row: int) -> None:
    """Set one subpopulation's rates for a `year`, and draw its Poisson arrivals, both into `work`.

    `row` numbers a stratum, length of stay and place, with all its ages. The rates are those of
    `plan` times this replicate's forecast errors.
    """
    size, streams, start = len(work.people), len(plan.streams), row * plan.width
    for age in range(0, plan.width, LANES):
        cell, leaving = start + age, reals(0.0)
        for stream in range(streams - 1, -1, -1):
            rate = load(plan.rates, (year * streams + stream) * size + cell)
            own = plan.streams[stream]
            if own["first_error"] < own["stop_error"] and anywhere(rate > 0.0):
                for error in range(own["first_error"], own["stop_error"]):
                    first = plan.error_rows[error, year, row]
                    rate *= gather(
                        work.errors, load(plan.error_ages, error * plan.width + age) + first
                    )
            if stream >= plan.first_leaving:
                leaving += rate
                rate = rate / greater(leaving, 1e-30)
            store(work.hazards, stream * size + cell, rate)
        store(work.leaving, cell, leaving)
        store(work.entrant_years, cell, _entrant_years(leaving))
    position = position_of(year * ROUNDS, int64(EVENTS))
    for stream in range(plan.first_birth):
        key = work.row_keys[row] ^ plan.streams[stream]["key"]
        for age in range(0, plan.width, LANES):
            mean = load(work.hazards, stream * size + start + age)
            came = poisson(key, position + age, mean)
            add_to(work.brought, int64(0), mean)
            store(work.ins, stream * size + start + age, came)
            if len(plan.lateness):
                late = load(plan.lateness, (year * plan.first_birth + stream) * size + start + age)
                timing = position_of(year * ROUNDS, int64(ENTRANTS)) + age
                at_an_end = binomial(key, timing, came, greater(late, 0.0 - late))
                add_to(work.people, start + age, where(late < 0.0, at_an_end, 0))
                add_to(work.late, start + age, where(late > 0.0, at_an_end, 0))
                came -= at_an_end
            add_to(work.entering, start + age, came)


@inlined
def _entrant_years(hazard: Lanes) -> Lanes:
    """Return the part of a year lived by somebody who enters at a random time and leaves at
    `hazard`. It is (exp(-hazard) - 1 + hazard) / hazard ** 2, for sixteen hazards at once.
    """
    square = hazard * hazard
    higher = (1 / 720 - hazard * (1 / 5040)) + square * (1 / 40320)
    years = (0.5 - hazard * (1 / 6)) + square * ((1 / 24 - hazard * (1 / 120)) + square * higher)
    if anywhere(hazard > 0.6):
        years = where(hazard > 0.6, (decay(hazard) - 1.0 + hazard) / greater(square, 0.1), years)
    return years


@inlined
def _expose(plan: YearlyPlan, work: Workspace, row: int, step: int) -> bool:
    """Add a subpopulation's entrants to it, and draw who dies, emigrates, moves or changes stratum.

    `row` numbers a stratum, length of stay and place. `step` counts passes, of which a year has a
    few, each for the entrants of the last. Leavers and person-years are written to `work`. Return
    False if a later pass brought nobody.
    """
    round_, key, has_people = step % ROUNDS, work.row_keys[row], False
    for age in range(0, plan.width, LANES):
        cell = row * plan.width + age
        at = round_ % 2 * len(work.people) + cell
        came, people = load(work.entering, at), load(work.people, cell)
        exposed, left = reals(0.0), came - came
        if round_ == 0 or anywhere(came > 0):
            hazard, years = load(work.leaving, cell), load(work.entrant_years, cell)
            lost = lesser(hazard * years, 1.0)
            exposed = real(came) * years
            left = binomial(key, position_of(step, int64(ENTRANTS)) + age, came, lost)
            if round_ == 0:
                exposed += real(people) * (1.0 - lost)
                chance = hazard * (1.0 - lost)
                if anywhere(hazard > 2.0):  # where that loses its digits
                    chance = where(hazard > 2.0, 1.0 - decay(hazard), chance)
                left += binomial(key, position_of(step, int64(STAYERS)) + age, people, chance)
            store(work.people, cell, people + came - left)
            store(work.entering, at, 0)
            has_people = True
        store(work.exposed, age, exposed)
        store(work.left, age, left)
    return has_people


@inlined
def _give_birth(plan: YearlyPlan, work: Workspace, row: int, step: int) -> None:
    """Draw Poisson births from one subpopulation's person-years, and add the children to `work`.

    `row` numbers a stratum, length of stay and place. `step` counts passes, of which a year has a
    few, each for the entrants of the last.
    """
    position = position_of(step, int64(EVENTS))
    for stream in range(plan.first_birth, plan.first_leaving):
        key, children = work.row_keys[row] ^ plan.streams[stream]["key"], int64(0)
        for age in range(0, plan.width, LANES):
            at = stream * len(work.people) + row * plan.width + age
            mean = load(work.hazards, at) * load(work.exposed, age)
            if anywhere(mean > 0.0):
                births = poisson(key, position + age, mean)
                add_to(work.brought, int64(0), mean)
                add_to(work.outs, at, births)
                children += total(births)
        if children > 0:
            send_children(plan, work, stream, row, step, children)


@inlined
def _share_out(plan: YearlyPlan, work: Workspace, row: int, step: int) -> None:
    """Draw which of a subpopulation's leavers move or change stratum, and send them on in `work`.

    The rest have died or emigrated. `row` numbers a stratum, length of stay and place, and `step`
    counts the passes, of which a year has a few.
    """
    position = position_of(step, int64(EVENTS))
    for age in range(0, plan.width, LANES):
        cell, left = row * plan.width + age, load(work.left, age)
        if not anywhere(left > 0):
            continue
        for stream in range(plan.first_leaving, plan.first_final):
            own, at = plan.streams[stream], stream * len(work.people) + cell
            key = work.row_keys[row] ^ own["key"]
            events = binomial(key, position + age, left, load(work.hazards, at))
            if anywhere(events > 0):
                left -= events
                add_to(work.outs, at, events)
                if own["sweeps"]:
                    place = stream * plan.places + row % plan.places
                    store(work.movers, place * plan.width + age, events)
                else:
                    send(plan, work, stream, row, age, step, events, own["effect"] == MOVE)
        add_to(work.gone, cell, left)


@inlined
def _name_causes(plan: YearlyPlan, work: Workspace, row: int, year: int) -> None:
    """Divide those who left the population in a `year` among deaths, emigration and the like.

    It is a multinomial draw for the stratum, length of stay and place numbered `row`, written to
    `work`.
    """
    position = position_of(year * ROUNDS, int64(EVENTS))
    for age in range(0, plan.width, LANES):
        cell = row * plan.width + age
        gone = load(work.gone, cell)
        for stream in range(plan.first_final, len(plan.streams)):
            at, key = (
                stream * len(work.people) + cell,
                work.row_keys[row] ^ plan.streams[stream]["key"],
            )
            events = binomial(key, position + age, gone, load(work.hazards, at))
            store(work.outs, at, events)
            gone -= events
