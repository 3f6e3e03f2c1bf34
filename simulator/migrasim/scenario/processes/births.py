"""Births: to whom, and the child's sex and nationality."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Fault, InputError, listed
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, DAY, PLACE, STAY, STRATUM, YEARS, Layer
from migrasim.model.strata import Strata
from migrasim.model.transitions import Distribution, Hazard
from migrasim.scenario.blocks.processes import Births
from migrasim.scenario.people.naming import known_label, known_labels, sexes_of
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.hazards import resident_hazard, stated
from migrasim.scenario.processes.schedules import Schedule
from migrasim.scenario.text.document import Key

_FERTILE = (15, 49)
_MOST_CHILDREN_PER_PERSON = 1.15
"""2.3 for each woman. A higher sum is more often a table of women's rates."""


def birth_hazard(setting: Setting, block: Births) -> Hazard:
    """Return the hazard of giving birth, with the distribution of the child's stratum."""
    strata, schedule = setting.strata, stated(setting, "births", block)
    if not strata.has_ages and len(strata.bands) > 1:
        mend = "Label cohorts like 0-17 and 70+, or state their ages under `cohorts`."
        raise InputError(Fault("Births need to know the cohort of a newborn.", mend=mend))
    is_female = _is_female(strata)
    women = np.ones(len(strata)) if is_female is None else is_female
    mothers = Layer.along(women, {STRATUM: np.arange(len(strata))})
    ages = np.arange(YEARS)
    is_fertile = (_FERTILE[0] <= ages) & (ages <= _FERTILE[1]) | (not strata.has_ages)
    fertile = mothers.times(Layer.along([0, 1], {AGE: is_fertile.astype(np.int64)}))
    is_by_age = "cohort" in schedule.keys or not strata.has_ages
    eligible = mothers if is_by_age or block.per_year is None else fertile
    if block.per_year is not None:
        _check_mothers_ages(setting, schedule.layer)
    elif setting.inputs.settings.history is None and (
        doubt := _doubt(strata, schedule)
    ):  # a fit's rates are meant as they are
        setting.inputs.notices.append(doubt)
    children = Distribution(
        _children(setting, block), Layer.along(np.arange(len(strata)), mothers.codes)
    )
    built = resident_hazard(setting, block, schedule.layer, eligible)
    return replace(built, outcomes=children, eligible=fertile)


def _children(setting: Setting, block: Births) -> Floats:
    """The share of each stratum among the children of each stratum."""
    strata, labels = setting.strata, setting.labels
    shares = _inherited(setting, ("births", "nationality"), "nationality", block.nationality)
    for name, given in block.labels.items():
        by_mother = (
            dict.fromkeys(labels.dimensions[name], given) if isinstance(given, str) else given
        )
        outcomes = {
            hers: {each: 1.0} if isinstance(each, str) else each for hers, each in by_mother.items()
        }
        shares = shares @ _inherited(setting, ("births", "labels", name), name, outcomes)
    males = [
        label for label, sex in sexes_of(labels.dimensions.get("sex", [])).items() if sex == "male"
    ]
    if not males:
        return np.maximum(shares, 0)
    sons = np.eye(len(strata))[strata.changed(sex=males[0])]
    return np.maximum(shares, 0) @ ((1 - block.boys) * np.eye(len(strata)) + block.boys * sons)


def _inherited(
    setting: Setting, key: Key, name: str, by_mother: Mapping[str, Mapping[str, float]]
) -> Floats:
    """Return the share of each stratum among each one's children, if only one key can differ."""
    strata, labels = setting.strata, setting.labels
    shares = np.eye(len(strata))
    stated = known_labels(by_mother, name, labels)[0]
    like = labels.like if name == "nationality" else {}
    for mother, given in by_mother.items():
        with setting.inputs.document.locating((*key, mother)):
            if sum(given.values()) > 1 + 1e-9:
                problem = f"The shares of '{mother}' add up to {sum(given.values()):.4g}."
                raise InputError(Fault(problem, mend="Make them add to 1 at most."))
            label = known_label(mother, name, labels)
            borrowers = [new for new in like if like[new] == label and new not in stated]
            for child, share in given.items():
                childs = known_label(child, name, labels)
                hers = np.flatnonzero(
                    strata.frame[name].isin([label, *borrowers * (childs != label)])
                )
                shares[hers, hers] -= share
                shares[hers, strata.changed(**{name: childs})[hers]] += share
    return shares


def _check_mothers_ages(setting: Setting, counts: Layer) -> None:
    """Refuse counts of births that are by the child's age, where the mother's is needed."""
    by_age = counts.values.max(axis=(STRATUM, STAY, PLACE, DAY))[counts.code(AGE, YEARS)]
    if setting.strata.has_ages and by_age[0] > 0 and not by_age[_FERTILE[0] :].any():
        problem = "The count of births is by the child's cohort, where the mother's is needed."
        raise InputError(Fault(problem, mend="Give the mothers' ages, or drop the column."))


def _doubt(strata: Strata, schedule: Schedule) -> str:
    """How the rates may have been meant otherwise than they are taken."""
    rate = schedule.layer
    if strata.has_ages and "cohort" not in schedule.keys and rate.values.any():
        return (
            "The birth rate has no `cohort`, so it holds at every age, for children too. "
            f"Give it by the mother's age, such as {_FERTILE[0]}-{_FERTILE[1]}."
        )
    if (is_female := _is_female(strata)) is not None:
        of_men = rate.values[rate.code(STRATUM, len(strata))[~is_female]]
        unused = "The birth rates of men are not used. The sex of children is set by `boys`."
        return unused if "sex" in schedule.keys and of_men.any() else ""
    by_age = rate.values.mean(axis=(STRATUM, STAY, PLACE, DAY))[rate.code(AGE, YEARS)]
    children = by_age[_FERTILE[0] : _FERTILE[1] + 1].sum() * DAYS_PER_YEAR
    if not strata.has_ages or children <= _MOST_CHILDREN_PER_PERSON:
        return ""
    return (
        f"Agents have no sex, so everybody has the birth rates: {children:.2f} children each. If "
        "they are per woman, add `attributes: [sex]`, or halve them."
    )


def _is_female(strata: Strata) -> Bools | None:
    """None where agents have no sex."""
    if "sex" not in strata.frame:
        return None
    sexes = sexes_of(strata.labels.dimensions["sex"])
    if sorted(filter(None, sexes.values())) not in (["female"], ["female", "male"]):
        problem = f"Births need to know who is female, and the sexes are {listed(sexes)}."
        mend = "Call them female and male, in the tables or by `labels` in their mappings."
        raise InputError(Fault(problem, mend=mend))
    return np.asarray(strata.frame["sex"].map(sexes) == "female")
