"""A table's cells as text. Each distinct text of a column is held, and examined, once."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.values.labels import normal_label


def matches(texts: pa.Array, pattern: str) -> Bools:
    found = pc.match_substring_regex(texts, pattern, ignore_case=True)
    return found.to_numpy(zero_copy_only=False)


def text_array(texts: Iterable[str]) -> pa.Array:
    return pa.array(texts, pa.large_string())


@dataclass(frozen=True)
class Column:
    """Row `i` holds `texts[codes[i]]`.

    `numbers` goes with `texts` and is NaN where the number is not known. A workbook's numbers are
    known from the start, so no decimal mark applies to them. `role` is our name for the column.
    `levels` are its labels in each row of a header of several rows, and `indents` the spaces
    that stood before its texts.
    """

    header: str
    codes: Ints
    texts: pa.Array
    numbers: Floats | None = None
    role: str = ""
    from_headers: bool = False
    levels: tuple[str, ...] = ()
    indents: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, header: str, cells: pa.Array | pa.ChunkedArray, *, csv: bool = False) -> "Column":
        encoded = pc.dictionary_encode(cells)
        if isinstance(encoded, pa.ChunkedArray):
            encoded = encoded.combine_chunks()
        texts = encoded.dictionary.cast(pa.large_string())
        return cls(header, encoded.indices.to_numpy(), texts).tidied(csv=csv)

    @classmethod
    def constant(cls, header: str, text: str, length: int) -> "Column":
        return cls(header, np.zeros(length, np.int32), text_array([normal_label(text)]))

    @property
    def is_standard(self) -> bool:
        """Whether its header is our own name for it, as in a table that was made for us."""
        return self.header == self.role and not self.from_headers

    def tidied(self, *, csv: bool = False) -> "Column":
        untidy = matches(self.texts, "[^ -~]|  |^[ '=]| $")
        if not untidy.any():
            return self
        tidy = _unescaped if csv else normal_label
        old = self.texts.filter(untidy).to_pylist()
        new = list(map(tidy, old))
        indents = {b: len(a) - len(a.lstrip()) for a, b in zip(old, new, strict=True)}
        texts = pc.replace_with_mask(self.texts, untidy, text_array(new))
        return replace(self, indents=indents).respelt(texts)

    def respelt(self, texts: pa.Array) -> "Column":
        """The column with each of its texts replaced by the one in the same position."""
        if self.numbers is not None:
            return replace(self, texts=texts)
        encoded = pc.dictionary_encode(texts)
        return replace(self, codes=encoded.indices.to_numpy()[self.codes], texts=encoded.dictionary)

    def relabelled(self, labels: Iterable[str]) -> "Column":
        return replace(self, numbers=None).respelt(text_array(labels))

    def with_values(self, values: Floats) -> "Column":
        """A column of numbers with a new one for each row. Those that stay keep their text."""
        assert self.numbers is not None
        old = self.floats()
        changed = (values != old) & ~(np.isnan(values) & np.isnan(old))
        new, codes = values[changed], self.codes.astype(np.int64)
        codes[changed] = len(self.texts) + np.arange(len(new))
        spelt = text_array([":" if np.isnan(each) else f"{each:.15g}" for each in new.tolist()])
        texts, numbers = pa.concat_arrays([self.texts, spelt]), np.concatenate([self.numbers, new])
        return replace(self, codes=codes, texts=texts, numbers=numbers).take(slice(None))

    def with_label(self, rows: Bools, label: str) -> "Column":
        texts = text_array([*self.distinct(), label])
        codes = np.where(rows, len(self.texts), self.codes)
        return replace(self, codes=codes, numbers=None).respelt(texts).take(slice(None))

    def as_text(self) -> "Column":
        return self if self.numbers is None else replace(self, numbers=None).respelt(self.texts)

    def take(self, rows: Any) -> "Column":
        codes = self.codes[rows]
        used = np.zeros(len(self.texts), bool)
        used[codes] = True
        if used.all():
            return replace(self, codes=codes)
        numbers = None if self.numbers is None else self.numbers[used]
        renumbered = (np.cumsum(used, dtype=np.int32) - 1)[codes]
        return replace(self, codes=renumbered, texts=self.texts.filter(used), numbers=numbers)

    def is_alias_of(self, other: "Column") -> bool:
        """Whether each text here has one text there, as a place's code has its name."""
        is_as_long = len(self.texts) == len(other.texts)
        return is_as_long and self.determines(other) and other.determines(self)

    def determines(self, other: "Column") -> bool:
        """Whether each text here has one text there, as a town has its region."""
        return not splitting(self.codes, [other])

    def matching(self, pattern: str) -> Bools:
        return matches(self.texts, pattern)[self.codes]

    def passing(self, test: Callable[[str], object]) -> Bools:
        return np.array([bool(test(text)) for text in self.distinct()], bool)[self.codes]

    def empty(self) -> Bools:
        return (pc.binary_length(self.texts).to_numpy() == 0)[self.codes]

    def distinct(self) -> list[str]:
        return self.texts.to_pylist()

    def at(self, position: Any) -> str:
        return self.texts[int(self.codes[position])].as_py()

    def strings(self) -> Any:
        """The cells in the array type that this release of pandas uses for text."""
        return self.texts.to_pandas().array.take(self.codes)

    def floats(self) -> Floats:
        assert self.numbers is not None
        return self.numbers[self.codes]


