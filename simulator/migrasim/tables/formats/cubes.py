"""A value for each combination of labels, as PC-Axis and JSON-stat hold it, to a row for each."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Ints
from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.formats.frames import cell_text
from migrasim.tables.limits import check_shape
from migrasim.tables.meaning.selecting import column_meant
from migrasim.tables.reading import TIMES, Kind, Reading, offer, quoted
from migrasim.tables.values.components import are_residents_and_others, component_of
from migrasim.tables.values.labels import folded, names_a_total, normal_label
from migrasim.tables.values.names import ROLES, direction, names_any, slug

MOST_DIMENSIONS = 30
# A sparse cube up to this size gets a row for every cell, so that none is taken for something else.
MOST_FILLED = 2_000_000
_RATES = r"[%‰]|\b(per|pr\.?|por|pour|je) (10*( ?0{2,3})|km|capita|thousand|mil)|"
_THOUSANDS = r"thousand|tausend|tus[ie]n|tuhat|tūkst|duizend|\b(miles|milliers|migliaia|1 ?000s?)\b"
_UNITS = {"RT": _RATES + r"p[eor]{2} ?[cs]ent|pro[sz]ent|promille|\b(rate|tasa)", "THS": _THOUSANDS}


@dataclass
class Dimension:
    """`key` and `codes` are the publisher's identifiers; `units` go with the labels of a measure.

    `total` and the entries of `children` are positions among the labels.
    """

    name: str
    labels: list[str]
    key: str = ""
    codes: list[str] | None = None
    is_time: bool = False
    is_measure: bool = False
    is_place: bool = False
    reference_days: list[str] | None = None
    units: list[str] | None = None
    total: int | None = None
    children: dict[int, list[int]] = field(default_factory=dict)


def cube_size(dimensions: Sequence[Dimension], reading: Reading) -> int:
    size = math.prod(len(each.labels) for each in dimensions[:MOST_DIMENSIONS])
    if len(dimensions) > MOST_DIMENSIONS or size >= 2**62:
        problem = f"The limits are {MOST_DIMENSIONS} variables and 2^62 combinations of labels."
        raise reading.refusal(problem, "Export a smaller table.")
    if not size:
        raise reading.refusal("The table is empty.")
    return size


def check_cube(rows: int, dimensions: Sequence[Dimension], reading: Reading) -> None:
    check_shape(rows, 2 * len(dimensions) + 2, reading)


def cube_cells(
    dimensions: Sequence[Dimension], at: Ints, values: Column, kind: Kind, reading: Reading
) -> Cells:
    """`at` is each value's position in the cube, whose last dimension changes fastest."""
    shape = [len(each.labels) for each in dimensions]
    positions = [each.astype(np.int32) for each in np.unravel_index(at, shape)]
    columns, kept, stride = [], np.ones(len(at), bool), math.prod(shape)
    for dimension, codes in zip(dimensions, positions, strict=True):
        stride //= len(dimension.labels)
        if dimension.total is not None and not _is_a_total(dimension, at, stride, values):
            dimension.total, dimension.is_measure = None, True
        own = _columns(dimension, codes, reading)
        cells = Cells(own, at)
        asked = [*reading.mapping.where, *reading.mapping.columns.values()]
        is_chosen = any(column_meant(key, cells, reading) for key in reading.mapping.where)
        is_named = any(slug(key) == slug(each.header) for key in asked for each in own)
        own[0] = replace(own[0], role="" if is_named else _role(dimension, kind, reading))
        if dimension.is_measure and not (is_named or own[0].role):
            _check_one_measure(dimension, kind, reading)
        if dimension.children and not is_chosen:
            kept &= ~_parents(dimension, codes, values, reading)
        columns += own
    return Cells([*columns, values], at + 1).without(~kept)


def _text_column(header: str, texts: Sequence[str], codes: Ints) -> Column:
    return Column.of(cell_text(header), text_array(map(cell_text, texts))).take(codes)


