"""Ranges of ages, made from a run's cohorts."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

from migrasim.exceptions import Fault, Faults
from migrasim.scenario.people.cohorts import Ages, cohorts_within, span_of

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
    in_order = sorted(members, key=span_of)
    for younger, older in pairwise(in_order):
        if span_of(older)[0] < span_of(younger)[1]:
            mend = "Give each age one range, as in 0-5,6-14,15+."
            faults.add(Fault(f"The ages {younger} and {older} overlap.", mend=mend))
    faults.raise_any()
    labels = {cohort: text for text in in_order for cohort in members[text]}
    return labels | {cohort: cohort for cohort in cohorts if cohort not in ages}
