"""Turning processes and shocks into the clocks of the life course.

A shock that lowers a rate thins the rings of the clocks that are there. One that raises it adds a
clock for the surplus. So the runs with and without it differ by its effect alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.engines.individuals.model import NONE
from migrasim.model.rates import AGE, DAY, KIN, PLACE, Layer
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.block import Process
from migrasim.scenario.processes.clockwork import Choice, Clockwork
from migrasim.scenario.processes.counted import drafted, newcomers
from migrasim.scenario.shocks.added_people import arriving
from migrasim.scenario.shocks.building import Shock


@dataclass(frozen=True, eq=False)
class Clock:
    name: tuple[str, ...]
    """Its random address. The first part is its process."""
    work: Clockwork
    thinning: tuple[Layer, ...] = ()
    policy: Choice | None = None
    expected_events: float = 0.0


def clocks_of(setting: Setting, processes: dict[str, Process], shocks: list[Shock]) -> list[Clock]:
    """Those that every person has come first."""
    clocks: list[Clock] = []
    for flow, process in processes.items():
        assert process.clockwork is not None
        own = [
            each for each in shocks if each.flow == flow and (each.daily != each.multiplies).any()
        ]
        clocks += _multiplied(setting, flow, process, [each for each in own if each.multiplies])
        clocks += [_added(setting, process, each) for each in own if not each.multiplies]
    return sorted(clocks, key=lambda clock: clock.work.sources is not None)


def _multiplied(
    setting: Setting, flow: str, process: Process, shocks: list[Shock]
) -> Iterator[Clock]:
    """Multipliers that overlap multiply: each acts on the surplus of those that began before it."""
    work, days = process.clockwork, setting.calendar.days
    assert work is not None
    for shock in shocks:
        if not work.rate.times(_layer(setting, shock, np.ones(1), 0).narrowed()).values.any():
            setting.inputs.notices.append(shock.nothing_to_multiply)
    if not work.rate.values.any():
        return
    shocks = sorted(shocks, key=lambda shock: int(np.argmax(shock.daily != 1)))
    lowering = [
        (_layer(setting, each, np.minimum(each.daily, 1), 1),) if each.daily.min() < 1 else ()
        for each in shocks
    ]
    yield Clock((flow,), work, sum(lowering, ()), expected_events=work.expected.sum() * days)
    earlier: tuple[Layer, ...] = ()
    for number, shock in enumerate(shocks):
        if (surplus := np.maximum(shock.daily - 1, 0)).any():
            factors = (*work.factors, *earlier, _layer(setting, shock, surplus, 0))
            raised = replace(work, factors=factors, outcomes=_ages(setting, shock) or work.outcomes)
            events = work.expected[shock.groups][:, shock.places].sum() * surplus.sum()
            later = sum(lowering[number + 1 :], ())
            yield Clock((flow, shock.name), raised, later, _policy(setting, shock), events)
        earlier += (_layer(setting, shock, shock.daily, 1),)


def _added(setting: Setting, process: Process, shock: Shock) -> Clock:
    """People in all: newcomers like the ordinary ones, or any of the residents that it selects."""
    kins, work = setting.kins, process.clockwork
    assert work is not None
    if shock.flow == "arrivals":
        added = arriving(setting, process if process.per_day.any() else None, shock)
        keys = list(setting.labels.dimensions)
        counted = newcomers(setting, kins.by_group(added.shares), keys, added.weights)
    else:
        chosen = kins.layer(np.outer(shock.groups, shock.places))
        counted = drafted(setting, Layer.along(1, {}), chosen.times(work.eligible))
        if counted.sources is not None and not len(counted.sources):
            problem = f"Nobody whom the shock '{shock.name}' selects can have {shock.flow}."
            mend = "Its keys select people as they are before: for births, the mothers."
            raise setting.inputs.document.error(("shocks",), problem, mend)
        counted = replace(
            counted,
            places=work.places,
            follows_residents=work.follows_residents,
            outcomes=work.outcomes,
            returns=work.returns,
        )
    daily = replace(
        Layer.along(shock.daily, {DAY: np.arange(len(shock.daily))}), cuts=_cuts(shock.daily)
    )
    counted = replace(counted, factors=(daily,), overflow=work.overflow)
    name = (shock.flow, "added", shock.name)
    return Clock(name, counted, (), _policy(setting, shock), shock.daily.sum())


def _layer(setting: Setting, shock: Shock, daily: Floats, others: float) -> Layer:
    """`daily` for those whom the shock selects."""
    kins = setting.kins
    chosen = shock.groups[kins.group_of]
    values = np.full((2, 2, 2, len(daily)), float(others))
    values[1, 1, 1] = daily
    selected = (chosen.max(axis=1), chosen.max(axis=0)[kins.cohort_of_age], shock.places)
    codes = {
        axis: each.astype(np.int64) for axis, each in zip((KIN, AGE, PLACE), selected, strict=True)
    }
    return replace(Layer.along(values, codes | {DAY: np.arange(len(daily))}), cuts=_cuts(daily))


def _cuts(daily: Floats) -> np.ndarray:
    """The days on which it passes a power of 4, so that no bound is far too high for long."""
    steps = np.floor(np.log2(np.maximum(daily, 1e-6)) / 2)
    return np.flatnonzero(np.diff(steps)) + 1


def _ages(setting: Setting, shock: Shock) -> Choice | None:
    if shock.cohort_mix is None:
        return None
    kins = setting.kins
    return Choice(
        (shock.cohort_mix[kins.cohort_of_age] * kins.age_shares)[None], Layer.along(0, {})
    )


def _policy(setting: Setting, shock: Shock) -> Choice | None:
    if (policy := shock.policy) is None:
        return None
    choice = Choice.by_group(setting.kins, policy.weights)
    rows = np.concatenate([np.full_like(choice.row.values, NONE), choice.row.values], axis=DAY)
    is_on = policy.on_its_days(np.ones(setting.calendar.days)).astype(np.int64)
    return Choice(choice.weights, Layer(rows, choice.row.codes | {DAY: is_on}))
