"""Random registers against a calendar for each person."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from migrasim.registers.counting import from_register
from registers.cases import counted, found_in, register_of, stay


def day(number):
    return date(2022, 12, 25) + timedelta(days=number)


@st.composite
def registers(draw):
    stays = [stay("steady", day(-9))]
    for person in range(draw(st.integers(1, 8))):
        born = draw(st.sampled_from([None, 1953, 2005, 2021, 2022]))
        died = draw(st.sampled_from([None, None, None, 2022, 2023, 2024]))
        for _ in range(draw(st.integers(1, 4))):
            start, length = draw(st.integers(0, 14)), draw(st.none() | st.integers(-2, 5))
            end = None if length is None else day(start + length)
            nationality = draw(st.sampled_from(["", "DE", "TR"]))
            place = draw(st.sampled_from(["Graz", "Linz", "Wien"]))
            stays.append(stay(person, day(start), end, nationality, born, place, died))
    return stays


def calendar_of(stays, latest):
    """The stay in force at the end of each day of residence, and whether the last ends in death."""
    calendar = {}
    for each in stays:
        days = pd.date_range(each[1], each[2] or day(30)).date
        calendar |= dict.fromkeys(days, each)
    died, last_day = stays[0][6], max(calendar)
    if not died or (last_day < day(30) and died > last_day.year):
        return calendar, False
    limit = date(died, 12, 31)
    if last_day == day(30):
        limit = min(limit, max(latest, date(died, 1, 1)))
    return {when: each for when, each in calendar.items() if when <= limit}, True


def cohort_of(age):
    bands = {2: "infant", 18: "2-17", 35: "18-34", 55: "35-54", 70: "55-69", 999: "70+"}
    return next(label for above, label in bands.items() if age < above)


def possible(stays):
    """In order of time. A stay of no length counts if another takes over on its first day."""
    begun = {s[:2] for s in stays if (s[2] or s[1]) >= s[1]}
    stays = [s for s in stays if s[:2] in begun and s[1].year <= (s[6] or 9999)]
    stays = [s for s in stays if ((s[2] or s[1]) - s[1]).days >= -1]
    return sorted(stays, key=lambda s: (s[1], s[2] or day(99), s[5], s[3] or "~"))


def brute_force(stays, first, last):
    one = timedelta(days=1)
    stays = possible(stays)
    latest = max(last, *(s[1] for s in stays))
    found = {name: Counter() for name in ["stock", "final_stock", "arrivals", "exits"]}
    for person in {s[0] for s in stays}:
        own = [s for s in stays if s[0] == person]
        calendar, dies = calendar_of(own, latest)
        present = sorted(when for when in calendar if first <= when <= last)
        if not present:
            continue
        is_stock = first in calendar and first - one in calendar
        entry = calendar[first - one] if is_stock else next(s for s in own if s[1] == present[0])
        at = own.index(entry)
        known = [s[3] for s in own[at::-1] + own[at:] if s[3] and s[1] <= last]
        cohort = cohort_of(present[0].year - entry[4]) if entry[4] else "unknown"
        if not known or cohort == "infant":
            continue
        group, last_place = (known[0], cohort), calendar[present[-1]][5]
        if is_stock:
            found["stock"][*group, entry[5]] += 1
        else:
            found["arrivals"][present[0], *group, entry[5]] += 1
        if last in calendar and last + one in calendar:
            found["final_stock"][*group, last_place] += 1
        elif not (dies and present[-1] == max(calendar)):
            found["exits"][present[-1], *group, last_place] += 1
    return found


@settings(max_examples=60)
@given(registers(), st.integers(0, 10), st.integers(0, 8))
def test_counts_equal_those_of_a_calendar_for_each_person(stays, first, days):
    counts = counted(*stays, start=day(first), end=day(first + days))
    assert found_in(counts) == brute_force(stays, day(first), day(first + days))
    net = counts.flows["arrivals"].sum() - counts.flows["exits"].sum() - counts.exclusions["deaths"]
    assert counts.stock["count"].sum() + net == counts.final_stock["count"].sum()
    left_out = counts.exclusions[["outside_window", "infants", "no_citizenship"]].sum()
    usable = {s[0] for s in possible(stays)}
    assert counts.stock["count"].sum() + counts.flows["arrivals"].sum() + left_out == len(usable)


@settings(max_examples=15)
@given(registers())
def test_the_order_of_the_rows_changes_nothing(stays):
    register = register_of(*stays, stay("late", day(15)))
    shuffled = register.iloc[np.random.default_rng(1).permutation(len(register))]
    one, other = from_register(register), from_register(shuffled)
    for name in ["stock", "final_stock", "flows", "exclusions"]:
        assert getattr(one, name).equals(getattr(other, name))


# A simulated run, written as a register and counted again
