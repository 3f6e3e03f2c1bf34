"""The habits of publishers: their units, pivot tables, and layouts of residents and components."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.counts import holds_no_people, looks_numeric
from migrasim.tables.layout.wide import with_joined_levels_parted
from migrasim.tables.reading import HEAD_COUNTS, Reading, offer, quoted
from migrasim.tables.source import Wide
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.components import COMPONENTS, component_of
from migrasim.tables.values.countries import group_of
from migrasim.tables.values.dates import is_period
from migrasim.tables.values.labels import names_a_total
from migrasim.tables.values.names import describes_rows, names_any, slug
from migrasim.tables.values.sexes import is_sex, sex_of

BLANK = r"^\((blank|leer|vide|en blanco|vuoto|leeg)\)$"
_GENESIS = re.compile(r"(\d+)_(?:variable_attribute|auspraegung)_(label|code)", re.IGNORECASE)
_THOUSAND = r"(thousands?|tausend|tsd\.?|milliers|miles|1[ .,]?000|'?000s?|millions?|mio\.?)"
_IN_THOUSANDS = re.compile(
    rf"(?<!\d )\b(in|en) {_THOUSAND}(?! ?[\w,])|\((in |x ?)?{_THOUSAND}( \w+)?\)|"
    r"\((\w+ ){0,2}(tys\.?|tis\.|tūkst\.|migliaia|tus[ie]n\w*|tuhat\w*|ezer( fő)?|milhares)\)|"
    r"(^|\s)[x×] ?1[ .,]?000$|[,:] (thousands?|1 ?000s?)( persons)?$|"
    r"\(mil \w+\)|^tys\.|千人|천 ?명|тыс\.|"
    r"^(units? ?: ?)?(thousands?|tausend|milliers|millions?)( \w+)?$|^THS(_PER)?(:.*)?$",
    re.IGNORECASE,
)
_UNITS = ("unit", "unitmeasure", "unitofmeasure", "einheit", "valueunit", "uom", "scalarfactor")
_PER = r"\b(per|je|pro|pour|por|na)"
_A_RATE = re.compile(
    rf"(?i)[%‰]|{_PER} (1[ .,]?00|cent|thousand|mil)|\brates?\b|p[eor]{{2}}[csz]ent"
)
_PER_HEAD = re.compile(rf"(?i){_PER} 1[ .,]?00|= ?100\b")
_A_SHARE = re.compile(r"%|(PC|RT)(_\w+)?(:.*)?|(?i:per ?cent(age)?|prozent)")
_FOREIGN = r"foreign|non.?nationals|third.countr|ausländ|étrang|stranier|extranjer|utländsk"
_MOTHERS_AGE = r"(?i)(?=.*(mother|maternal|m[uü]tter|mère|madre|moder))(?=.*([aâ]ge|lter|eda|lder))"
_BY = re.compile(r"(?i) (by|nach|efter|etter|por|par|per|selon|naar) |[,;:(]")


def in_usual_form(cells: Cells) -> Cells:
    columns = [each for column in cells.columns for each in _parted(column)]
    columns = [_named_by_its_variable(column, cells) for column in columns]
    is_blank = re.compile(BLANK, re.IGNORECASE).match
    return cells.with_columns(e for e in columns if not (is_blank(e.header) and e.empty().all()))


def _parted(column: Column) -> list[Column]:
    r"""Eurostat's TSV files have all their labels in one column, headed `sex,age,geo\TIME`."""
    headers, backslash, _ = column.header.partition("\\")
    count = headers.count(",") + 1
    if not backslash or not re.fullmatch(r"\w+(,\w+)*", headers):
        return [column]
    parts = [text.split(",", count - 1) + [""] * count for text in column.distinct()]
    levels = zip(headers.split(","), zip(*parts, strict=False), strict=False)
    return [replace(column, header=header).relabelled(labels) for header, labels in levels]


