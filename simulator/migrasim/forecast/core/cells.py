"""Between tidy tables and arrays of cells, which have an axis for each key."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints

Labels = dict[str, list[str]]


def label_codes(column: pd.Series, labels: list[str]) -> Ints:
    """Return the index of each row's label in `labels`, or -1 if it is not among them."""
    rows, distinct = pd.factorize(column, use_na_sentinel=False)
    return pd.Index(labels).get_indexer(distinct)[rows]


def cell_numbers(frame: pd.DataFrame, labels: Labels) -> Ints:
    """Return each row's index in a flattened array with an axis for each key of `labels`.

    `labels` maps columns of `frame`, such as "place", to their values. A row with any other value
    gets -1.
    """
    number, known = np.zeros(len(frame), dtype=np.int64), np.ones(len(frame), dtype=bool)
    for key, options in labels.items():
        codes = label_codes(frame[key], options)
        number, known = number * len(options) + codes, known & (codes >= 0)
    return np.where(known, number, -1)


def sum_by_cell(frame: pd.DataFrame, labels: Labels, values: Floats | None = None) -> Floats:
    """Return the rows' `values`, or else their `count`, summed into an array of categories.

    `labels` maps each axis, such as "place", to its values; rows with other values are left out. An
    axis has length 1 if `frame` lacks its column.
    """
    values = frame["count"].to_numpy(float) if values is None else values
    present = {key: each for key, each in labels.items() if key in frame}
    shape = [len(each) if key in present else 1 for key, each in labels.items()]
    cells = cell_numbers(frame, present)
    sums = np.bincount(cells[cells >= 0], values[cells >= 0], int(np.prod(shape)))
    return sums.astype(float).reshape(shape)


def cell_table(
    values: Floats | Ints, shown: Bools, labels: Mapping[str, list | None], name: str
) -> pd.DataFrame:
    """Return a table with a row for each `shown` cell: its labels, and its value as `name`.

    `labels` has an entry for each axis. An axis whose entry is None gets no column.
    """
    at = np.nonzero(shown)
    axes = zip(labels.items(), at, strict=True)
    columns = {key: pd.Index(each).take(index) for (key, each), index in axes if each is not None}
    return pd.DataFrame(columns | {name: values[at]})


def round_to_people(counts: Floats) -> Floats:
    """Round counts to whole numbers so that every running sum stays within half a person."""
    return np.diff(np.floor(np.cumsum(counts) + 0.5), prepend=0).reshape(np.shape(counts))


def round_significant(values: Floats, digits: int) -> Floats:
    """Round positive numbers to so many significant digits, but never beyond whole numbers."""
    size = np.floor(np.log10(np.where(values > 1e-15, values, 1)))
    scale = 10 ** np.maximum(digits - 1 - size, 0)
    return np.round(values * scale) / scale
