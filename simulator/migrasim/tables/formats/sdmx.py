"""What SDMX-CSV says beside its numbers: their status, their multiplier, and deletions."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from migrasim.tables.cells import Cells, Column, matches, text_array
from migrasim.tables.formats.frames import POWERS_OF_TEN, times_powers_of_ten
from migrasim.tables.reading import Reading, quoted, rows_named
from migrasim.tables.values.names import slug

_BOTH = re.compile(r"([A-Za-z][\w@$-]*): ?(.+)")
# Missing (H, L, M, O) or suppressed (Q), in the list CL_OBS_STATUS.
_NO_VALUE = "^[HLMOQ](:|$)"


def with_sdmx_metadata(cells: Cells, reading: Reading) -> Cells:
    """Any other table is returned as it is."""
    if not _named("OBS_VALUE", cells):
        return cells
    reading.facts.append("SDMX-CSV")
    asked = {*reading.mapping.where, *reading.mapping.columns.values()}
    cells = cells.with_columns(
        part
        for column in cells.columns
        for part in ([column] if column.header in asked else _code_and_label(column))
    )
    if (action := _named("ACTION", cells)) and (deleted := action.matching("^D$")).any():
        reading.notice(f"Left out {rows_named(cells.rows[deleted])} that ACTION deletes.")
        cells = cells.without(deleted)
    given = _named("OBS_VALUE", cells)
    assert given is not None
    value = given
    unknown = value.matching("^(NaN)?$") & ("" not in reading.mapping.zero)
    if status := _named("OBS_STATUS", cells):
        unknown |= status.matching(_NO_VALUE) & value.matching(r"^0([.,]0*)?(e[-+]?0+)?$")
    if unknown.all():
        return cells
    if unknown.any():
        texts = text_array([*value.distinct(), ":"])
        numbers = None if value.numbers is None else np.append(value.numbers, np.nan)
        codes = np.where(unknown, len(value.texts), value.codes)
        value = replace(value, codes=codes, texts=texts, numbers=numbers)
        value = value.respelt(texts).take(slice(None))
    power = _named("UNIT_MULT", cells)
    if power and "scale" not in reading.mapping.model_fields_set:
        value = _multiplied(value, power, cells, reading)
    return cells.with_column(given, value)


def _named(name: str, cells: Cells) -> Column | None:
    found = (each for each in cells.columns if slug(each.header.partition(":")[0]) == slug(name))
    return next(found, None)


def _code_and_label(column: Column) -> list[Column]:
    """Under a header such as "SEX: Sex", the cells are such as "F: Female"."""
    if not (header := _BOTH.fullmatch(column.header)):
        return [column]
    key, name = header.groups()
    parts = [text.partition(":") for text in column.distinct()]
    if key == "OBS_VALUE" or not all(colon or not code for code, colon, _ in parts):
        return [replace(column, header=key)]
    codes = replace(column, header=key).relabelled(code.strip() for code, _, _ in parts)
    if key == "TIME_PERIOD":
        return [codes]
    labels = replace(column, header=name).relabelled(label.strip() for _, _, label in parts)
    is_plain = slug(key) == slug(name) and key not in ("ACTION", "OBS_STATUS", "UNIT_MULT")
    return [replace(codes, header=f"{key} code") if is_plain else codes, labels]


def _multiplied(value: Column, power: Column, cells: Cells, reading: Reading) -> Column:
    names = POWERS_OF_TEN | {str(number): number for number in range(-15, 16)}
    found = [
        names.get(text.partition(":")[0].lower().removesuffix(".0")) for text in power.distinct()
    ]
    if None in found:
        text = power.distinct()[found.index(None)]
        raise reading.refusal(
            f"{quoted(text)} in UNIT_MULT is not a power of ten.",
            f"Correct it, or {reading.option('scale: FACTOR')}.",
            cells.rows[power.passing(text.__eq__).argmax()],
        )
    if not any(found):
        return value
    # The standard has no thousands marks.
    texts = pc.replace_substring(value.texts, ",", ".") if reading.separator != "," else value.texts
    numeric = matches(texts, r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?$")
    if (odd := (~numeric & matches(texts, r"\d"))[value.codes]).any():
        problem = f"{quoted(value.at(odd.argmax()))} in OBS_VALUE is not a plain number."
        raise reading.refusal(problem, "Correct it.", cells.rows[odd.argmax()])
    numbers = np.full(len(texts), np.nan)
    numbers[numeric] = [float(text) for text in texts.filter(numeric).to_pylist()]
    exponents = np.array(found)[power.codes]
    return times_powers_of_ten(value, numbers[value.codes], exponents, reading)
