"""PC-Axis (.px) files to cells.

pyaxis does not read KEYS, the form in which large tables come, and would fetch a web address.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from migrasim.arrays import Ints
from migrasim.exceptions import Fault, InputError
from migrasim.tables.cells import Cells, Column, matches, text_array
from migrasim.tables.formats.cubes import MOST_FILLED, Dimension, check_cube, cube_cells, cube_size
from migrasim.tables.formats.decoding import table_text
from migrasim.tables.limits import check_memory
from migrasim.tables.reading import Kind, Reading, quoted
from migrasim.tables.values import dates
from migrasim.tables.values.labels import GRAND, normal_label
from migrasim.tables.values.names import ROLES, names_any

Keywords = dict[tuple[str, ...], list[str]]
"""By keyword, language and what stands in brackets: `VALUES[en]("sex")` is (VALUES, en, sex)."""

_START = re.compile(
    rb"\s*[A-Z][A-Z-]+\s*=[^;]*;\s*[A-Z][A-Z-]+\s*[=(\[]|\s*(CHARSET|AXIS-VERSION|TITLE)\s*="
)
_KEYWORD = re.compile(r'[\s;]*+([\w-]++)\s*+(?:\[([\w-]*)\])?\s*+(\((?:"[^"]*+"|[^")])*+\))?\s*+=')
_VALUE = re.compile(r'((?:"[^"]*+"|[^";]++)*+);')
_ITEM = re.compile(r'((?:"[^"]*+"\s*+)++)|([^\s",]++)')
_CELL = re.compile(r'"[^"\n]*"|[^\s,;]+')
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?$"
_AGAIN = "Save or download it again."


def is_pcaxis(start: bytes) -> bool:
    return bool(_START.match(start))


def pcaxis_cells(data: bytes, kind: Kind, reading: Reading) -> Cells:
    check_memory(40 * len(data), reading)
    reading.facts.append("PC-Axis")
    page = re.search(rb'CODEPAGE\s*=\s*"([\w -]{1,30})"', data[:5000])
    keywords, body = _parts(table_text(data, reading, page[1].decode() if page else None), reading)
    stub, heading = (keywords.get((side, ""), []) for side in ("STUB", "HEADING"))
    names = [*stub, *heading]
    if not names or len({*names}) < len(names):
        raise reading.refusal("STUB and HEADING do not name each variable once.", _AGAIN)
    dimensions = [_dimension(name, keywords, reading) for name in names]
    size = cube_size(dimensions, reading)
    cells = text_array(_CELL.findall(body))
    if any(key[0] == "KEYS" for key in keywords):
        at, cells = _by_keys(cells, dimensions, len(stub), keywords, reading)
    elif len(cells) != size:
        problem = f"DATA holds {len(cells):,} values, but the variables make {size:,} cells."
        raise reading.refusal(problem, _AGAIN)
    else:
        check_cube(size, dimensions, reading)
        at = np.arange(size)
    _understand_by_english(dimensions, keywords, reading)
    if not any(each.is_measure for each in dimensions):
        contents, units = (_text(keywords, keyword) for keyword in ("CONTENTS", "UNITS"))
        dimensions += [Dimension("contents", [contents], units=[units])] * bool(contents or units)
    for keyword in ("REFPERIOD", "TITLE"):
        reading.remarks += [" ".join(e) for key, e in keywords.items() if key[::2] == (keyword,)]
    return cube_cells(dimensions, at, _values(cells), kind, reading)


def _parts(text: str, reading: Reading) -> tuple[Keywords, str]:
    """The keywords, and what follows `DATA=`."""
    keywords: Keywords = {}
    at = 0
    while keyword := _KEYWORD.match(text, at):
        if keyword[1].upper() == "DATA":
            body = text[keyword.end() :]
            if not (body.rstrip().endswith(";") or body[-1:].isspace()):
                raise reading.refusal("The file ends within its DATA: it is cut short.", _AGAIN)
            return keywords, body
        if not (value := _VALUE.match(text, keyword.end())):
            break
        key = (keyword[1].upper(), keyword[2] or "", *_items((keyword[3] or "")[1:-1]))
        keywords[key], at = _items(value[1]), value.end()
    line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
    problem = 'The PC-Axis file is damaged or cut short: `KEYWORD="...";` or `DATA=` should follow.'
    raise InputError(Fault(problem, reading.name, f"line {line}", _AGAIN))


def _items(text: str) -> list[str]:
    """Quoted texts with no comma between them are one text, which was too long for a line."""
    items = _ITEM.findall(text)
    return [normal_label("".join(e.split('"')[1::2])) if e else bare for e, bare in items]


def _text(keywords: Keywords, keyword: str, *about: str) -> str:
    return " ".join(keywords.get((keyword, "", *about), []))


def _dimension(name: str, keywords: Keywords, reading: Reading) -> Dimension:
    labels, codes = keywords.get(("VALUES", "", name)), keywords.get(("CODES", "", name))
    if not labels:
        raise reading.refusal(f"There are no VALUES for {quoted(name)}.", _AGAIN)
    if codes and len(codes) != len(labels):
        problem = f"{quoted(name)} has {len(labels):,} VALUES, but {len(codes):,} CODES."
        raise reading.refusal(problem, _AGAIN)
    dimension = Dimension(name, labels, codes=codes)
    kind = _text(keywords, "VARIABLE-TYPE", name).lower()
    dimension.is_time = ("TIMEVAL", "", name) in keywords or kind in ("time", "t")
    dimension.is_place = ("MAP", "", name) in keywords or kind.startswith("geo") or kind == "g"
    scale, *periods = keywords.get(("TIMEVAL", "", name)) or [""]
    periods = periods if len(periods) == len(labels) else codes or labels
    if (unit := re.match(r"TLIST\(([HQMW])1", scale)) and all(map(str.isdigit, periods)):
        dimension.labels = [f"{each[:4]}{unit[1]}{each[4:]}" for each in periods]
    if (total := _text(keywords, "ELIMINATION", name)) not in ("YES", "NO"):
        dimension.total = _positions(dimension).get(total)
    if _text(keywords, "CONTVARIABLE") == name:
        dimension.is_measure = True
        dimension.units = [_text(keywords, "UNITS", e) or _text(keywords, "UNITS") for e in labels]
        dimension.reference_days = [_text(keywords, "REFPERIOD", label) for label in labels]
    if tree := keywords.get(("HIERARCHIES", "", name)):
        position = _positions(dimension)
        for parent, colon, child in zip(tree, tree[1:], tree[2:], strict=False):
            if colon == ":" and parent in position and child in position:
                dimension.children.setdefault(position[parent], []).append(position[child])
    return dimension


def _positions(dimension: Dimension) -> dict[str, int]:
    both = (dimension.codes or [], dimension.labels)
    return {text: at for texts in both for at, text in enumerate(texts) if text}


def _understand_by_english(
    dimensions: Sequence[Dimension], keywords: Keywords, reading: Reading
) -> None:
    """Places and nationalities keep the file's first language. English tells what is what."""
    names = [name for side in ("STUB", "HEADING") for name in keywords.get((side, "en"), [])]
    asked = {*reading.mapping.where, *reading.mapping.columns.values()}
    for dimension, name in zip(dimensions, names * (len(names) == len(dimensions)), strict=False):
        labels = keywords.get(("VALUES", "en", name), [])
        if len(labels) != len(dimension.labels):
            continue
        if dimension.total is None and (totals := matches(text_array(labels), GRAND)).sum() == 1:
            dimension.total = int(totals.argmax())
        if dimension.name not in asked and (name in asked or not names_any(dimension.name, ROLES)):
            dimension.name = name
            if not (names_any(name, ["place", "nationality"]) or dimension.is_time):
                dimension.labels = labels
    for dimension in dimensions:
        # A star marks a preliminary period.
        bare = [label.rstrip("* ") for label in dimension.labels]
        if dimension.is_time and all(map(dates.is_period, bare)):
            dimension.labels, dimension.codes = bare, None


