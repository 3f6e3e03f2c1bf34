"""Bare numbers in a column of ages: single years, the first ages of bands, or codes."""

import re
from itertools import pairwise

from migrasim.exceptions import listed
from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.counts import plain_sum
from migrasim.tables.reading import HEAD_COUNTS, Reading, offer, quoted
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.names import stem, tier

_OLD = 60  # a last band that starts here has no end
_MOST_CODES, _MANY = 24, 50
_UNKNOWN_CODES = (98, 99, 998, 999)


def with_age_bands(cells: Cells, whole: Column, reading: Reading) -> Cells:
    """`whole` is the column of cohorts before `where` chose its rows."""
    column, said = cells["cohort"], reading.mapping.ages
    if "cohort" in reading.mapping.labels or len(whole.texts) > 200:
        return cells
    people = {} if column.is_standard else _people_by_age(column, cells)
    if people and 2 * people.get("0", 0) == sum(people.values()):
        named = column.relabelled("Total" if text == "0" else text for text in column.distinct())
        cells, column, whole = cells.with_column(column, named), named, named
    if said == "single":
        return cells
    if not said and column.is_standard:
        # A table in our own columns is taken at its word.
        if (ages := _numbers(column)) and max(ages) >= _OLD and _are_first_ages(ages):
            mend = reading.option("ages: starts")
            reading.notice(f"Read the cohorts as single years of age. If they start bands, {mend}.")
        return cells
    for source in (whole, column):
        if bands := _bands(source, said):
            labels = [bands.get(int(t), t) if t.isdecimal() else t for t in column.distinct()]
            (first, one), *_, (last, other) = [*bands.items()] * 2
            span = f"bands, from {first} for {one} to {last} for {other}"
            mend = f"If they are single years, {reading.option('ages: single')}."
            reading.notice(f"Read the ages in {quoted(column.header)} as {span}. {mend}")
            return cells.with_column(column, column.relabelled(labels))
    _check_no_codes(whole, column, reading)
    ages = _numbers(whole)
    is_sparse = len(ages) > 2 and ages[0] == 0 and ages[-1] >= max(_OLD, 4 * len(ages))
    if is_sparse and min(people.values(), default=0) > _MANY:
        problem = f"{quoted(column.header)} has many people at {listed(ages)}, and nobody between."
        starts = offer("the first ages of bands", ages="starts")
        raise reading.question(problem, [starts, offer("single years", ages="single")])
    return cells


def _people_by_age(column: Column, cells: Cells) -> dict[str, float]:
    """Empty unless the ages are a few bare numbers, and the counts plain."""
    counts = cells.having(HEAD_COUNTS)
    if not counts or not 2 < len(_numbers(column)) <= _MOST_CODES:
        return {}
    sums = {e: plain_sum(counts[0].take(column.passing(e.__eq__))) for e in column.distinct()}
    return {label: people for label, people in sums.items() if people}


def _numbers(column: Column) -> list[int]:
    """The bare numbers, unless other labels show that those are single years."""
    texts = column.distinct()
    bands = [band for text in texts if not text.isdecimal() and (band := age_band(text))]
    if any(band.last is not None for band in bands):
        return []
    numbers = sorted({int(text) for text in texts if text.isdecimal() and len(text) < 4})
    while numbers[1:] and numbers[-1] in _UNKNOWN_CODES and numbers[-1] - numbers[-2] not in (1, 5):
        numbers.pop()
    return numbers


def _are_first_ages(ages: list[int]) -> bool:
    """Every fifth or tenth age, or round ones from 0. Life tables part the first year off."""
    round_ages = [age for age in ages if age != 1 or ages[0] != 0]
    steps = {later - earlier for earlier, later in pairwise(round_ages)}
    if len(round_ages) < 4 or any(age % 5 for age in round_ages):
        return False
    return steps in ({5}, {10}) or (ages[0] == 0 and ages[-1] >= 50)


def _are_codes(numbers: list[int]) -> bool:
    is_run = len(numbers) > 2 and numbers[-1] - numbers[0] + 1 == len(numbers)
    return is_run and numbers[0] <= 1 and len(numbers) <= _MOST_CODES


def _bands(column: Column, said: str | int | None) -> dict[int, str]:
    if not (numbers := _numbers(column)):
        return {}
    named = re.search(r"(?<!\d)(5|10)(?!\d)", column.header)
    width = said if isinstance(said, int) else 0
    if not said and named and _are_codes(numbers) and _OLD <= len(numbers) * int(named[1]) <= 125:
        width = int(named[1])
    if width:
        starts = [(code - min(numbers[0], 1)) * width for code in numbers]
        ends = [start + width for start in starts]
    elif said or _are_first_ages(numbers):
        starts = numbers
        ends = [*starts[1:], 2 * starts[-1] - starts[-2] if len(starts) > 1 else starts[0] + 1]
    elif len(numbers) > 4 and numbers == list(range(4, 5 * len(numbers), 5)):
        starts, ends = [last - 4 for last in numbers], [last + 1 for last in numbers]
    else:
        return {}
    labels = [f"{a}-{z - 1}" if z - a > 1 else str(a) for a, z in zip(starts, ends, strict=True)]
    if above := [b.first for b in map(age_band, column.distinct()) if b and b.last is None]:
        labels[-1] = f"{starts[-1]}-{min(above) - 1}"
    elif starts[-1] >= _OLD or ends[-1] - starts[-1] > 10:
        labels[-1] = f"{starts[-1]}+"
    return dict(zip(numbers, labels, strict=True))


def _check_no_codes(whole: Column, column: Column, reading: Reading) -> None:
    numbers = _numbers(whole)
    has_open_band = any(band and band.last is None for band in map(age_band, whole.distinct()))
    if has_open_band or not _are_codes(numbers):
        return
    header = column.header
    says_groups = tier(header, "cohort") in (1, 1.5) and "jahre" not in stem(header)
    is_marked = says_groups or stem(header).endswith(("code", "id")) or header[-1].isdigit()
    # A table of children starts at age 0.
    if is_marked or (numbers[0] == 1 and len(numbers) >= 8):
        answers = [offer(f"bands of {n} years", ages=n) for n in (5, 10)]
        problem = f"{quoted(header)} runs from {numbers[0]} to {numbers[-1]}, so it may hold the "
        problem += "codes of age groups. `labels` can give each code its ages."
        answers = [*answers[:: 1 if len(numbers) > 12 else -1], offer("years", ages="single")]
        raise reading.question(problem, answers)
