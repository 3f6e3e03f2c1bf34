"""Rows that repeat a key: summed where that is right, and refused where it is not."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column, first_rows, group_numbers, splitting
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.kinds import HEAD_COUNTS, REFERENCE_TIMES, TABLE_NUMBER, TIMES
from migrasim.tables.meaning.recognising import holds
from migrasim.tables.meaning.selecting import is_chosen
from migrasim.tables.questions import Answer, setting_text
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.values.components import component_of
from migrasim.tables.values.names import ROLES, direction_within, names_any, slug

_YEAR = r"(^|\D)(19|20)\d\d(\D|$|[01]\d([0-3]\d)?$)"
_OF_PERSONS = re.compile("birth|born|geburt|arriv|entry|code|zip|plz")
_MEASURES = re.compile(
    r"(?i)(^|[\W_])(units?|(ma(ß|ss))?einheit|measures?|indic|indi[ck]a[td]\w+|\w*variab(le|el)|"
    r"statistic|variant|scenario|flow|direction|freq|frequency|messgröße|kennzahl|werte|agedef|"
    r"s_adj|statinfo|projection|definition|data.?source|contents|tabellinnehåll|tiedot|näitaja|"
    r"ukazatel)($|[\W_])"
)
_NO_PERSONS = (
    r"%|^(per ?cent(age)?|prozent|pc|households|haushalte|families|dwellings)$|"
    r"^(anteil|andel|share|proportion|mean|median|average)\b|\bper (cent|1|km)"
)
_MOST_MEASURES = 50
_LEVELS = re.compile(
    r"nivgeo|geoobject|sumlev|(summary|geo|geographic(al)?|geography|nuts)level|(gebiets|regionale)ebene"
)


def check_one_level(cells: Cells, reading: Reading) -> None:
    """Some offices put towns, districts and regions into one column, and say which in another."""
    for column in cells.columns:
        varies = _LEVELS.fullmatch(slug(column.header)) and len(column.as_text().texts) > 1
        if varies and not is_chosen(column, cells, reading) and not column.role:
            reason = "must not hold areas together with their parts"
            raise several_values(column, reason, cells, reading)


def check_one_time(cells: Cells, kind_times: Sequence[str], reading: Reading) -> None:
    """An undated table describes one moment: a stock must not be summed over years."""
    roles = [role for role in ("year", *REFERENCE_TIMES) if role in kind_times]
    for column in cells.having(roles):
        if len(column.as_text().texts) > 1:
            raise several_values(column, "must not be summed over time", cells, reading)


def several_values(
    column: Column, reason: str, cells: Cells, reading: Reading, *, may_sum: bool = False
) -> InputError:
    """Asks for one label of the column. Of periods, the last is offered first."""
    values = list(dict.fromkeys(column.distinct()))
    if column.role in TIMES or column.matching(_YEAR).all():
        values.sort(reverse=True)
    answers = label_answers(column, cells, values)
    if may_sum:
        people = sum(answer.sum or 0 for answer in answers)
        label = "their sum, if they are different people"
        answers.insert(min(len(answers), 4), Answer(label, people, {"where": {column.header: "*"}}))
    return reading.question(
        f"The column {quoted(column.header)} holds {len(values):,} values "
        f"({quoted(*sorted(values))}), and the table {reason}.",
        answers,
    )


def label_answers(
    column: Column, cells: Cells, labels: Sequence[str], beside: Sequence[str] = ()
) -> list[Answer]:
    """An answer for each label, which keeps its rows and those of the labels `beside`."""
    column = column.as_text()
    sizes = cells.sizes(HEAD_COUNTS)
    sums = dict(zip(column.distinct(), np.bincount(column.codes, sizes).tolist(), strict=False))
    return [
        Answer(
            quoted(label),
            sums.get(label) if sizes.any() else None,
            {"where": {column.header: [label, *beside] if beside else label}},
        )
        for label in labels
    ]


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
    flow = cells.get("flow")
    alike = group_numbers([groups, flow.codes], len(frame)) if flow else groups
    over = splitting(alike, [column for column in others if column is not flow])
    for column in over:
        if not is_chosen(column, cells, reading):
            _check_summable(column, "start" in frame or "date" in frame, cells, reading)
            if column.header == TABLE_NUMBER:
                _check_tables_differ(column, alike, over, cells, reading)
    merged = frame.iloc[first_rows(groups)]
    merged = merged.assign(**{value: np.bincount(groups, frame[value]) for value in values})
    if alike.max() + 1 < len(frame):
        _report(len(merged), over, cells, reading)
    return merged


def _check_summable(column: Column, is_dated: bool, cells: Cells, reading: Reading) -> None:
    labels = column.distinct()[:_MOST_MEASURES]
    events = {direction_within(e) or (component_of(e) if is_dated else None) for e in labels}
    is_measure = _MEASURES.search(column.header) or column.matching(_NO_PERSONS).any()
    if is_measure or len(events - {None}) > 1:
        reason = "must not add up different measures"
        raise several_values(column, reason, cells, reading, may_sum=True)
    is_time = column.matching(_YEAR).all() and not _OF_PERSONS.search(slug(column.header))
    if is_time and not is_dated:
        raise several_values(column, "must not be summed over time", cells, reading, may_sum=True)


def _check_tables_differ(
    number: Column, groups: Ints, over: list[Column], cells: Cells, reading: Reading
) -> None:
    labels = [each.codes for each in over if each is not number and not looks_numeric(each)]
    if splitting(group_numbers([groups, *labels], len(groups)), [number]):
        reason = "has its header again above the same labels, so they may count the same people"
        raise several_values(number, reason, cells, reading, may_sum=True)


def _report(left: int, over: list[Column], cells: Cells, reading: Reading) -> None:
    labels = [each for each in over if len(each.texts) <= 30 or not looks_numeric(each)]
    headers = [column.header for column in labels or over]
    cause = f"differ only in {quoted(*headers)}" if over else "repeat a key"
    unit = "cell" if any(column.from_headers for column in cells.columns) else "row"
    hint = ""
    strange = [each for each in labels if not (each.role or names_any(each.header, ROLES))]
    strange = [each for each in strange if not each.from_headers]
    strange = [each for each in strange if not (holds(each, "sex") or looks_numeric(each))]
    if strange and not (cells.get("nationality") and cells.get("place")):
        role = "place" if cells.get("nationality") else "nationality"
        setting = setting_text({"columns": {role: strange[0].header}})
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
