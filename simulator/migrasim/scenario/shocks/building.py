"""A shock as arrays: whom it strikes, and how hard on each day."""

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Fault, Faults, InputError, listed
from migrasim.model.shocks import Policy, Shock
from migrasim.model.strata import ages_within
from migrasim.scenario.blocks.shocks import ShockBlock
from migrasim.scenario.people.selection import chosen_labels, select
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.shocks.days import shock_days
from migrasim.scenario.text.document import Key
from migrasim.tables import TableSource
from migrasim.tables.values.ages import Band


def build_shocks(setting: Setting) -> list[Shock]:
    """In order of name, so that their order in the file does not matter."""
    document = setting.inputs.document
    faults, shocks, names = Faults(), [], set()
    for index, shock in enumerate(setting.inputs.settings.shocks):
        name = shock.name or f"shock {index + 1}"
        if name in names:
            problem, mend = f"Two shocks are named '{name}'.", "Give each its own name."
            faults.add(document.fault(("shocks", index, "name"), problem, mend))
        names.add(name)
        with faults.gathered():
            shocks.append(_build(setting, ("shocks", index), name, shock))
    faults.raise_any()
    return sorted(shocks, key=lambda shock: shock.name)


def _build(setting: Setting, key: Key, name: str, shock: ShockBlock) -> Shock:
    labels, inputs = setting.labels, setting.inputs
    selectors = shock.model_extra or {}
    allowed = [*labels.dimensions, *(key for key in labels.place_keys if key != "name")]
    faults = Faults()
    groups, places = np.ones(labels.group_count, bool), np.ones(len(labels.places), bool)
    multiplies = shock.multiply is not None
    with faults.gathered():
        groups, places = select(setting, key, selectors, allowed, list(ShockBlock.model_fields))
    with faults.gathered():
        multiplies, daily = shock_days(setting, key, name, shock)
    if multiplies and getattr(inputs.settings, shock.flow) is None:
        problem = f"The scenario has no {shock.flow} for '{name}' to multiply."
        faults.add(inputs.document.fault(key, problem, f"Use `add`, or give `{shock.flow}`."))
    with faults.gathered(), inputs.document.locating((*key, "cohort_mix")):
        cohort_mix = _cohort_mix(setting, shock, multiplies)
    with faults.gathered():
        policy = _policy(setting, (*key, "placement"), shock, groups, places)
    faults.raise_any()
    if policy is not None and not (policy.on_its_days(daily - multiplies) > 0).any():
        inputs.notices.append(
            f"The shock '{name}' brings no extra arrivals on the days of its placement, so that "
            "places nobody. To place the ordinary arrivals, use `arrivals.placement`."
        )
    named = "nationality" in selectors
    return Shock(name, shock.flow, groups, places, named, multiplies, daily, cohort_mix, policy)


def _cohort_mix(setting: Setting, shock: ShockBlock, multiplies: bool) -> Floats | None:
    if shock.cohort_mix is None:
        return None
    if "cohort" in (shock.model_extra or {}) and not multiplies:
        raise InputError(Fault("`cohort_mix` already says which cohorts.", mend="Drop `cohort`."))
    cohorts, faults = setting.labels.of("cohort"), Faults()
    mix = np.zeros(len(cohorts))
    for label, share in shock.cohort_mix.items():
        with faults.gathered():
            chosen = chosen_labels(label, "cohort", setting.labels, setting.ages)
            parts = np.isin(cohorts, chosen) * 1.0
            if len(chosen) > 1:  # a range of ages is filled as a table's band is
                ages = ages_within(Band(setting.ages[chosen[0]][0], setting.ages[chosen[-1]][1]))
                for at in np.flatnonzero(parts):
                    first, last = setting.ages[cohorts[at]]
                    parts[at] = ages[first : None if last is None else last + 1].sum()
            mix += share * parts
    faults.raise_any()
    return mix / mix.sum()


def _policy(
    setting: Setting, key: Key, shock: ShockBlock, groups: Bools, places: Bools
) -> Policy | None:
    """A shock acts only in the places that it selects, and so does its placement."""
    if shock.placement is None:
        return None
    placements, calendar = setting.placements, setting.calendar
    weights = placements.weights(key, shock.placement, groups)
    if weights is None and setting.is_live:
        return None
    weights = placements.diaspora if weights is None else weights
    if isinstance(shock.placement, TableSource):
        _check_quotas(setting, key, weights[groups].sum(axis=0) > 0, places)
    return Policy(
        weights if places.all() else placements.within(weights, places),
        calendar.day_of(shock.placement_start or calendar.start),
        calendar.day_of(shock.placement_end or calendar.end),
    )


def _check_quotas(setting: Setting, key: Key, with_quota: Bools, chosen: Bools) -> None:
    if not (with_quota & chosen).any():
        problem = "No place that the shock selects has a quota."
        raise setting.inputs.document.error(key, problem, "Drop the shock's selector of places.")
    if len(outside := setting.labels.places["place"][with_quota & ~chosen]):
        setting.inputs.notices.append(
            f"The quotas of {listed(outside, 5)} go unused, as their shock does not select them."
        )
