"""Relatives who join a sponsor: who can bring them, and who they are."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed
from migrasim.model.rates import AGE, STRATUM, YEARS, Layer
from migrasim.model.transitions import Distribution, Hazard
from migrasim.scenario.blocks.statuses import Joining
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.people.naming import known_label
from migrasim.scenario.people.selection import select
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.hazards import resident_hazard, stated
from migrasim.scenario.processes.mixes import mix_weights
from migrasim.scenario.text.document import Key


def joining_hazard(setting: Setting, block: Joining) -> Hazard:
    """Return the hazard of being joined by a relative, with the relative's stratum and age."""
    strata, key = setting.strata, setting.inputs.settings.key_of(block.name)
    sponsors = _sponsors(setting, (*key, "sponsors"), block)
    hazard = resident_hazard(setting, block, stated(setting, block.name, block).layer, sponsors)
    own = np.arange(len(strata))
    by_stratum, ages = Layer.along(own, {STRATUM: own}), None
    relatives: Floats = np.eye(len(own))
    with setting.inputs.document.locating((*key, "labels")):
        labels = {
            name: known_label(each, name, setting.labels) for name, each in block.labels.items()
        }
    if block.mix is not None:
        with setting.inputs.document.locating((*key, "mix")):
            keys, weights = mix_weights(setting, (*key, "mix"))
            if both := [name for name in labels if name in keys]:
                problem = f"`mix` and `labels` both give the {listed(both)}."
                raise InputError(Fault(problem, mend="Give it in one of them."))
            relatives, weights = _relatives(setting, keys, weights, hazard.rate)
        if "cohort" in keys:
            weights[~weights.any(axis=1), 0] = 1  # of strata that no relative is in
            ages = Distribution(weights, by_stratum)
    relatives = relatives @ np.eye(len(own))[strata.changed(**labels)]
    return replace(hazard, outcomes=Distribution(relatives, by_stratum), ages=ages)


def _sponsors(setting: Setting, key: Key, block: Joining) -> Layer:
    """Return 1 for those who can sponsor, and else 0. Their ages need not be whole cohorts."""
    labels, selectors, ages = setting.labels, dict(block.sponsors), np.ones(YEARS)
    cohorts = selectors.get("cohort", [])
    bands = age_bands(cohorts, setting.inputs.settings.cohorts)
    if setting.strata.has_ages and cohorts and len(bands) == len(cohorts):
        del selectors["cohort"]
        ages[:] = 0
        for first, last in bands.values():
            ages[first : None if last is None else last + 1] = 1
    groups, places = select(setting, key, selectors, [*labels.dimensions, *labels.place_keys])
    chosen = setting.strata.layer(np.outer(groups | groups[labels.lender], places))
    return chosen.times(Layer.along([0, 1], {AGE: ages.astype(np.int64)}))


def _relatives(
    setting: Setting, keys: tuple[str, ...], weights: Floats, rate: Layer
) -> tuple[Floats, Floats]:
    """Return the weights of the relatives' strata by the sponsor's, and of each stratum's ages."""
    strata = setting.strata
    if "nationality" in keys:
        names = strata.frame["nationality"]
        is_silent = ~names.isin(names[weights.any(axis=1)]).to_numpy()
        weights = np.where(is_silent[:, None], weights[strata.lender], weights)
    kept = strata.coding(
        key for key in strata.frame if key == "nationality" or key not in keys
    ).codes
    relatives = (kept[:, None] == kept) * weights.sum(axis=1)
    is_empty = ~relatives.any(axis=1)
    brings = rate.anywhere(len(strata))
    if len(lacking := strata.frame["nationality"][is_empty & brings].unique()):
        mend = "Add rows for them, or leave them out of `sponsors`."
        raise InputError(Fault(f"It has no relatives for {listed(lacking, 8)}.", mend=mend))
    return relatives + np.diag(is_empty), weights
