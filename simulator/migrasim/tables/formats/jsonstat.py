"""JSON-stat 1 and 2 to cells.

pyjstat ignores `status` and `child`, and makes a list of a sparse cube's whole size unchecked.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import suggest
from migrasim.tables.cells import Cells, Column
from migrasim.tables.formats import frames
from migrasim.tables.formats.cubes import MOST_FILLED, Dimension, check_cube, cube_cells, cube_size
from migrasim.tables.formats.decoding import json_document
from migrasim.tables.formats.frames import cell_text, mixed_column
from migrasim.tables.reading import Kind, Reading, counted, offer, quoted

_Powers = dict[int, list[int]]
_AGAIN = "Save or download it again."
_UNKNOWN = ":"


class _Broken(Exception):
    """Names the part that is not as the standard has it."""


def is_jsonstat(start: bytes, data: bytes) -> bool:
    return bool(re.match(rb'\s*\{\s*"', start)) and b'"dimension"' in data.replace(b"\0", b"")


def jsonstat_cells(data: bytes, kind: Kind, reading: Reading) -> Cells:
    reading.facts.append("JSON-stat")
    try:
        dataset = _dataset(json_document(data, _AGAIN, reading), reading)
        dimensions, powers = _dimensions(dataset)
        at, values = _values(dataset, dimensions, reading)
    except _Broken as error:
        raise reading.refusal(f"The JSON-stat is damaged: check {error}.", _AGAIN) from None
    reading.remarks.append(cell_text(dataset.get("label")))
    if values.numbers is None:
        raise reading.refusal("Every value is withheld or empty.")
    if not reading.has_scale:
        values = _multiplied(values, at, dimensions, powers, reading)
    return cube_cells(dimensions, at, values, kind, reading)


def _part(owner: Any, key: str, *types: type, of: str = "", optional: bool = False) -> Any:
    value = owner.get(key) if isinstance(owner, dict) else None
    if value is None and optional:
        return types[0]()
    if not isinstance(value, types):
        raise _Broken(quoted(key) + (f" of {quoted(of)}" if of else ""))
    return value


def _texts(items: Any, what: str) -> list[str]:
    if not isinstance(items, list) or not all(isinstance(each, str | int) for each in items):
        raise _Broken(what)
    return list(map(str, items))


def _dataset(document: Any, reading: Reading) -> dict[str, Any]:
    """A bundle or collection holds several, among which `sheet` chooses."""
    if "dimension" in document:
        found = {"1": document}
    elif "link" in document:
        items = _part(document["link"], "item", list)
        found = {str(number): item for number, item in enumerate(items, 1)}
    else:
        found = document
    found = {key: each for key, each in found.items() if isinstance(each, dict) and "value" in each}
    if not found:
        raise _Broken("'value'")
    if chosen := reading.mapping.sheet:
        if chosen not in found:
            raise reading.refusal(f"There is no dataset {quoted(chosen)}.", suggest(chosen, found))
        return found[chosen]
    if len(found) > 1:
        answers = [offer(quoted(cell_text(found[e].get("label")) or e), sheet=e) for e in found]
        raise reading.question("The file holds several datasets.", answers)
    return next(iter(found.values()))


def _dimensions(dataset: dict[str, Any]) -> tuple[list[Dimension], dict[int, list[int]]]:
    """And for a dimension with multipliers, each label's power of ten."""
    described = _part(dataset, "dimension", dict)
    # Version 1 keeps these beside the dimensions.
    owner = dataset if "size" in dataset else described
    keys, sizes = _texts(owner.get("id"), "'id'"), _part(owner, "size", list)
    if not keys or len({*keys}) < len(keys):
        raise _Broken("'id'")
    roles = _part(owner, "role", dict, optional=True)
    times, measures = (_part(roles, role, list, optional=True) for role in ("time", "metric"))
    dimensions, powers = [], {}
    for number, key in enumerate(keys):
        category = _part(_part(described, key, dict), "category", dict, of=key)
        parts = ("label", "child", "unit")
        names, children, units = (_part(category, e, dict, of=key, optional=True) for e in parts)
        codes = _codes(category, names, key)
        if len({*codes}) < len(codes):
            raise _Broken(f"the 'index' of {quoted(key)}")
        labels = [cell_text(names.get(code)) or code for code in codes]
        name = cell_text(described[key].get("label")) or key
        is_measure = key in measures or bool(units)
        dimension = Dimension(name, labels, key, codes, key in times, is_measure)
        position = {code: at for at, code in enumerate(codes)}
        # The Nordic offices' PxWeb keeps these keywords of PC-Axis.
        more = more if isinstance(more := described[key].get("extension"), dict) else {}
        dimension.total = position.get(cell_text(more.get("eliminationValueCode")))
        if isinstance(days := more.get("refperiod"), dict):
            dimension.reference_days = [cell_text(days.get(code)) for code in codes]
        dimension.is_place = key in _part(roles, "geo", list, optional=True)[:1]
        for parent, members in children.items():
            inside = [position[code] for code in _texts(members, "'child'") if code in position]
            if parent in position and inside:
                dimension.children[position[parent]] = inside
        if units:
            described_units = [_part(units, code, dict, of="unit", optional=True) for code in codes]
            dimension.units = list(map(_unit_text, described_units))
            powers[number] = list(map(_power, described_units))
        dimensions.append(dimension)
    # A dimension of one label moves no value, and some offices leave its size out.
    if [n for n in sizes if n != 1] != [n for each in dimensions if (n := len(each.labels)) != 1]:
        raise _Broken("'size'")
    return dimensions, powers


