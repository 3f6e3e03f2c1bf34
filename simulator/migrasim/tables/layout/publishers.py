"""Habits of single publishers, and of pivot tables, undone before anything else is read."""

import re
from dataclasses import replace

import numpy as np

from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column
from migrasim.tables.reading import HEAD_COUNTS, Reading, offer, quoted
from migrasim.tables.values.names import slug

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
