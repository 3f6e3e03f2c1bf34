"""The layouts of tables of residents and of their change: what their columns and titles show."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.counts import holds_no_people, looks_numeric
from migrasim.tables.layout.levels import with_joined_levels_parted
from migrasim.tables.questions import Answer
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.source import Wide
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.components import COMPONENTS, component_of
from migrasim.tables.values.countries import group_of
from migrasim.tables.values.labels import names_a_total
from migrasim.tables.values.names import describes_rows, names_any
from migrasim.tables.values.sexes import is_sex, sex_of

_FOREIGN = r"foreign|non.?nationals|third.countr|ausländ|étrang|stranier|extranjer|utländsk"
_MOTHERS_AGE = r"(?i)(?=.*(mother|maternal|m[uü]tter|mère|madre|moder))(?=.*([aâ]ge|lter|eda|lder))"
_BY = re.compile(r"(?i) (by|nach|efter|etter|por|par|per|selon|naar) |[,;:(]")


def infer_settings(reading: Reading, **settings: Any) -> None:
    """What the table shows by itself, as if the mapping had said it."""
    given = reading.mapping.model_fields_set
    reading.mapping = reading.mapping.model_copy(update=settings)
    reading.mapping.model_fields_set.intersection_update(given)


def _number_columns(cells: Cells, reading: Reading) -> list[Column]:
    named = {*reading.mapping.columns.values(), *reading.mapping.where}
    return [
        column
        for column in cells.columns
        if column.header and column.header not in named
        if (column.levels or not describes_rows(column.header)) and looks_numeric(column)
    ]


def _is_laid_out(reading: Reading) -> bool:
    return bool(reading.mapping.wide or "count" in reading.mapping.columns)


def with_groups_found(cells: Cells, reading: Reading) -> Cells:
    """Residents may have a column for each age or citizenship group, and flows beside them."""
    if _is_laid_out(reading):
        return cells
    numbers = _number_columns(cells, reading)
    counts = [each.header for each in cells.columns if names_any(each.header, ["count"])]
    flows = [
        e.header for e in numbers if component_of(e.header) and not names_any(e.header, ["count"])
    ]
    if len(counts) > 1 and flows:
        reading.facts.append(f"not residents: {quoted(*flows)}")
        cells = cells.with_columns(each for each in cells.columns if each.header not in flows)
    residents = [each.header for each in cells.columns if names_any(each.header, ["population"])]
    if not counts and len(residents) == 1:
        infer_settings(reading, columns={"count": residents[0]} | reading.mapping.columns)
        return cells
    beside = [each.header for each in numbers if each.header not in counts and not each.levels]
    if len(counts) == 1 and len(numbers) == 3 and {*map(sex_of, beside)} == {"female", "male"}:
        infer_settings(reading, wide=Wide(key=["sex"]))
        return cells
    if not all(map(names_a_total, counts)):
        return cells
    parted = cells.with_columns(map(_with_sex_parted, cells.columns))
    if key := _group_key(parted, reading):
        infer_settings(reading, wide=Wide(key=[key]))
    return parted if key else cells


def _with_sex_parted(column: Column) -> Column:
    """Such as "Foreign women" or "Males 0-4"."""
    words = re.split("[ _,]+", column.header)
    sexes = [word for word in words if is_sex(word)]
    if column.levels or len(sexes) != 1 or len(words) < 2:
        return column
    return replace(column, levels=(sexes[0], " ".join(w for w in words if w != sexes[0])))


def _group_key(cells: Cells, reading: Reading) -> str | None:
    labels = [
        (column.levels or (column.header,))[-1]
        for column in _number_columns(cells, reading)
        if not holds_no_people(column)
    ]
    labels = [label for label in labels if not names_a_total(label)]
    if len(set(labels)) < 2 or any(names_any(label, ["count"]) for label in labels):
        return None
    if all(map(age_band, labels)):
        key = "cohort"
    elif any(group_of(label) or re.search(f"(?i){_FOREIGN}", label) for label in labels):
        key = "nationality"
    else:
        return None
    return None if any(names_any(column.header, [key]) for column in cells.columns) else key


def find_components(cells: Cells, reading: Reading) -> None:
    """The column that names the components, or a column for each."""
    mapping = reading.mapping
    headers = [column.header for column in cells.columns]
    mothers = [header for header in headers if re.match(_MOTHERS_AGE, header[:300])]
    if len(mothers) == 1 and not any(names_any(header, ["cohort"]) for header in headers):
        infer_settings(reading, columns={"cohort": mothers[0]} | mapping.columns)
    if "flow" in (*mapping.columns, *mapping.fixed, *(mapping.wide.key if mapping.wide else ())):
        return
    for number, column in enumerate(cells.columns, 1):
        if column.header.lower() == "flow" or _are_components(column.texts[:60].to_pylist()):
            infer_settings(reading, columns={"flow": str(number)} | reading.mapping.columns)
            return
    spread = _number_columns(with_joined_levels_parted(cells), reading)
    labels = [label for column in spread for label in column.levels or [column.header]]
    if not _is_laid_out(reading) and {*COMPONENTS} & {*map(component_of, labels)}:
        chosen = [column.header for column in spread]
        infer_settings(reading, wide=Wide.model_validate({"key": "flow", "columns": chosen}))
        return
    titled = {component_of(_BY.split(remark[:300])[0]) for remark in reading.remarks[:30]}
    if len(named := sorted({*COMPONENTS} & titled)) != 1:
        answers = [Answer(name, None, {"fixed": {"flow": name}}) for name in COMPONENTS]
        raise reading.question(
            "No column or title says which component the table holds. If a column does, name it "
            "with `columns: {flow: HEADER}`.",
            answers,
        )
    reading.notice(f"Read the table as {named[0]}, by its title.")
    infer_settings(reading, fixed=mapping.fixed | {"flow": named[0]})


def _are_components(labels: Sequence[str]) -> bool:
    found = [component_of(label) for label in labels if len(label) > 3]
    return bool({*COMPONENTS} & {*found}) and 2 * found.count(None) <= len(found)
