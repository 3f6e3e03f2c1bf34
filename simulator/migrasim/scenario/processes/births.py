"""Births: to whom, and the child's sex and nationality."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, DAY, KIN, PLACE, STAY, YEARS, Layer
from migrasim.scenario.people.kins import Kins
from migrasim.scenario.people.naming import known_label
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.block import ProcessBlock
from migrasim.scenario.processes.clockwork import Choice, Clockwork
from migrasim.scenario.processes.schedules import Schedule
from migrasim.scenario.processes.yearly import befalling, stated
from migrasim.scenario.text.kinds import Label
from migrasim.scenario.text.strict import Share

_FERTILE = (15, 49)
_MOST_CHILDREN_PER_PERSON = 1.15
"""2.3 for each woman. A higher sum is more often a table of women's rates."""


class Births(ProcessBlock):
    likely_rates = (1.0, 2.0)
    befalls_everybody = False

    boys: Share = 0.512
    nationality: dict[Label, dict[Label, Share]] = Field(default_factory=dict)
    """By the mother's: the share of children who get each other one."""

    def clockwork(self, setting: Setting) -> Clockwork:
        kins, schedule = setting.kins, stated(setting, "births", self)
        if not kins.has_ages and len(kins.bands) > 1:
            mend = "Label cohorts like 0-17 and 70+, or state their ages under `cohorts`."
            raise InputError(Fault("Births need to know the cohort of a newborn.", mend=mend))
        women = np.ones(len(kins)) if kins.is_female is None else kins.is_female
        mothers = Layer.along(women, {KIN: np.arange(len(kins))})
        ages = np.arange(YEARS)
        is_fertile = (_FERTILE[0] <= ages) & (ages <= _FERTILE[1]) | (not kins.has_ages)
        fertile = mothers.times(Layer.along([0, 1], {AGE: is_fertile.astype(np.int64)}))
        is_by_age = "cohort" in schedule.keys or not kins.has_ages
        eligible = mothers if is_by_age or self.per_year is None else fertile
        if self.per_year is not None:
            _check_mothers_ages(setting, schedule.layer)
        elif doubt := _doubt(kins, schedule):
            setting.inputs.notices.append(doubt)
        children = Choice(self._children(setting), Layer.along(np.arange(len(kins)), mothers.codes))
        built = befalling(setting, self, schedule.layer, eligible)
        return replace(built, outcomes=children, eligible=fertile)

    def _children(self, setting: Setting) -> Floats:
        """The share of each kin among the children of each kin."""
        kins, labels = setting.kins, setting.labels
        own = np.arange(len(kins))
        shares = np.eye(len(kins))
        for mother, given in self.nationality.items():
            with setting.inputs.document.locating(("births", "nationality", mother)):
                if sum(given.values()) > 1 + 1e-9:
                    problem = f"The shares of '{mother}' add up to {sum(given.values()):.4g}."
                    raise InputError(Fault(problem, mend="Make them add to 1 at most."))
                hers = own[kins.frame["nationality"] == known_label(mother, "nationality", labels)]
                for child, share in given.items():
                    theirs = kins.changed(nationality=known_label(child, "nationality", labels))
                    shares[hers, hers] -= share
                    shares[hers, theirs[hers]] += share
        if kins.male_label is None:
            return np.maximum(shares, 0)
        sons = np.eye(len(kins))[kins.changed(sex=kins.male_label)]
        return np.maximum(shares, 0) @ ((1 - self.boys) * np.eye(len(kins)) + self.boys * sons)


def _check_mothers_ages(setting: Setting, counts: Layer) -> None:
    by_age = counts.values.max(axis=(KIN, STAY, PLACE, DAY))[counts.code(AGE, YEARS)]
    if setting.kins.has_ages and by_age[0] > 0 and not by_age[_FERTILE[0] :].any():
        problem = "The count of births is by the child's cohort, where the mother's is needed."
        raise InputError(Fault(problem, mend="Give the mothers' ages, or drop the column."))


def _doubt(kins: Kins, schedule: Schedule) -> str:
    """How the rates may have been meant otherwise than they are taken."""
    rate = schedule.layer
    if kins.has_ages and "cohort" not in schedule.keys and rate.values.any():
        return (
            "The birth rate has no `cohort`, so it holds at every age, for children too. "
            f"Give it by the mother's age, such as {_FERTILE[0]}-{_FERTILE[1]}."
        )
    if kins.is_female is not None:
        of_men = rate.values[rate.code(KIN, len(kins))[~kins.is_female]]
        unused = "The birth rates of men are not used. The sex of children is set by `boys`."
        return unused if "sex" in schedule.keys and of_men.any() else ""
    by_age = rate.values.mean(axis=(KIN, STAY, PLACE, DAY))[rate.code(AGE, YEARS)]
    children = by_age[_FERTILE[0] : _FERTILE[1] + 1].sum() * DAYS_PER_YEAR
    if not kins.has_ages or children <= _MOST_CHILDREN_PER_PERSON:
        return ""
    return (
        f"Agents have no sex, so everybody has the birth rates: {children:.2f} children each. If "
        "they are per woman, add `attributes: [sex]`, or halve them."
    )
