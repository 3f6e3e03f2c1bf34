"""Who the people of a shock are, how many exactly, and how many of them each place takes."""

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Fault, InputError
from migrasim.model.shocks import Shock
from migrasim.model.transitions import Ceiling, ExactSize
from migrasim.scenario.blocks.shocks import ShockBlock
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.capacity import shock_ceiling
from migrasim.scenario.processes.mixes import mix_weights
from migrasim.scenario.text.document import Key


def new_group(
    setting: Setting, key: Key, shock: ShockBlock, groups: Bools, daily: Floats | None
) -> tuple[Floats | None, tuple[str, ...], ExactSize | None, Ceiling | None]:
    """Return a shock's `mix`, `mix_keys`, `size` and `ceiling`.

    `groups` are those that it selects, and `daily` its people by day, or None if it multiplies.
    """
    locating, strata = setting.inputs.document.locating, setting.strata
    mix, size, ceiling = None, None, None
    keys: tuple[str, ...] = ()
    if daily is None and (shock.mix or shock.ceilings or shock.like):
        problem = "`like`, `mix` and `ceilings` are for added people, but its series holds factors."
        raise setting.inputs.document.error(key, problem, "Give a series of counts.")
    if daily is not None and shock.flow == "returns":
        raise setting.inputs.document.error(key, "Returns can only be multiplied.", "Give factors.")
    if shock.mix is not None:
        with locating((*key, "mix")):
            keys, mix = mix_weights(setting, (*key, "mix"))
            chosen = groups[strata.group_of]
            by_age = chosen[:, np.maximum(strata.cohort_of_age, 0)]
            mix = mix * (by_age if "cohort" in keys else chosen.any(axis=1, keepdims=True))
            if not mix.any():
                problem = "The mix has nobody whom the shock selects."
                raise InputError(Fault(problem, mend="Drop the selector, or add rows."))
    if daily is not None and shock.size_range and shock.mean_size:
        size = ExactSize(*shock.size_range, daily / shock.mean_size)
    if shock.ceilings is not None:
        with locating((*key, "ceilings")):
            ceiling = shock_ceiling(setting, (*key, "ceilings"), shock.ceilings)
    return mix, keys, size, ceiling


def mixed_people(setting: Setting, shock: Shock, shares: Floats) -> Floats:
    """Return the shares of a shock's people, shaped (strata, single ages).

    They follow its mix, and the `shares` of groups in all keys that the mix leaves out. If it has
    nationalities, each keeps its own shares, lest foreigners come with the status of citizens.
    """
    strata, mix = setting.strata, shock.mix
    assert mix is not None
    keys = [key for key in strata.frame if key not in shock.mix_keys]
    usual = _summed_by(setting, shares, keys)
    if "nationality" in shock.mix_keys:
        own = _summed_by(setting, shares, ["nationality", *keys])
        totals = _summed_by(setting, shares, ["nationality"]).sum(axis=1, keepdims=True)
        usual = np.divide(own, totals, out=usual, where=totals > 0)
    if "cohort" in shock.mix_keys:
        people = mix * usual.sum(axis=1, keepdims=True)
    else:
        people = mix[:, :1] * usual[:, strata.cohort_of_age] * strata.age_shares
    return np.asarray(people / people.sum())


def _summed_by(setting: Setting, shares: Floats, keys: list[str]) -> Floats:
    """Return the shares of all who are like each stratum in these keys, by stratum and cohort."""
    strata = setting.strata
    codes = strata.coding(keys).codes
    sums = np.zeros((codes.max() + 1, len(strata.bands)))
    np.add.at(sums, codes, shares[strata.group_of])
    return np.asarray(sums[codes])


def shares_by_group(setting: Setting, people: Floats) -> Floats:
    """Sum shares by stratum and single age into shares by group."""
    groups = setting.strata.group_of[:, np.maximum(setting.strata.cohort_of_age, 0)]
    return np.asarray(
        np.bincount(groups.ravel(), people.ravel(), setting.labels.group_count), float
    )


def over_statuses(setting: Setting, amounts: Floats) -> Floats:
    """Give each status the amounts of all together, to stand in for a status that nobody has."""
    statuses, labels = setting.inputs.settings.statuses, setting.labels
    axes = tuple(at for at, key in enumerate(labels.dimensions) if key in statuses)
    return np.broadcast_to(
        amounts.reshape(labels.shape).sum(axes, keepdims=True), labels.shape
    ).ravel()