def _columns(dimension: Dimension, at: Ints, reading: Reading) -> list[Column]:
    """Its labels, its codes where they say more, and its units."""
    name, key, labels, codes = dimension.name, dimension.key, dimension.labels, dimension.codes
    times = Counter(map(folded, labels))
    # Two towns may share a name.
    names = zip(labels, codes or range(1, len(labels) + 1), strict=True)
    labels = [label + f" ({code})" * (times[folded(label)] > 1) for label, code in names]
    choices = reading.mapping.where.values()
    named = {folded(value) for e in choices for value in (*(e.among or ()), *e.without)}
    total = dimension.total
    if total is not None and len(labels) > 1 and folded(labels[total]) not in named:
        if folded(labels[total]) != "total":
            reading.facts.append(f"{quoted(labels[total])} as the total of {quoted(name)}")
        labels[total] = "Total"
    if codes and codes != dimension.labels:
        key = key if key and slug(key) != slug(name) else f"{name} code"
        columns = [_text_column(name, labels, at), _text_column(key, codes, at)]
    else:
        asked = {*reading.mapping.where, *reading.mapping.columns.values()}
        by_key = key in asked or (names_any(key, ROLES) and not names_any(name, ROLES))
        columns = [_text_column(key if by_key and name not in asked else name, labels, at)]
    if dimension.units and any(dimension.units):
        columns.append(_text_column("unit", [*map(_coded_unit, dimension.units)], at))
    if dimension.reference_days and any(dimension.reference_days):
        columns.append(_text_column("reference period", dimension.reference_days, at))
    return columns


def _coded_unit(text: str) -> str:
    """Units in words get the code by which SDMX would mark them as not single people."""
    codes = [code for code, words in _UNITS.items() if re.search(words, text, re.IGNORECASE)]
    return f"{codes[0]}: {text}" if codes else text


def _role(dimension: Dimension, kind: Kind, reading: Reading) -> str:
    """What the file itself says of a dimension whose name may be in any language."""
    settled = {*reading.mapping.columns, *reading.mapping.fixed}
    if dimension.is_time and "date" in kind.times and not settled & {"date", "start", "year"}:
        is_known = any(names_any(name, TIMES) for name in (dimension.name, dimension.key))
        return "" if is_known else "date"
    if dimension.is_place and "place" in kind.keys and "place" not in settled:
        return "" if any(names_any(e, ROLES) for e in (dimension.name, dimension.key)) else "place"
    if dimension.is_measure and "flow" in kind.roles and "flow" not in settled:
        labels = [each for each in dimension.labels if kind.signed or direction(each) != "net"]
        found = {component_of(label) for label in labels}
        is_flow = None not in found if kind.signed else found <= {"arrivals", "exits"}
        return "flow" if is_flow and (kind.signed or len(found) == len(labels)) else ""
    return ""


def _is_a_total(dimension: Dimension, at: Ints, stride: int, values: Column) -> bool:
    """The label that stands for a variable when it is left out may be a default, not a total."""
    own = at // stride % len(dimension.labels)
    totals = pd.Series(values.floats(), at).reindex(at + ((dimension.total or 0) - own) * stride)
    is_above = values.floats() > totals.to_numpy()
    is_named = names_a_total(dimension.labels[dimension.total or 0])
    return is_named or not is_above.any() or bool(np.nanmin(values.floats()) < 0)


def _check_one_measure(dimension: Dimension, kind: Kind, reading: Reading) -> None:
    labels = list(map(normal_label, dimension.labels))
    if len(labels) > 1 and not (kind.counts_residents and are_residents_and_others(labels)):
        answers = [offer(quoted(label), where={dimension.name: label}) for label in labels]
        problem = f"The table holds {len(answers)} measures, which must not be added up."
        raise reading.question(problem, answers)


def _parents(dimension: Dimension, at: Ints, values: Column, reading: Reading) -> Bools:
    """The rows of groups whose members the file lists. A stated total stays, as a checksum."""
    labels, numbers = dimension.labels, values.floats()
    sums = np.bincount(at, np.nan_to_num(numbers), len(labels))
    unknown = np.bincount(at, np.isnan(numbers), len(labels))
    parents = [e for e in dimension.children if e != dimension.total]
    parents = [each for each in parents if not names_a_total(labels[each])]
    for parent in parents:
        members = dimension.children[parent]
        is_exact = np.isclose(sums[members].sum(), sums[parent], rtol=1e-3)
        if not (is_exact or unknown[[parent, *members]].any()):
            inner = sorted({each for group in parents for each in dimension.children[group]})
            left_out = [[normal_label(labels[at]) for at in each] for each in (inner, parents)]
            ways = zip(("the widest groups", "their members"), left_out, strict=True)
            answers = [offer(which, where={dimension.name: {"not": e}}) for which, e in ways]
            problem = f"{quoted(labels[parent])} counts {sums[parent]:,.10g}, and its members in "
            problem += f"{quoted(dimension.name)} count {sums[members].sum():,.10g}."
            raise reading.question(problem, answers)
    if parents:
        groups = quoted(*(labels[parent] for parent in parents))
        reading.notice(f"Left out {groups}, whose members the table holds too.")
    return np.isin(at, parents)
