"""Cells that hold no number: withheld, or simply empty."""

import numpy as np

from migrasim.arrays import Bools
from migrasim.tables.cells import Cells, Column
from migrasim.tables.reading import Reading, counted, quoted, rows_named


def check_known(column: Column, cells: Cells, reading: Reading) -> None:
    """For values such as a coordinate or a half-life, where zero cannot stand in."""
    unknown = np.isnan(column.floats())
    if unknown.any():
        text = column.at(unknown.argmax())
        raise reading.refusal(
            f"The {column.role} is missing: {quoted(column.header)} is "
            f"{quoted(text) if text else 'empty or NaN'}.",
            "Give a number, or leave the row out with `where`, or the column with "
            f"`columns: {{{column.role}: none}}`.",
            cells.rows[unknown.argmax()],
        )


def withheld_cells(column: Column, cells: Cells, fate: str, reading: Reading) -> Bools:
    """The cells without a number. Empty cells are usual in a wide table, a slip in a long one."""
    unknown = np.isnan(column.floats())
    if not unknown.any():
        return unknown
    is_wide = any(each.from_headers for each in cells.columns)
    empty = unknown & column.empty()
    if empty.any() and not is_wide and "" not in reading.mapping.withheld:
        setting = "zero: ['']"
        raise reading.refusal(
            f"{quoted(column.header)} is empty or NaN in {rows_named(cells.rows[empty])}.",
            f"Give a number or, if empty cells mean none, {reading.option(setting)}; "
            "if they are not known, say `withheld: ['']`.",
            cells.rows[empty.argmax()],
        )
    if unknown.all():
        raise reading.refusal(f"Every cell of {quoted(column.header)} is withheld or empty.")
    marks = [
        quoted(text) if text else "empty" for text in dict.fromkeys(column.take(unknown).distinct())
    ]
    reading.notice(
        f"{counted(int(unknown.sum()), 'withheld cell')} ({', '.join(marks[:6])}) in "
        f"{quoted(column.header)}, the first in row {cells.rows[unknown.argmax()]}: {fate}."
    )
    return unknown