def _codes(category: dict[str, Any], names: dict[str, Any], key: str) -> list[str]:
    index = category.get("index")
    if index is None and len(names) == 1:
        return list(names)
    if not isinstance(index, dict):
        return _texts(index, f"the 'index' of {quoted(key)}")
    places = list(index.values())
    if {*map(type, places)} - {int} or sorted(places) != [*range(len(index))]:
        raise _Broken(f"the 'index' of {quoted(key)}")
    return sorted(index, key=index.__getitem__)


def _unit_text(unit: dict[str, Any]) -> str:
    if unit.get("symbol") == "%":
        return "%"
    return cell_text(unit.get("base" if _power(unit) else "label") or unit.get("base"))


def _power(unit: dict[str, Any]) -> int:
    power = unit.get("multiplier") or 0
    # The British office writes a word, or the factor itself.
    if isinstance(power, str):
        words = {f"1{'0' * zeros}": zeros for zeros in range(16)} | frames.POWERS_OF_TEN
        power = words.get(power.lower())
    if not isinstance(power, int) or abs(power) > 15:
        raise _Broken("'multiplier'")
    return power


def _by_position(given: Any, size: int, what: str) -> dict[int, Any]:
    if isinstance(given, list):
        if len(given) != size:
            raise _Broken(f"'{what}', which has {len(given):,} entries for {size:,} cells")
        return dict(enumerate(given))
    if not all(re.fullmatch("0|[1-9][0-9]{0,18}", key) and int(key) < size for key in given):
        raise _Broken(f"the positions in '{what}'")
    return {int(key): entry for key, entry in given.items()}


def _values(dataset: Any, dimensions: list[Dimension], reading: Reading) -> tuple[Ints, Column]:
    """A value that is null or left out is not known, unless its status says that it is nil."""
    size = cube_size(dimensions, reading)
    given = _part(dataset, "value", list, dict)
    is_filled = size <= MOST_FILLED or len(given) == size
    check_cube(size if is_filled else len(given), dimensions, reading)
    values = _by_position(given, size, "value")
    status = _part(dataset, "status", dict, list, str, optional=True)
    is_shared = isinstance(status, str) or (isinstance(status, list) and len(status) == 1 < size)
    marks = {} if is_shared else _by_position(status, size, "status")
    at = range(size) if is_filled else sorted(values)
    if not is_filled:
        reading.notice(f"The file has no value for {counted(size - len(at), 'cell')}.")
    cells = np.array([_cell(values.get(each), marks.get(each)) for each in at], object)
    codes, distinct = pd.factorize(cells)
    return np.array(at, np.int64), mixed_column("value", distinct).take(codes)


def _cell(value: Any, mark: Any) -> float | str:
    if type(value) is int and 0 < value < 2**53:
        return float(value)
    if value is None or value == "" or value != value:
        return 0.0 if mark == "-" else _UNKNOWN
    if isinstance(value, bool | list | dict) or (isinstance(value, int) and abs(value) > 10**300):
        raise _Broken("'value', which holds something other than numbers")
    if value == 0 and isinstance(mark, str) and re.fullmatch(r"\.+|:", mark):
        return _UNKNOWN
    is_number = not isinstance(value, str) or re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", value)
    return float(value) if is_number else value


def _multiplied(
    values: Column, at: Ints, dimensions: list[Dimension], powers: _Powers, reading: Reading
) -> Column:
    if not any(map(any, powers.values())):
        return values
    positions = np.unravel_index(at, [len(each.labels) for each in dimensions])
    exponents = sum(np.array(each)[positions[number]] for number, each in powers.items())
    return frames.times_powers_of_ten(values, values.floats(), exponents, reading)
