"""Rows that repeat a key: summed where that is right, and refused where it is not."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.errors import InputError
from migrasim.tables.cells import Cells, Column, group_numbers
from migrasim.tables.kinds import REFERENCE_TIMES
from migrasim.tables.names import slug
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.selecting import column_meant

_TIME = (
    r"^((19|20)\d\d([-/. ]?[mqw]?\d\d?([-/.]?\d\d?)?)?|\d\d?[-/.]\d\d?[-/.](19|20)\d\d)([ T].*)?$"
)
_OF_PERSONS = re.compile("birth|born|geburt|arriv|entry|code|zip|plz")
_MEASURES = (
    "unit",
    "einheit",
    "measure",
    "indicator",
    "variable",
    "statistic",
    "variant",
    "scenario",
    "flow",
    "direction",
    "freq",
)


def check_one_time(cells: Cells, kind_times: Sequence[str], reading: Reading) -> None:
    """An undated table describes one moment: a stock must not be summed over years."""
    roles = [role for role in ("year", *REFERENCE_TIMES) if role in kind_times]
    for column in cells.having(roles):
        if len(column.as_text().texts) > 1:
            raise several_values(column, "must not be summed over time", reading)


def several_values(column: Column, reason: str, reading: Reading) -> InputError:
    values = sorted(set(column.distinct()))
    setting = f"where: {{{column.header}: {values[-1]}}}"
    return reading.refusal(
        f"The column {quoted(column.header)} holds {len(values):,} values ({quoted(*values)}), and "
        f"the table {reason}.",
        f"To choose one, {reading.option(setting)}.",
    )


def is_chosen(column: Column, cells: Cells, reading: Reading) -> bool:
    return any(column_meant(key, cells, reading) is column for key in reading.mapping.where)


def splitting(groups: Ints, others: Sequence[Column]) -> list[Column]:
    """The columns that differ between rows of one group."""
    first = np.unique(groups, return_index=True)[1][groups]
    return [column for column in others if (column.codes != column.codes[first]).any()]


def summed(
    frame: pd.DataFrame,
    groups: Ints,
    values: Sequence[str],
    others: Sequence[Column],
    cells: Cells,
    reading: Reading,
) -> pd.DataFrame:
    """One row for each group. `others` are the columns that are not used."""
    if groups.max() + 1 == len(frame):
        return frame
    over = splitting(groups, others)
    for column in over:
        if is_chosen(column, cells, reading):
            continue
        if slug(column.header) in _MEASURES:
            raise several_values(column, "must not add up different measures", reading)
        is_time = column.matching(_TIME).all() and not _OF_PERSONS.search(slug(column.header))
        if is_time and "start" not in frame:
            raise several_values(column, "must not be summed over time", reading)
    merged = frame.iloc[np.unique(groups, return_index=True)[1]]
    merged = merged.assign(**{value: np.bincount(groups, frame[value]) for value in values})
    cause = (
        f"differ only in {quoted(*(column.header for column in over))}" if over else "repeat a key"
    )
    reading.notice(
        f"Summed {counted(len(frame), 'row')} into {len(merged):,}, because some {cause}."
    )
    whole_rows = group_numbers([column.codes for column in cells.columns], len(cells))
    if copies := len(cells) - int(whole_rows.max()) - 1:
        reading.notice(
            f"The sums include {counted(copies, 'row')} alike in every cell to an earlier one."
        )
    return merged


def check_unique(
    groups: Ints, keys: Sequence[Column], others: Sequence[Column], cells: Cells, reading: Reading
) -> None:
    if groups.max() + 1 == len(cells):
        return
    again = int(pd.Series(groups).duplicated().argmax())
    first = int((groups == groups[again]).argmax())
    what = " and ".join(f"{key.role} {quoted(key.at(again))}" for key in keys) or "value"
    differing = [column for column in others if column.at(first) != column.at(again)]
    mend = "Remove one of them."
    if differing:
        column = min(differing, key=lambda each: (not each.role, len(each.texts)))
        setting = f"where: {{{column.header}: {column.at(again)}}}"
        mend = f"They differ in {quoted(column.header)}: to choose, {reading.option(setting)}."
    problem = f"The {what} is given twice, here and in row {cells.rows[first]}."
    raise reading.refusal(problem, mend, cells.rows[again])
