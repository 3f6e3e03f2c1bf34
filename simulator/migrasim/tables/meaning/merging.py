"""Which measure counts residents, and which rows that repeat a key may be summed."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column, Columns, first_rows, group_numbers, splitting
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.columns.unknown import check_total
from migrasim.tables.meaning.recognising import holds
from migrasim.tables.meaning.selecting import each_label, is_chosen
from migrasim.tables.reading import TABLE_NUMBER, TIMES, Kind, Reading, counted, offer, quoted
from migrasim.tables.values import components, names
from migrasim.tables.values.components import COMPONENTS, component_of, counts_residents
from migrasim.tables.values.names import direction_within, names_any, slug

_YEAR = r"(^|\D)(19|20)\d\d(\D|$|[01]\d([0-3]\d)?$)"
_OF_PERSONS = re.compile("birth|born|geburt|arriv|entry|code|zip|plz")
_NO_PERSONS = r"%|^(per ?cent(age)?|prozent|pc|households|haushalte|families|dwellings)$|"
_NO_PERSONS += r"^(anteil|andel|share|proportion|mean|median|average)\b|\bper (cent|1|km)"
_MOST_MEASURES, _MOST_CLASSES = 50, 12
_CLASSES = ("sex", "cohort", "nationality", "place")
_CLASS_WORDS = re.compile(
    r"(?i)marital|civil|sivil|famil\w*stand|burgerlijk|ethnic|\brace|religio|educat|urban|hispanic"
)
_LEVELS = re.compile(
    r"nivgeo|geoobject|sumlev|(summary|geo|geographic(al)?|geography|nuts)level|(gebiets|regionale)ebene"
)


def check_one_level(cells: Cells, reading: Reading) -> None:
    """Some offices put towns, districts and regions into one column, and say which in another."""
    for column in cells.columns:
        varies = _LEVELS.fullmatch(slug(column.header)) and len(column.as_text().texts) > 1
        if varies and not is_chosen(column, cells, reading) and not column.role:
            reason = "must not hold areas together with their parts"
            raise several_values(column, reason, reading)


def check_one_time(cells: Cells, kind_times: Sequence[str], reading: Reading) -> None:
    """An undated table describes one moment: a stock must not be summed over years."""
    roles = sorted(kind_times, key="year".__ne__)
    for column in cells.having(roles):
        if len(column.as_text().texts) > 1:
            raise several_values(column, "must not be summed over time", reading)


def several_values(
    column: Column, reason: str, reading: Reading, given: Any = (), may_sum: bool = False
) -> InputError:
    """Asks for one label of the column. Of periods, the last is offered first."""
    values = list(dict.fromkeys(column.distinct()))
    if column.role in TIMES or column.matching(_YEAR).all():
        values.sort(reverse=True)
    answers = given or each_label(column, values)
    if may_sum:
        label = "their sum, if they are different people"
        answers.insert(4, offer(label, where={column.header: "*"}))
    problem = f"The column {quoted(column.header)} holds {len(values):,} values"
    problem += f" ({quoted(*sorted(values))}), and the table {reason}."
    return reading.question(problem, answers)


def unkeyed(cells: Cells, kind: Kind) -> list[Column]:
    return [e for e in cells.columns if e.role not in (*kind.keys, *kind.numbers, *kind.others)]


def summed(
    frame: pd.DataFrame, groups: Ints, values: list[str], cells: Cells, kind: Kind, reading: Reading
) -> pd.DataFrame:
    """One row for each group."""
    if groups.max() + 1 == len(frame):
        return frame
    flow = cells.get("flow")
    alike = group_numbers([groups, flow.codes], len(frame)) if flow else groups
    over = splitting(alike, [column for column in unkeyed(cells, kind) if column is not flow])
    for column in over:
        if not is_chosen(column, cells, reading):
            _check_summable(column, "start" in frame or "date" in frame, reading)
            if column.header == TABLE_NUMBER:
                labels = [e.codes for e in over if e is not column and not looks_numeric(e)]
                if splitting(group_numbers([alike, *labels], len(alike)), [column]):
                    reason = "has its header again above the same labels, so they may count the "
                    raise several_values(column, f"{reason}same people", reading, may_sum=True)
    _check_known_to_add(over, kind, cells, reading)
    merged = frame.iloc[first_rows(groups)]
    merged = merged.assign(**{value: np.bincount(groups, frame[value]) for value in values})
    time = frame.get("start", frame.get("date", pd.Series(0, frame.index)))
    for value in merged[values].columns[merged[values].isna().any()]:
        check_total(np.where(time == time.max(), frame[value], 0), groups, cells, kind, reading)
    if alike.max() + 1 < len(frame):
        _report(len(merged), over, cells, reading)
    return merged


def _check_summable(column: Column, is_dated: bool, reading: Reading) -> None:
    labels = column.distinct()[:_MOST_MEASURES]
    events = {direction_within(e) or (component_of(e) if is_dated else None) for e in labels}
    is_measure = names.MEASURES.search(column.header) or column.matching(_NO_PERSONS).any()
    if len(events - {None}) > 1 or is_measure:
        reason = "must not add up different measures"
        raise several_values(column, reason, reading, may_sum=True)
    is_time = column.matching(_YEAR).all() and not _OF_PERSONS.search(slug(column.header))
    if is_time and not is_dated:
        raise several_values(column, "must not be summed over time", reading, may_sum=True)


def _check_known_to_add(over: list[Column], kind: Kind, cells: Cells, reading: Reading) -> None:
    """A column of unknown labels is summed over only if a total shows that they add up.

    Flows and stocks are often split by a few reasons or types, which need no such proof.
    """
    known = [each for each in cells.columns if each.role in (*kind.keys, *kind.times, "flow")]
    unknown: list[Column] = []
    for column in over:
        is_class = names_any(column.header, _CLASSES) or bool(_CLASS_WORDS.search(column.header))
        is_class |= len(column.texts) < 4 and all(column.matching("urban|rural"))
        place = None if kind.is_demographic else cells.get("place")  # finer areas lie within it
        is_class |= bool(place and len(place.texts) > 1 and column.determines(place))
        is_class = is_class or any(holds(column, role) for role in _CLASSES[:3])
        is_shown = column.header in reading.additive or is_chosen(column, cells, reading)
        (known if is_class or is_shown else unknown).append(column)
    groups = group_numbers([each.codes for each in known], len(cells))
    free = [key for key in ("place", "nationality") if key in kind.keys and not cells.get(key)]
    doubtful = splitting(groups, [each for each in unknown if not looks_numeric(each)])
    doubtful = [each for each in doubtful if each.header != TABLE_NUMBER]
    for column in doubtful:
        if kind.is_demographic or (len(column.texts) > _MOST_CLASSES and free):
            roles = [offer(f"each as a {e}", columns={e: column.header}) for e in free]
            roles *= not column.from_headers
            every = {each.header: "*" for each in doubtful}
            labels = each_label(column, column.distinct())
            first = roles[:1] if len(labels) > 3 and not doubtful[1:] else []
            together = offer(f"the sum over {quoted(*every)}", where=every)
            labels.insert(0 if doubtful[1:] else 2, together)
            reason = "does not show that they are different people"
            raise several_values(column, reason, reading, first + labels[:5] + roles[len(first) :])


def _report(left: int, over: list[Column], cells: Cells, reading: Reading) -> None:
    labels = [each for each in over if len(each.texts) <= 30 or not looks_numeric(each)]
    headers = [column.header for column in labels or over]
    cause = f"differ only in {quoted(*headers)}" if over else "repeat a key"
    unit = "cell" if any(column.from_headers for column in cells.columns) else "row"
    reading.notice(f"Summed {counted(len(cells), unit)} into {left:,}, because some {cause}.")
    whole_rows = group_numbers([column.codes for column in cells.columns], len(cells))
    if copies := len(cells) - int(whole_rows.max()) - 1:
        alike = f"{counted(copies, 'row')} alike in every cell to an earlier one"
        reading.notice(f"The sums include {alike}.")


def check_unique(
    groups: Ints, keys: Columns, others: Columns, cells: Cells, reading: Reading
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


def with_one_measure(cells: Cells, reading: Reading) -> Cells:
    """Where one label counts residents and others count events or rates, only its rows."""
    for column in [each for each in cells.unused if 1 < len(each.texts) <= 100]:
        if looks_numeric(column) or is_chosen(column, cells, reading):
            continue
        if components.are_residents_and_others(labels := column.distinct()):
            residents = next(filter(counts_residents, labels))
            others = quoted(*(each for each in labels if each != residents))
            reading.notice(f"Read {quoted(residents)} as residents, and not {others}.")
            return with_one_measure(cells.take(column.passing(residents.__eq__)), reading)
    texts = [*reading.remarks[:30], *(each.header for each in cells.having(["count"]))]
    texts += [each.at(0) for each in cells.columns if len(each.texts) == 1]
    events = [text for text in texts if component_of(text) in COMPONENTS[:2]]
    if events and not any(map(counts_residents, texts)) and "count" not in reading.mapping.columns:
        mend = "Give it as `components=`. If it counts residents, name their column in `columns`."
        raise reading.refusal(f"It counts events ({quoted(events[0])}), not residents.", mend)
    return cells
