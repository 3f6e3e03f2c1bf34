"""What SDMX-CSV says beside its numbers: their status, their multiplier, and deletions."""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from migrasim.tables.cells import Cells, Column, group_numbers, matches, text_array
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
    parts = ([each] if each.header in asked else _code_and_label(each) for each in cells.columns)
    cells = cells.with_columns(column for each in parts for column in each)
    cells = _with_periods(_after_actions(cells, reading))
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
    if power and not reading.has_scale:
        value = _multiplied(value, power, cells, reading)
    return cells.with_column(given, value)


def _after_actions(cells: Cells, reading: Reading) -> Cells:
    """A later row replaces or deletes an observation. An empty key of a deletion matches any."""
    if not (action := _named("ACTION", cells)) or not action.matching("^[DRM]$").any():
        return cells
    columns = takewhile(lambda each: each is not _named("OBS_VALUE", cells), cells.columns)
    keys = [each for each in columns if each is not action]
    groups = group_numbers([each.codes for each in keys], len(cells))
    deletes = action.matching("^D$")
    void = deletes | pd.Series(groups).duplicated(keep="last").to_numpy()
    for at in np.flatnonzero(deletes & np.any([each.empty() for each in keys], axis=0))[:1000]:
        void[:at] |= np.all([(e.codes[:at] == e.codes[at]) | (not e.at(at)) for e in keys], axis=0)
    if void.any():
        reading.notice(f"Left out {rows_named(cells.rows[void])} that ACTION deletes or replaces.")
    return cells.without(void)


def _with_periods(cells: Cells) -> Cells:
    """SDMX has trimesters of four months, and reporting years that may start in any month."""
    time, start = (_named(each, cells) for each in ("TIME_PERIOD", "REPORTING_YEAR_START_DAY"))
    day = re.match(r"--(\d\d)", start.at(0)) if start and len(cells) else None
    shift = int(day[1]) - 1 if day else 0
    if not time or not (shift or time.matching(r"-T[123]$").all()):
        return cells

    def interval(text: str) -> str:
        if not (found := re.fullmatch(r"(\d{4})(?:-([ASTQM])(\d\d?))?", text)):
            return text
        months = {"S": 6, "T": 4, "Q": 3, "M": 1}.get(found[2], 12)
        years, month = divmod(shift + months * (int(found[3] or 1) - 1), 12)
        return f"{int(found[1]) + years}-{month + 1:02}-01/P{months}M"

    return cells.with_column(time, time.relabelled(map(interval, time.distinct())))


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
    found = [names.get(e.partition(":")[0].lower().removesuffix(".0")) for e in power.distinct()]
    if None in found:
        text = power.distinct()[found.index(None)]
        problem = f"{quoted(text)} in UNIT_MULT is not a power of ten."
        mend = f"Correct it, or {reading.option('scale: FACTOR')}."
        raise reading.refusal(problem, mend, cells.rows[power.passing(text.__eq__).argmax()])
    if not any(found):
        return value
    # The standard has no thousands marks.
    texts = pc.replace_substring(value.texts, ",", ".") if reading.separator != "," else value.texts
    numeric = matches(texts, r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?$")
    if (odd := (~numeric & matches(texts, r"\d"))[value.codes]).any():
        problem = f"{quoted(value.at(odd.argmax()))} in OBS_VALUE is not a plain number."
        raise reading.refusal(problem, "Correct it.", cells.row_of(odd))
    numbers = np.full(len(texts), np.nan)
    numbers[numeric] = [float(text) for text in texts.filter(numeric).to_pylist()]
    exponents = np.array(found)[power.codes]
    return times_powers_of_ten(value, numbers[value.codes], exponents, reading)