def _named_by_its_variable(column: Column, cells: Cells) -> Column:
    """Destatis's flat files number their columns, and say in another column what each holds."""
    if not (match := _GENESIS.fullmatch(column.header)):
        return column
    for other in cells.columns:
        if other.header.lower() in (f"{match[1]}_variable_label", f"{match[1]}_merkmal_label"):
            name = other.at(0) + " code" * (match[2].lower() == "code")
            return replace(column, header=name) if len(other.texts) == 1 else column
    return column


def check_no_rates(cells: Cells, reading: Reading) -> None:
    """A title that speaks of shares or rates may mean other columns. Fractions show that not."""
    if reading.has_scale:
        return
    for column in cells.having(HEAD_COUNTS):
        remark = next(filter(_A_RATE.search, [*reading.remarks, column.header]), None)
        if remark and column.numbers is not None and (column.numbers % 1 > 0).mean() > 0.5:
            raise _not_people(f"The table says {quoted(remark[-60:])} and has fractions", reading)


def _not_people(sign: str, reading: Reading) -> InputError:
    problem = f"{sign}, so the numbers are not people."
    mend = f"Export numbers of people or, to multiply them, {reading.option('scale: FACTOR')}."
    return reading.refusal(problem, mend)


def check_unit(cells: Cells, reading: Reading) -> None:
    """Counts in thousands look like any others, and only a title or a unit says so."""
    if reading.has_scale or not cells.having(HEAD_COUNTS):
        return
    units = [e.at(0) for e in cells.columns if slug(e.header) in _UNITS and len(e.texts) == 1]
    if share := next(filter(_A_SHARE.fullmatch, units), None):
        raise _not_people(f"The unit is {quoted(share)}", reading)
    headers = [text for each in cells.having(HEAD_COUNTS) for text in (each.header, *each.levels)]
    if rate := next(filter(_PER_HEAD.search, headers), None):
        raise _not_people(f"The header says {quoted(rate[-60:])}", reading)
    remarks = [*reading.remarks, *headers, *(f"({e})" if e[:1].isdigit() else e for e in units)]
    if remark := next(filter(_IN_THOUSANDS.search, remarks), None):
        scale = 1_000_000 if re.search(r"(?i)\b(millions?|mio)\b", remark) else 1000
        raise _in_thousands(f"The table says {quoted(remark[-60:])}", scale, reading)


def _in_thousands(sign: str, scale: int, reading: Reading) -> InputError:
    answers = [offer(f"units of {scale:,}", scale=scale), offer("single people", scale=1)]
    return reading.question(f"{sign}, so its numbers may not be single people.", answers)


def check_whole_people(cells: Cells, reading: Reading) -> None:
    """Offices give residents in thousands with one or three decimals, and do not always say so."""
    column = cells["count"]
    if reading.has_scale or column.numbers is None:
        return
    numbers = column.numbers[column.numbers > 0]
    is_whole = [np.abs(numbers * e - np.rint(numbers * e)) < 1e-6 for e in (2, 10, 100, 1000)]
    is_rounded = is_whole[1].all() or (is_whole[3].all() and not is_whole[2].all())
    is_ours = column.is_standard and not any(each.from_headers for each in cells.columns)
    is_rounded |= numbers.max(initial=0) < 1000
    if is_rounded and 2 * is_whole[0].sum() < len(numbers) and not is_ours:
        example = numbers[~is_whole[0]][0]
        raise _in_thousands(f"The table has fractions such as {example}", 1000, reading)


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
    spread = [e for e in spread if not re.match("(?i)(year|month)_", e.header)]  # of the events
    labels = [label for column in spread for label in column.levels or [column.header]]
    if not _is_laid_out(reading) and {*COMPONENTS} & {*map(component_of, labels)}:
        known = [e for e in spread if any(map(component_of, e.levels or [e.header]))]
        chosen = [column.header for column in (known if len(known) == 1 else spread)]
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
