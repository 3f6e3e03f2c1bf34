"""Turning processes and shocks into the transitions of the life course.

A shock that lowers a rate thins the events that are there. One that raises it adds a transition for
the surplus. So the runs with and without it differ by its effect alone.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.model.rates import AGE, DAY, NONE, PLACE, STRATUM, YEARS, Layer
from migrasim.model.shocks import Shock
from migrasim.model.transitions import LENT, Distribution, Hazard, Process, Transition
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.hazards import counted_events, implied_rate, newcomers
from migrasim.scenario.processes.returns import deaths_abroad
from migrasim.scenario.shocks.building import arriving
from migrasim.scenario.shocks.new_groups import mixed_people


def build_transitions(
    setting: Setting, processes: dict[str, Process], shocks: list[Shock]
) -> list[Transition]:
    """Return the transitions of all processes and shocks, with those for each person first."""
    transitions: list[Transition] = []
    for flow, process in processes.items():
        assert process.hazard is not None
        own = [
            each for each in shocks if each.flow == flow and (each.daily != each.multiplies).any()
        ]
        multiplying = [each for each in own if each.multiplies]
        hazards: dict[tuple[str, ...], Hazard] = {(flow,): process.hazard}
        if lent := _lent(setting, process.hazard):
            hazards[(flow, *LENT)] = lent
        _note_idle_shocks(setting, list(hazards.values()), multiplying)
        streams = [
            each
            for name, hazard in hazards.items()
            for each in _multiplied(setting, name, hazard, multiplying)
        ]
        streams += [_added(setting, process, each) for each in own if not each.multiplies]
        transitions += [replace(each, further_process=process.further_process) for each in streams]
    if "returns" in processes and "deaths" in processes and (deaths := processes["deaths"].hazard):
        transitions.append(deaths_abroad(setting, deaths))
    return sorted(
        transitions, key=lambda each: (each.hazard.sources is not None, each.hazard.acts_abroad)
    )


def _lent(setting: Setting, hazard: Hazard) -> Hazard | None:
    """Return a rate for those who are `like` a nationality whose events are a count, if any are."""
    strata, own = setting.strata, np.arange(len(setting.strata))
    if hazard.rows is None or not setting.labels.like:
        return None
    has_row = (hazard.rows.values != NONE).any(axis=(1, 2, 3, 4))[
        hazard.rows.code(STRATUM, len(own))
    ]
    borrows = ~has_row & has_row[strata.lender]
    if not borrows.any():
        return None
    rate = implied_rate(setting, hazard).times(Layer.along(borrows, {STRATUM: own}))
    places = hazard.places
    if places is not None and places.row.varies_by(STRATUM):
        codes = places.row.codes | {STRATUM: places.row.codes[STRATUM][strata.lender]}
        places = replace(places, row=replace(places.row, codes=codes))
    unknown: frozenset[int] = frozenset()
    return replace(
        hazard,
        rate=rate,
        expected=0 * hazard.expected,
        sources=None,
        rows=None,
        unknown_axes=unknown,
        places=places,
    )


def _note_idle_shocks(setting: Setting, hazards: list[Hazard], shocks: list[Shock]) -> None:
    """Add a notice for each shock that multiplies only rates of zero."""
    for shock in shocks:
        chosen = _layer(setting, shock, np.ones(1), 0).narrowed()
        if not any(each.rate.times(chosen).values.any() for each in hazards):
            setting.inputs.notices.append(shock.nothing_to_multiply)


def _multiplied(
    setting: Setting, name: tuple[str, ...], hazard: Hazard, shocks: list[Shock]
) -> Iterator[Transition]:
    """Yield a process's own transition, and one for the surplus of each shock that raises it.

    Multipliers that overlap multiply: each acts on the surplus of those that began before it.
    """
    days = setting.calendar.days
    if not hazard.rate.values.any():
        return
    shocks = sorted(shocks, key=lambda shock: int(np.argmax(shock.daily != 1)))
    lowering = [
        (_layer(setting, each, np.minimum(each.daily, 1), 1),) if each.daily.min() < 1 else ()
        for each in shocks
    ]
    yield Transition(name, hazard, sum(lowering, ()), expected_events=hazard.expected.sum() * days)
    earlier: tuple[Layer, ...] = ()
    for number, shock in enumerate(shocks):
        if (surplus := np.maximum(shock.daily - 1, 0)).any():
            factors = (*hazard.factors, *earlier, _layer(setting, shock, surplus, 0))
            raised = replace(
                hazard, factors=factors, outcomes=_ages(setting, shock) or hazard.outcomes
            )
            events = hazard.expected[shock.groups][:, shock.places].sum() * surplus.sum()
            later = sum(lowering[number + 1 :], ())
            yield Transition((*name, shock.name), raised, later, _policy(setting, shock), events)
        earlier += (_layer(setting, shock, shock.daily, 1),)


def _added(setting: Setting, process: Process, shock: Shock) -> Transition:
    """Return the transition of a shock with `add`.

    Its people are newcomers like the ordinary ones, or any of the residents that it selects.
    """
    strata, hazard = setting.strata, process.hazard
    assert hazard is not None
    if shock.flow == "arrivals":
        added = arriving(setting, process if process.per_day.any() else None, shock)
        keys = list(setting.labels.dimensions)
        people = strata.by_group(added.shares)
        if shock.mix is not None:
            codes = {STRATUM: np.arange(len(strata)), AGE: np.arange(YEARS)}
            people = Layer.along(mixed_people(setting, shock, added.shares), codes)
        counted = newcomers(setting, people, keys, added.weights)
        if shock.policy is None:
            setting.placements.note_fallbacks((added.shares > 0) & setting.labels.is_outsider)
    else:
        chosen = strata.layer(np.outer(shock.groups, shock.places))
        counted = counted_events(setting, Layer.along(1, {}), chosen.times(hazard.eligible))
        if counted.sources is not None and not len(counted.sources):
            problem = f"Nobody whom the shock '{shock.name}' selects can have {shock.flow}."
            mend = "Its keys select people as they are before: for births, the mothers."
            raise setting.inputs.document.error(("shocks",), problem, mend)
        counted = replace(
            counted,
            places=hazard.places,
            follows_residents=hazard.follows_residents,
            outcomes=hazard.outcomes,
            ages=hazard.ages,
            clock=hazard.clock,
            returns=hazard.returns,
        )
    daily = replace(
        Layer.along(shock.daily, {DAY: np.arange(len(shock.daily))}), cuts=_cuts(shock.daily)
    )
    policy, overflow = _policy(setting, shock), hazard.overflow
    if overflow and shock.ceiling and shock.policy:
        overflow = Distribution.by_group(strata, shock.policy.weights)
    counted = replace(counted, factors=(daily,), overflow=overflow)
    name = (shock.flow, "added", shock.name)
    return Transition(
        name, counted, (), policy, shock.daily.sum(), size=shock.size, ceiling=shock.ceiling
    )


def _layer(setting: Setting, shock: Shock, daily: Floats, others: float) -> Layer:
    """Return a layer that is `daily` for those whom the shock selects, and else `others`."""
    strata = setting.strata
    chosen = shock.groups[strata.group_of]
    values = np.full((2, 2, 2, len(daily)), float(others))
    values[1, 1, 1] = daily
    selected = (chosen.max(axis=1), chosen.max(axis=0)[strata.cohort_of_age], shock.places)
    codes = {
        axis: each.astype(np.int64)
        for axis, each in zip((STRATUM, AGE, PLACE), selected, strict=True)
    }
    return replace(Layer.along(values, codes | {DAY: np.arange(len(daily))}), cuts=_cuts(daily))


def _cuts(daily: Floats) -> np.ndarray:
    """Return the days on which values pass a power of 4, where a new bound had better begin."""
    steps = np.floor(np.log2(np.maximum(daily, 1e-6)) / 2)
    return np.flatnonzero(np.diff(steps)) + 1


def _ages(setting: Setting, shock: Shock) -> Distribution | None:
    """Return the distribution of single ages in a shock's `cohort_mix`, if it has one."""
    if shock.cohort_mix is None:
        return None
    strata = setting.strata
    return Distribution(
        (shock.cohort_mix[strata.cohort_of_age] * strata.age_shares)[None], Layer.along(0, {})
    )


def _policy(setting: Setting, shock: Shock) -> Distribution | None:
    """Return the distribution of places under a shock's placement, on its days only."""
    if (policy := shock.policy) is None:
        return None
    choice = Distribution.by_group(setting.strata, policy.weights)
    rows = np.concatenate([np.full_like(choice.row.values, NONE), choice.row.values], axis=DAY)
    is_on = policy.on_its_days(np.ones(setting.calendar.days)).astype(np.int64)
    return Distribution(choice.weights, Layer(rows, choice.row.codes | {DAY: is_on}))
