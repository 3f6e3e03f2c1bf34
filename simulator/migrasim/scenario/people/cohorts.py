"""The ages that cohorts stand for."""

from collections.abc import Mapping
from itertools import pairwise
from math import inf
from typing import TypeAlias

from migrasim.exceptions import Fault, InputError, listed
from migrasim.model.rates import YEARS
from migrasim.model.strata import OLDEST
from migrasim.tables.values.ages import Band, age_band

Ages: TypeAlias = Mapping[str, tuple[int, int | None]]
"""The first and last age of each cohort that has ages."""


def age_bands(cohorts: list[str], stated: Mapping[str, str]) -> dict[str, Band]:
    """The band of each cohort that has one: as the scenario states it, or as its label reads."""
    stated = {cohort.casefold(): band for cohort, band in stated.items()}
    bands = {cohort: age_band(stated.get(cohort.casefold(), cohort)) for cohort in cohorts}
    return {cohort: band for cohort, band in bands.items() if band is not None}


def by_age(cohorts: list[str], stated: Mapping[str, str]) -> list[str]:
    bands = age_bands(cohorts, stated)
    return sorted(cohorts, key=lambda cohort: bands[cohort].first if cohort in bands else 1000)


def cohorts_within(text: str, ages: Ages) -> list[str]:
    """The cohorts that together make up a range of ages. Refuses one that cuts through a cohort."""
    if age_band(text) is None:
        raise InputError(Fault(f"'{text}' is no range of ages.", mend="Write 6-14, 15+ or 3."))
    if not ages:
        mend = "Give the stock a `cohort` column with labels such as 0-5, or state their `cohorts`."
        raise InputError(Fault(f"The run has no ages, so it cannot give {text}.", mend=mend))
    first, stop = span_of(text)
    spans = {cohort: _half_open(band) for cohort, band in ages.items()}
    touched = [cohort for cohort, span in spans.items() if span[0] < stop and span[1] > first]
    cut = [f"'{each}'" for each in touched if spans[each][0] < first or spans[each][1] > stop]
    if touched and not cut:
        return touched
    reason = f"it cuts through {' and '.join(cut)}" if cut else "no cohort has those ages"
    starts, stops = (sorted(set(edges)) for edges in zip(*spans.values(), strict=True))
    lasts = [f"{edge - 1:.0f}" for edge in stops if edge < inf]
    ends = [f"end at {_edges(lasts)}"] * bool(lasts) + [f"stay open, as {starts[-1]}+"] * (
        inf in stops
    )
    mend = f"A range can begin at {_edges(list(map(str, starts)))}; it can {', or '.join(ends)}."
    raise InputError(Fault(f"The run's cohorts cannot give the ages {text}: {reason}.", mend=mend))


def _edges(edges: list[str]) -> str:
    return listed(edges if len(edges) <= 30 else [*edges[:3], "...", *edges[-3:]], 30)


def span_of(text: str) -> tuple[int, float]:
    band = age_band(text)
    assert band is not None
    return _half_open(band)


def _half_open(band: tuple[int, int | None]) -> tuple[int, float]:
    return band[0], inf if band[1] is None else band[1] + 1


_USUAL_WIDTHS = (1, 5, 10)
_USUAL_TOP = 100


def for_whole_lives(cohorts: list[str], stated: Mapping[str, str]) -> list[str]:
    """The cohorts, with further ones for the ages that they leave out.

    Labels that are no ages stay as they are.
    """
    bands = age_bands(cohorts, stated)
    if len(bands) < len(cohorts):
        return cohorts
    ordered = sorted(bands.items(), key=lambda item: item[1].first)
    for cohort, band in ordered:
        if (band.last or band.first) > OLDEST:
            problem = f"The cohort '{cohort}' reaches past the age of {OLDEST}."
            raise InputError(Fault(problem, mend="Write the oldest like 100+."))
    for (younger, band), (older, next_band) in pairwise(ordered):
        if band.last is None or band.last >= next_band.first:
            problem = f"The cohorts '{younger}' and '{older}' overlap."
            raise InputError(Fault(problem, mend="Give each age to one cohort, as in 0-4, 5-9."))
    widths = {band.last - band.first + 1 for band in bands.values() if band.last is not None}
    width = widths.pop() if len(widths) == 1 and widths <= {*_USUAL_WIDTHS} else YEARS
    ends = [0, *(None if band.last is None else band.last + 1 for _, band in ordered)]
    further = []
    for first, (_, band) in zip(ends, ordered, strict=False):
        further += _labels(first or 0, band.first, width)
    if (end := ends[-1]) is not None:
        top = end if width == YEARS else max(end, _USUAL_TOP)
        further += [*_labels(end, top, width), f"{top}+"]
    return [*cohorts, *further]


def _labels(first: int, stop: int, width: int) -> list[str]:
    spans = ((age, min(age + width, stop) - 1) for age in range(first, stop, width))
    return [str(age) if age == last else f"{age}-{last}" for age, last in spans]