Columns = Sequence[Column]


def _unescaped(text: str) -> str:
    """A CSV cell without the marks that keep a spreadsheet from computing it."""
    text = normal_label(text)
    if wrapped := re.fullmatch(r'="([^"]*)"', text):
        return wrapped[1].strip()
    return text[1:].strip() if re.match(r"'[ ']*[=+@-]", text) else text


@dataclass(frozen=True)
class Cells:
    """Columns of equal length, and the number that each row has in the file.

    `lengths` counts the cells that each line of a text file has, where lines differ.
    """

    columns: Sequence[Column]
    rows: Ints
    lengths: Ints | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Any) -> "Cells":
        lengths = None if self.lengths is None else self.lengths[rows]
        return Cells([column.take(rows) for column in self.columns], self.rows[rows], lengths)

    def without(self, dropped: Bools) -> "Cells":
        return self.take(~dropped) if dropped.any() else self

    def with_columns(self, columns: Iterable[Column]) -> "Cells":
        return replace(self, columns=list(columns))

    def with_column(self, old: Column, new: Column) -> "Cells":
        return self.with_columns(new if column is old else column for column in self.columns)

    def with_role(self, column: Column, role: str) -> "Cells":
        return self.with_column(column, replace(column, role=role))

    def without_roles(self, roles: Sequence[str]) -> "Cells":
        columns = [replace(each, role="") if each.role in roles else each for each in self.columns]
        return self.with_columns(columns)

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.columns if not column.role]

    def row_of(self, marked: Bools) -> int:
        return int(self.rows[marked.argmax()])

    def get(self, role: str) -> Column | None:
        return next((column for column in self.columns if column.role == role), None)

    def having(self, roles: Sequence[str]) -> list[Column]:
        return [column for role in roles if (column := self.get(role))]

    def __getitem__(self, role: str) -> Column:
        return self.having([role])[0]

    def sizes(self, roles: Sequence[str]) -> Floats:
        """The sum of each row's known numbers in the columns with these roles."""
        sizes = np.zeros(len(self))
        for column in self.having(roles):
            if column.numbers is not None:
                sizes += np.nan_to_num(column.numbers)[column.codes]
        return sizes

    def line(self, position: Any) -> list[str]:
        return [column.at(position) for column in self.columns]

    def lines(self, positions: Ints) -> list[list[str]]:
        columns = [each.texts.take(each.codes[positions]).to_pylist() for each in self.columns]
        return [list(line) for line in zip(*columns, strict=True)]

    def filled(self) -> Ints:
        """How many cells of each row hold something."""
        count = np.zeros(len(self), np.int32)
        for column in self.columns:
            count += ~column.empty()
        return count


def group_numbers(keys: Iterable[Any], length: int) -> Ints:
    """Numbers the distinct combinations of `keys` from 0, in order of first appearance."""
    groups: Ints = np.zeros(length, np.int64)
    count = 1
    for key in keys:
        codes = np.asarray(key)
        is_compact = codes.dtype.kind in "bi" and length and 0 <= codes.min() <= codes.max() < 2**31
        codes = codes if is_compact else pd.factorize(codes, use_na_sentinel=False)[0]
        size = int(codes.max(initial=0)) + 1
        if count * size >= 2**62:
            groups, count = _renumbered(groups, count), length
        groups *= size
        groups += codes
        count *= size
    return _renumbered(groups, count)


def _renumbered(groups: Ints, count: int) -> Ints:
    """Where few numbers are unused, an array does the work of a hash table in less memory."""
    if count > 4 * len(groups):
        return pd.factorize(groups)[0]
    rows = np.arange(len(groups))
    first = np.empty(count, np.int64)
    first[groups[::-1]] = rows[::-1]
    first = first[groups]
    return (np.cumsum(first == rows) - 1)[first]


def first_rows(groups: Ints) -> Ints:
    """The first row of each group, as `group_numbers` numbers them."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))


def splitting(groups: Ints, others: Sequence[Column]) -> list[Column]:
    """The columns that differ between rows of one group."""
    if not others or not len(groups):
        return []
    member = np.empty(groups.max() + 1, np.int64)
    member[groups] = np.arange(len(groups))
    peers = member[groups]
    return [column for column in others if (column.codes != column.codes[peers]).any()]
