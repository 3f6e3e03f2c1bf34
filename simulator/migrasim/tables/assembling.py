"""From labelled cells to a clean frame."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from migrasim.tables.cells import Cells, Column, group_numbers
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.columns.periods import period_roles
from migrasim.tables.meaning.merging import check_one_level, check_unique, summed, unkeyed
from migrasim.tables.meaning.roles import missing_labels
from migrasim.tables.meaning.selecting import each_label, leaving_out
from migrasim.tables.meaning.totals import counted_once, total_marks, without_of_which
from migrasim.tables.preparing import check_filled
from migrasim.tables.reading import HEAD_COUNTS, Answer, Kind, Reading, counted, offer, quoted
from migrasim.tables.table import Table
from migrasim.tables.values.labels import ALL_OF, GRAND
from migrasim.tables.values.names import ROLES, describes_rows, names_any

Arrays = dict[str, Any]


def detail_rows(cells: Cells, kind: Kind, dated: bool, additive: bool, reading: Reading) -> Cells:
    """The rows that are no totals, each with all its labels."""
    times = period_roles(cells, reading) if dated else ()
    if dated and not times:
        hint = "Or give `start` and `end`, as in `fixed: {start: 2023-01-01, end: 2023-12-31}`."
        raise missing_labels("date", cells, reading, hint, kind)
    check_one_level(cells, reading)
    cells = _with_plain_keys(cells, kind, reading)
    roles = [*times, *kind.keys, *kind.others]
    others = [each for each in cells.columns if each.role not in (*roles, *kind.numbers)]
    keys = [column.as_text() for column in cells.having(roles)]
    sizes = cells.sizes(kind.numbers) if additive else None
    if reading.mapping.expect is not None and sizes is not None:
        reading.alternatives += _alternatives(keys, others, sizes, kind)
    cells = counted_once(cells, keys, others, sizes, reading)
    check_rows_remain(cells, reading)
    check_filled(cells.having(roles), cells, reading)
    return cells


def _alternatives(keys: list[Column], unused: list[Column], sizes: Any, kind: Kind) -> list[Answer]:
    """Other readings: the largest label as a total, one label as the measure, or other numbers."""
    answers = []
    for column in keys:
        if column.role in ("place", "nationality") and len(column.texts) > 2:
            largest = column.distinct()[np.bincount(column.codes, sizes).argmax()]
            answers += [leaving_out(column, [largest]), *each_label(column, [largest])]
    for column in unused:
        if looks_numeric(column) and not describes_rows(column.header):
            answers.append(offer(quoted(column.header), columns={kind.numbers[-1]: column.header}))
        elif 1 < len(column.texts) < 13 and not names_any(column.header, ROLES):
            answers += each_label(column, column.distinct())
    return answers


def _with_plain_keys(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    """A key whose only label is "Total" splits nobody, so it is as if left out."""
    columns = []
    for column in cells.columns:
        if column.role in kind.keys:
            column = without_of_which(column, total_marks(column))
            all_ages = f"|{ALL_OF}" * (column.role == "cohort" and len(column.texts) == 1)
            if column.role not in kind.required and column.matching(GRAND + all_ages).all():
                reading.facts.append(f"no {column.role}, as all rows have {quoted(column.at(0))}")
                reading.roles[column.header] = ""
                column = replace(column, role="")
        columns.append(column)
    return cells.with_columns(columns)


def check_rows_remain(cells: Cells, reading: Reading) -> None:
    if not len(cells):
        raise reading.refusal("No row has all its labels.", "Check `columns` and `header_row`.")


def frame_by_keys(
    period: Arrays, values: Arrays, cells: Cells, kind: Kind, additive: bool, reading: Reading
) -> pd.DataFrame:
    keys = cells.having(kind.keys)
    frame = clean_frame(period | {key.role: key.strings() for key in keys} | values, cells)
    distinguishing = [days.view(np.int64) for days in period.values()] + [e.codes for e in keys]
    groups = group_numbers(distinguishing, len(cells))
    if additive:
        return summed(frame, groups, list(values), cells, kind, reading)
    check_unique(groups, keys, unkeyed(cells, kind), cells, reading)
    return frame


def attribute_columns(cells: Cells, kind: Kind) -> dict[str, Any]:
    attributes = [each for each in cells.columns if each.role not in ("", *kind.roles)]
    return {each.role.lower(): each.strings() for each in attributes}


def clean_frame(data: dict[str, Any], cells: Cells) -> pd.DataFrame:
    columns = {k: v.astype("datetime64[s]") if v.dtype.kind == "M" else v for k, v in data.items()}
    return pd.DataFrame(columns, index=cells.rows, copy=False)


def finished(frame: pd.DataFrame, reading: Reading) -> Table:
    counts = [role for role in HEAD_COUNTS if role in frame and frame[role].dtype == float]
    sums = [f"{role} {frame[role].sum():,.10g} in all" for role in counts]
    facts = "; ".join([", ".join([counted(len(frame), "row"), *sums]), *reading.facts])
    line, titles = f"{reading.name}: {facts}", tuple(reading.remarks[:50])
    return Table(frame, reading.name, reading.notices, line, roles=reading.roles, titles=titles)
