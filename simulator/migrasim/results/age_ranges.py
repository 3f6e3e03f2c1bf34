"""Ranges of ages, made from a run's cohorts."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import inf
from typing import TypeAlias

from migrasim.errors import Fault, Faults, InputError, listed
from migrasim.tables.values.ages import age_band

Ages: TypeAlias = Mapping[str, tuple[int, int | None]]
"""The first and last age of each cohort that has ages."""
Cohorts: TypeAlias = str | Sequence[str] | None
"""Ranges of ages, such as "0-5,6-14,15+"."""


def regrouped(cohorts: Sequence[str], ages: Ages, ranges: str | Sequence[str]) -> dict[str, str]:
    """The range that each cohort falls in, by age.

    A cohort outside all ranges is left out, and one without ages keeps its own label.
    """
    texts = [
        str(text).strip() for text in (ranges.split(",") if isinstance(ranges, str) else ranges)
    ]
    faults, members = Faults(), {}
    for text in filter(None, texts):
        with faults.gathered():
            members[text] = cohorts_within(text, ages)
    faults.raise_any()
    in_order = sorted(members, key=_span)
    for younger, older in pairwise(in_order):
        if _span(older)[0] < _span(younger)[1]:
            mend = "Give each age one range, as in 0-5,6-14,15+."
            faults.add(Fault(f"The ages {younger} and {older} overlap.", mend=mend))
    faults.raise_any()
    labels = {cohort: text for text in in_order for cohort in members[text]}
    return labels | {cohort: cohort for cohort in cohorts if cohort not in ages}


def cohorts_within(text: str, ages: Ages) -> list[str]:
    """The cohorts that together make up a range of ages. Refuses one that cuts through a cohort."""
    if age_band(text) is None:
        raise InputError(Fault(f"'{text}' is no range of ages.", mend="Write 6-14, 15+ or 3."))
    if not ages:
        mend = "Give the stock a `cohort` column with labels such as 0-5, or state their `cohorts`."
        raise InputError(Fault(f"The run has no ages, so it cannot give {text}.", mend=mend))
    first, stop = _span(text)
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


def _span(text: str) -> tuple[int, float]:
    band = age_band(text)
    assert band is not None
    return _half_open(band)


def _half_open(band: tuple[int, int | None]) -> tuple[int, float]:
    return band[0], inf if band[1] is None else band[1] + 1
