"""Rows that repeat a key: summed where that is right, and refused where it is not."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.errors import InputError
from migrasim.tables.cells import Cells, Column, group_numbers, splitting
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.kinds import REFERENCE_TIMES, TABLE_NUMBER
from migrasim.tables.meaning.selecting import column_meant
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.values.names import ROLES, names_any, slug

_YEAR = r"(^|\D)(19|20)\d\d(\D|$|[01]\d([0-3]\d)?$)"
_OF_PERSONS = re.compile("birth|born|geburt|arriv|entry|code|zip|plz")
_MEASURES = re.compile(
    r"(?i)(^|[\W_])(units?|(ma(ß|ss))?einheit|measures?|indic|indicator|indikator|variable|statistic|"
    r"variant|scenario|flow|direction|freq|frequency|messgröße|kennzahl|werte|agedef|s_adj|statinfo|projection)($|[\W_])"
)
_PERCENT = r"%|^(per ?cent(age)?|prozent|anteil|share|pc)$"
_LEVELS = re.compile(
    r"nivgeo|geoobject|sumlev|(summary|geo|geographic(al)?|geography|nuts)level|(gebiets|regionale)ebene"
)


def check_one_level(cells: Cells, reading: Reading) -> None:
    """Some offices put towns, districts and regions into one column, and say which in another."""
    for column in cells.columns:
        varies = _LEVELS.fullmatch(slug(column.header)) and len(column.as_text().texts) > 1
        if varies and not is_chosen(column, cells, reading) and not column.role:
            raise several_values(column, "must not hold areas together with their parts", reading)


def check_one_time(cells: Cells, kind_times: Sequence[str], reading: Reading) -> None:
    """An undated table describes one moment: a stock must not be summed over years."""
    roles = [role for role in ("year", *REFERENCE_TIMES) if role in kind_times]
    for column in cells.having(roles):
        if len(column.as_text().texts) > 1:
            raise several_values(column, "must not be summed over time", reading)


def several_values(column: Column, reason: str, reading: Reading, more: str = "") -> InputError:
    values = sorted(set(column.distinct()))
    setting = f"where: {{{column.header}: {values[-1]}}}"
    return reading.refusal(
        f"The column {quoted(column.header)} holds {len(values):,} values ({quoted(*values)}), and "
        f"the table {reason}.",
        f"To choose one, {reading.option(setting)}.{more}",
    )


def is_chosen(column: Column, cells: Cells, reading: Reading) -> bool:
    return any(column_meant(key, cells, reading) is column for key in reading.mapping.where)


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
        if not is_chosen(column, cells, reading):
            _check_summable(column, "start" in frame, reading)
            if column.header == TABLE_NUMBER:
                _check_tables_differ(column, groups, over, reading)
    merged = frame.iloc[np.unique(groups, return_index=True)[1]]
    merged = merged.assign(**{value: np.bincount(groups, frame[value]) for value in values})
    flow = cells.get("flow")
    if not flow or group_numbers([groups, flow.codes], len(frame)).max() + 1 < len(frame):
        _give_account(len(merged), over, cells, reading)
    return merged


def _check_summable(column: Column, is_dated: bool, reading: Reading) -> None:
    anyway = f" To sum over it all the same, say `where: {{{column.header}: '*'}}`."
    if _MEASURES.search(column.header) or column.matching(_PERCENT).any():
        raise several_values(column, "must not add up different measures", reading, anyway)
    is_time = column.matching(_YEAR).all() and not _OF_PERSONS.search(slug(column.header))
    if is_time and not is_dated:
        raise several_values(column, "must not be summed over time", reading, anyway)


def _check_tables_differ(
    number: Column, groups: Ints, over: list[Column], reading: Reading
) -> None:
    labels = [each.codes for each in over if each is not number and not looks_numeric(each)]
    if splitting(group_numbers([groups, *labels], len(groups)), [number]):
        raise reading.refusal(
            f"The header comes again, and {len(number.texts):,} tables have the same labels, so "
            "they may count the same people.",
            f"To choose one, {reading.option(f'where: {{{TABLE_NUMBER}: 1}}')}; `'*'` sums them.",
        )


def _give_account(left: int, over: list[Column], cells: Cells, reading: Reading) -> None:
    labels = [each for each in over if len(each.texts) <= 30 or not looks_numeric(each)]
    headers = [column.header for column in labels or over]
    cause = f"differ only in {quoted(*headers)}" if over else "repeat a key"
    unit = "cell" if any(column.from_headers for column in cells.columns) else "row"
    hint = ""
    strange = [each for each in labels if not (each.role or names_any(each.header, ROLES))]
    if strange and not (cells.get("nationality") and cells.get("place")):
        role = "place" if cells.get("nationality") else "nationality"
        setting = f"columns: {{{role}: {strange[0].header}}}"
        hint = f" If that is the {role}, {reading.option(setting)}."
    reading.notice(f"Summed {counted(len(cells), unit)} into {left:,}, because some {cause}.{hint}")
    whole_rows = group_numbers([column.codes for column in cells.columns], len(cells))
    if copies := len(cells) - int(whole_rows.max()) - 1:
        reading.notice(
            f"The sums include {counted(copies, 'row')} alike in every cell to an earlier one."
        )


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
