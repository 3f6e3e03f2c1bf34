"""Passing into the next cohort. Age follows from the date of birth, so this only keeps the books.

The residents of the first morning are counted in bulk, as if all stayed. Those who do not stay
have their later birthdays taken back.
"""

from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import years_between
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.tallies import Tallies, add, log
from migrasim.engines.recording import AGED_IN, AGED_OUT
from migrasim.model.processes import AGE
from migrasim.model.rates import DATES
from migrasim.sampling.compiling import inlined, int64


@inlined
def record_birthdays(rules: Rules, tallies: Tallies, actor: Any, day: int) -> None:
    """Make the books hold this person's birthdays up to a day, and none after it."""
    counted, date = int64(actor["counted"]), int64(rules.days[np.uint64(day)]["age_date"])
    actor["counted"] = date
    born, kin = int64(actor["born"]), int64(actor["kin"])
    people = 1 if counted < date else -1
    first = int64(rules.next_cohort[np.uint64(years_between(born, min(counted, date)))])
    place, last, sheet = int64(actor["place"]), max(counted, date) - born, 0
    while sheet < tallies.ageing_sheets:
        age = first
        while age * DATES <= last:
            birthday = int64(rules.day_of_date[np.uint64(born + age * DATES)])
            _grow(rules, tallies, sheet, birthday, kin, age, place, people)
            age = int64(rules.next_cohort[np.uint64(age)])
        sheet += 1
    while len(tallies.events) > 0 and first * DATES <= last:
        birthday = int64(rules.day_of_date[born + first * DATES])
        log(tallies, actor, int64(AGE), birthday, int64(rules.group_of[kin, first]), int64(NONE))
        first = int64(rules.next_cohort[first])


@inlined
def born_on(origin: Any, phase: int, member: int) -> int:
    """Residents' dates of birth are spread evenly over their ages, from the youngest on."""
    span = origin["ages"] * DATES
    return -1 - origin["age"] * DATES - (member * span + phase) // origin["count"]


@inlined
def born_since(origin: Any, phase: int, date: int) -> int:
    """How many of them were born on or after a date."""
    span = origin["ages"] * DATES
    dates = min(max(-origin["age"] * DATES - date, 0), span)
    return (dates * origin["count"] - phase + span - 1) // span


@inlined
def record_all_birthdays(
    rules: Rules, tallies: Tallies, origin: Any, phase: int, last_date: int
) -> None:
    kin, place = int64(origin["kin"]), int64(origin["place"])
    age = int64(rules.next_cohort[origin["age"]])
    while born_on(origin, phase, origin["count"] - 1) + age * DATES <= last_date:
        too_young = born_since(origin, phase, last_date - age * DATES + 1)
        for sheet in range(tallies.ageing_sheets):
            left = int64(origin["count"])
            while left > too_young:
                # From the oldest who is left, to the last whose birthday is in the same period.
                day = int64(rules.day_of_date[born_on(origin, phase, left - 1) + age * DATES])
                date = rules.days[tallies.period_ends[sheet, day]]["age_date"]
                later = max(born_since(origin, phase, date - age * DATES + 1), too_young)
                _grow(rules, tallies, sheet, day, kin, age, place, left - later)
                left = later
        age = int64(rules.next_cohort[age])


@inlined
def _grow(
    rules: Rules,
    tallies: Tallies,
    sheet: int,
    day: int,
    kin: int,
    age: int,
    place: int,
    people: int,
) -> None:
    groups = rules.group_of[np.uint64(kin)]
    add(tallies, sheet, int64(AGED_OUT), day, int64(groups[np.uint64(age - 1)]), place, people)
    add(tallies, sheet, int64(AGED_IN), day, int64(groups[np.uint64(age)]), place, people)
