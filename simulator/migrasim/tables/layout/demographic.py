"""The layouts of tables of residents and of their change: what their columns and titles show."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.counts import holds_no_people, looks_numeric
from migrasim.tables.layout.wide import with_joined_levels_parted
from migrasim.tables.reading import Reading, offer, quoted
from migrasim.tables.source import Wide
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.components import COMPONENTS, component_of
from migrasim.tables.values.countries import group_of
from migrasim.tables.values.dates import is_period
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
    free = [each for each in cells.columns if each.header and each.header not in named]
    return [e for e in free if (e.levels or not describes_rows(e.header)) and looks_numeric(e)]


def _is_laid_out(reading: Reading) -> bool:
    return bool(reading.mapping.wide or "count" in reading.mapping.columns)


def with_groups_found(cells: Cells, reading: Reading) -> Cells:
    """Residents may have a column for each age or citizenship group, and flows beside them."""
    if _is_laid_out(reading):
        return cells
    parted = with_joined_levels_parted(cells)
    stacked = {each.header for each in cells.columns if each.levels}
    if any(e.levels and "!!" not in e.header for e in parted.columns if e.header not in stacked):
        cells = parted
    numbers = _number_columns(cells, reading)
    counts = [each.header for each in cells.columns if names_any(each.header, ["count"])]
    flows = [e.header for e in numbers if component_of(e.header) and e.header not in counts]
    if len(counts) > 1 and flows:
        reading.facts.append(f"not residents: {quoted(*flows)}")
        cells = cells.with_columns(each for each in cells.columns if each.header not in flows)
    residents = [each.header for each in cells.columns if names_any(each.header, ["population"])]
    if not counts and len(residents) == 1 and cells is not parted:
        infer_settings(reading, columns={"count": residents[0]} | reading.mapping.columns)
        return cells
    beside = [each.header for each in numbers if each.header not in counts and not each.levels]
    if len(counts) == 1 and len(numbers) == 3 and {*map(sex_of, beside)} == {"female", "male"}:
        infer_settings(reading, wide=Wide(key=["sex"]))
        return cells
    if all(map(names_a_total, counts)) and (key := _group_key(cells, reading)):
        infer_settings(reading, wide=Wide(key=[key]))
    return cells


def _group_key(cells: Cells, reading: Reading) -> str | None:
    people = [each for each in _number_columns(cells, reading) if not holds_no_people(each)]
    levels = [[e for e in each.levels if not (is_sex(e) or is_period(e))] for each in people]
    labels = [(own or [each.header])[-1] for own, each in zip(levels, people, strict=True)]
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
    hints = [*(e.header for e in cells.columns if looks_numeric(e)), PurePath(reading.name).stem]
    titled = titled & {*COMPONENTS} or {*map(component_of, [*reading.remarks[:30], *hints])}
    if len(named := sorted({*COMPONENTS} & titled)) != 1:
        answers = [offer(name, fixed={"flow": name}) for name in COMPONENTS]
        problem = "No column or title says which component the table holds. If a column does, "
        raise reading.question(problem + "name it with `columns: {flow: HEADER}`.", answers)
    reading.notice(f"Read the table as {named[0]}, by its title or name.")
    infer_settings(reading, fixed=mapping.fixed | {"flow": named[0]})


def _are_components(labels: Sequence[str]) -> bool:
    found = [component_of(label) for label in labels if len(label) > 3]
    return bool({*COMPONENTS} & {*found}) and 2 * found.count(None) <= len(found)
