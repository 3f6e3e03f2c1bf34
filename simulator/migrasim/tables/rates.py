"""Tables of rates per resident, such as of pupils, people in care or heads of households."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from migrasim.exceptions import Fault, Faults, InputError
from migrasim.tables.exact import read_exact_columns
from migrasim.tables.preparing import Base
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.values.ages import Band, age_band
from migrasim.tables.values.labels import folded

KEYS = ("place", "nationality", "sex")
_MOST_FAULTS = 5
_OLD = 80
_PERCENT = (
    "Give a share, as 0.12 for 12%. Or add a column `per`, with 100 for percent, or with 1 if each "
    "resident really needs more than one."
)


def read_rates(source: Source, attributes: Sequence[str] = (), *, base: Base = None) -> Table:
    """Read a `rate` by any of `need`, `year`, `cohort`, the usual keys and these attributes.

    An empty key stands for all labels. A column `per` says how many residents a rate is for, as
    100 for percent. It is kept, so that the table can be read again.
    """
    keys = list(dict.fromkeys(("need", *KEYS, *attributes, "cohort")))
    try:
        table = read_exact_columns(source, keys, ("year", "rate", "per"), ("rate",), base=base)
    except InputError as error:
        if signed := [each for each in error.faults if "%'" in each.problem]:
            raise InputError(replace(signed[0], mend=_PERCENT)) from None
        raise
    frame, faults = table.frame, Faults()
    frame = frame.drop(columns=[k for k in ("year", "per") if k in frame and frame[k].isna().all()])
    table = replace(table, frame=frame)
    rate, per = frame["rate"], frame.get("per", pd.Series(float("nan"), frame.index))
    need, year = frame.get("need", pd.Series("-", frame.index)), frame.get("year", 0 * rate + 2000)
    checks = (
        (rate.isna(), "The rate is empty.", "Give one, or 0."),
        (rate < 0, "The rate is negative.", "Give a share from 0 to 1."),
        ((rate > 1) & per.isna(), "The rate is above 1, as if in percent.", _PERCENT),
        (per <= 0, "`per` is not above 0.", "Give 1, 100 or 1000."),
        (
            ~need.duplicated() & need.map(folded).str.rstrip(".").duplicated(),
            "The need is spelt in two ways.",
            "Spell it as in the rows above.",
        ),
        (need == "", "The need is empty.", "Name it in every row."),
        (
            year.notna() & ~(year.between(1800, 2300) & (year % 1 == 0)),
            "This is no year.",
            "Give one such as 2030.",
        ),
        (
            frame.duplicated([key for key in (*keys, "year") if key in frame] or None)
            | (frame.index != frame.index[0]) & set(frame).isdisjoint([*keys, "year"]),
            "An earlier row gives a rate for the same people.",
            f"Keep one, or tell them apart by {', '.join(keys)} or year.",
        ),
    )
    for is_wrong, problem, mend in checks:
        faults.add(*(table.fault(r, problem, mend) for r in frame.index[is_wrong][:_MOST_FAULTS]))
    faults.raise_any()
    if "cohort" in frame:
        _check_ages(table, [key for key in keys if key in frame and key != "cohort"])
    return table


def _check_ages(table: Table, keys: list[str]) -> None:
    """Refuse ages that overlap or leave a gap, among the rows that share their other labels.

    Rates may begin and end at any age. But those that reach old age must reach the oldest.
    """
    frame = table.frame.drop_duplicates([*keys, "cohort"])
    bands = {label: age_band(label) for label in frame["cohort"].unique()}
    series: dict[tuple[str, ...], list[tuple[int, str, Band, object]]] = {}
    for row, *labels, cohort in frame[[*keys, "cohort"]].itertuples():
        if band := bands[cohort]:
            series.setdefault(tuple(labels), []).append((band.first, cohort, band, row))
    faults: list[Fault] = []
    for own in series.values():
        own.sort(key=lambda each: each[:2])
        for (_, younger, band, _), (first, older, _, row) in pairwise(own):
            if band.last is None or band.last >= first:
                problem = f"The ages {younger} and {older} overlap."
                faults.append(table.fault(row, problem, "Give each age one rate."))
            elif band.last + 1 < first:
                gap = "-".join(map(str, sorted({band.last + 1, first - 1})))
                problem = f"There is a gap in the ages: {gap} has no rate."
                faults.append(table.fault(row, problem, f"Add a row for {gap}, if need be with 0."))
        _, oldest, band, row = own[-1]
        if band.last is not None and _OLD <= band.last < 105 and not faults:
            problem = f"The ages end with {oldest}, so older people have no rate."
            mend = f"Add a row for {band.last + 1}+, if need be with 0."
            faults.append(table.fault(row, problem, mend))
    if faults:
        raise InputError(*faults[:_MOST_FAULTS])
