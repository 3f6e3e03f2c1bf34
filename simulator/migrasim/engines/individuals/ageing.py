"""Counting changes of age cohort. Age follows from the date of birth, so ageing is no event.

The residents of the first morning are counted in bulk, as if all stayed. Those who do not stay have
their later birthdays taken back.
"""

from typing import Any

import numpy as np

from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import years_between
from migrasim.engines.individuals.tallies import Tallies, add, log
from migrasim.engines.recording import AGE_EVENT, AGED_IN, AGED_OUT
from migrasim.model.rates import DATES, NONE
from migrasim.sampling.compiling import inlined, int64


@inlined
def record_birthdays(model: PackedModel, tallies: Tallies, entity: Any, day: int) -> None:
    """Correct the counts in `tallies` of one person's passages between age groups, as of `day`.

    `entity` is the person's record. Passages up to that day are counted and logged, and later ones
    that were counted in advance are subtracted again.
    """
    counted, date = int64(entity["counted"]), int64(model.days[np.uint64(day)]["age_date"])
    entity["counted"] = date
    born, stratum = int64(entity["born"]), int64(entity["stratum"])
    people = 1 if counted < date else -1
    first = int64(model.next_cohort[np.uint64(years_between(born, min(counted, date)))])
    place, last, tally = int64(entity["place"]), max(counted, date) - born, 0
    while tally < tallies.ageing_tallies:
        age = first
        while age * DATES <= last:
            birthday = int64(model.day_of_date[np.uint64(born + age * DATES)])
            _count_ageing(model, tallies, tally, birthday, stratum, age, place, people)
            age = int64(model.next_cohort[np.uint64(age)])
        tally += 1
    while len(tallies.events) > 0 and first * DATES <= last:
        birthday = int64(model.day_of_date[born + first * DATES])
        log(
            tallies,
            entity,
            int64(AGE_EVENT),
            birthday,
            int64(model.group_of[stratum, first]),
            int64(NONE),
        )
        first = int64(model.next_cohort[first])


@inlined
def born_on(segment: Any, phase: int, member: int) -> int:
    """Return the date of birth of one starting resident, in days from the start (years of 365).

    `segment` describes residents who share a place and range of ages, and `member` numbers them
    from the youngest. Their dates are evenly spaced, shifted by the random `phase`.
    """
    span = segment["ages"] * DATES
    return -1 - segment["age"] * DATES - (member * span + phase) // segment["count"]


@inlined
def born_since(segment: Any, phase: int, date: int) -> int:
    """Return how many of a `segment` of like starting residents were born on or after `date`.

    Dates are days from the start, in years of 365. Births are evenly spaced over the segment's
    ages, shifted by the random `phase`.
    """
    span = segment["ages"] * DATES
    dates = min(max(-segment["age"] * DATES - date, 0), span)
    return (dates * segment["count"] - phase + span - 1) // span


@inlined
def record_all_birthdays(
    model: PackedModel, tallies: Tallies, segment: Any, phase: int, last_date: int
) -> None:
    """Count in `tallies` all passages between age groups of a `segment` of like starting residents.

    It counts in bulk up to `last_date`, as if none of them died, left or moved. `phase` is the
    random shift of their evenly spaced birthdays.
    """
    stratum, place = int64(segment["stratum"]), int64(segment["place"])
    age = int64(model.next_cohort[segment["age"]])
    while born_on(segment, phase, segment["count"] - 1) + age * DATES <= last_date:
        too_young = born_since(segment, phase, last_date - age * DATES + 1)
        for tally in range(tallies.ageing_tallies):
            left = int64(segment["count"])
            while left > too_young:
                # From the oldest who is left, to the last whose birthday is in the same period.
                day = int64(model.day_of_date[born_on(segment, phase, left - 1) + age * DATES])
                date = model.days[tallies.period_ends[tally, day]]["age_date"]
                later = max(born_since(segment, phase, date - age * DATES + 1), too_young)
                _count_ageing(model, tallies, tally, day, stratum, age, place, left - later)
                left = later
        age = int64(model.next_cohort[age])


@inlined
def _count_ageing(
    model: PackedModel,
    tallies: Tallies,
    tally: int,
    day: int,
    stratum: int,
    age: int,
    place: int,
    people: int,
) -> None:
    """Count `people` out of their age group and into the one that begins at `age`, on `day`.

    `tally` is the index of the table of counts in `tallies` to change. A negative number takes such
    a count back.
    """
    groups = model.group_of[np.uint64(stratum)]
    add(tallies, tally, int64(AGED_OUT), day, int64(groups[np.uint64(age - 1)]), place, people)
    add(tallies, tally, int64(AGED_IN), day, int64(groups[np.uint64(age)]), place, people)