def _by_keys(
    cells: pa.Array, dimensions: list[Dimension], keyed: int, keywords: Keywords, reading: Reading
) -> tuple[Ints, pa.Array]:
    """Each row starts with its labels or codes. A row that is left out holds zeros."""
    size = cube_size(dimensions, reading)
    width = cube_size(dimensions[keyed:], reading)
    if not len(cells) or len(cells) % (keyed + width):
        problem = f"DATA does not fall into rows of {keyed} KEYS and {width:,} values."
        raise reading.refusal(problem, _AGAIN)
    grid = np.arange(len(cells)).reshape(-1, keyed + width)
    rows = np.zeros(len(grid), np.int64)
    for column, dimension in enumerate(dimensions[:keyed]):
        by_codes = _text(keywords, "KEYS", dimension.name) == "CODES"
        known = (dimension.codes or []) if by_codes else dimension.labels
        keys = Column.of("", pc.utf8_trim(cells.take(grid[:, column]), '"'))
        position = {text: at for at, text in enumerate(known)}
        if strange := [key for key in keys.distinct() if key not in position]:
            problem = f"DATA has the key {quoted(strange[0])}, not in {quoted(dimension.name)}."
            raise reading.refusal(problem, _AGAIN)
        found = np.array([position[key] for key in keys.distinct()])[keys.codes]
        rows = rows * len(dimension.labels) + found
    if len(np.unique(rows)) < len(rows):
        raise reading.refusal("Two rows of DATA have the same KEYS.", _AGAIN)
    at, taken = (rows[:, None] * width + np.arange(width)).ravel(), grid[:, keyed:].ravel()
    check_cube(len(at) if size > MOST_FILLED else size, dimensions, reading)
    if size > MOST_FILLED:
        return at, cells.take(taken)
    filled = np.full(size, len(cells))
    filled[at] = taken
    return np.arange(size), pa.concat_arrays([cells, text_array(["0"])]).take(filled)


def _values(cells: pa.Array) -> Column:
    """One to six dots are the kinds of unknown, and a dash is nobody. The mark is a point."""
    column = Column.of("value", pc.utf8_trim(cells, '"'))
    column = column.respelt(pc.replace_substring_regex(column.texts, r"^(\.{4,}|\.?)$", "..."))
    numeric = matches(column.texts, _NUMBER)
    numbers = np.where(matches(column.texts, "^-$"), 0, np.nan)
    numbers[numeric] = [float(text) for text in column.texts.filter(numeric).to_pylist()]
    return replace(column, numbers=numbers)
