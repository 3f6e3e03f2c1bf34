"""Which rows of a sheet are its header. It may take several: years over sexes, say."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import TypeAlias

import numpy as np

from migrasim.arrays import Ints
from migrasim.tables.cells import Cells
from migrasim.tables.meaning.roles import header_scorer
from migrasim.tables.reading import Kind, Reading
from migrasim.tables.values import dates
from migrasim.tables.values.labels import names_a_total
from migrasim.tables.values.names import describes_rows
from migrasim.tables.values.numbers import WITHHELD, ZERO
from migrasim.tables.values.sexes import is_sex

Lines: TypeAlias = dict[int, list[str]]
"""The first rows that hold something, by their position in the sheet."""
Scorer: TypeAlias = Callable[[Sequence[str]], int]

NUMBER = re.compile(r"[-+]?[\d.,' ]{0,30}\d[.,]?(e[-+]?\d+)?$")
NOTE = re.compile(
    r"(sources?|notes?|footnotes?|quellen?|q|anmerkung(en)?|hinweise?|stand|fuente|fonte|bron|"
    r"legend|last updated?|updated|champ|lecture) ?:|©|\(c\) |copyright\b|[*†#]+ |_{3,}|```|"
    r"(generated|created|exported|extracted|downloaded|printed|erstellt) (on|at|by|from|am)\b",
    re.IGNORECASE,
)
_MARK = re.compile(f"{ZERO}|{WITHHELD}", re.IGNORECASE)
_FLAGGED = re.compile(r"±?[\d.,' ]{0,30}\d ?([a-z]{1,3}|[*%]+|[(\[][a-z][)\]])?$")
MOST_TITLE_ROWS = 100


def is_number(cell: str) -> bool:
    return bool(NUMBER.match(cell) or _FLAGGED.match(cell))


def is_mark(cell: str) -> bool:
    return bool(_MARK.match(cell))


def is_amount(cell: str) -> bool:
    return is_number(cell) and not dates.is_period(cell)


def is_heading(line: Sequence[str]) -> bool:
    """Such as "Men" alone in a row, above the first of several blocks."""
    return size(line) == 1 and (is_sex("".join(line)) or names_a_total("".join(line)))


def size(line: Sequence[str]) -> int:
    return sum(map(bool, line))


def first_data_row(lines: Lines, after: int = -1) -> int | None:
    """The first row with a label and a number that is no year."""
    rows = (row for row, line in lines.items() if row > after and size(line) > 1)
    return next((row for row in rows if any(map(is_amount, lines[row][1:]))), None)


def main_header(lines: Lines, known_headers: Scorer, kind: Kind) -> int:
    """By the headers that it knows, or else as the first row that is as wide as the table."""
    top = min(lines)
    is_widest = size(lines[top]) == max(map(size, lines.values()))
    if kind.has_attributes and is_widest and {*kind.required} <= {*map(str.lower, lines[top])}:
        return top  # attributes such as "City" and "District" must not outvote it
    scores, full = _candidates(lines, known_headers)
    near = _just_above_the_data(lines) if kind.numbers else []
    scores |= {row: _score(lines[row], known_headers) for row in near}
    best = max(scores, key=lambda row: (scores[row], row in near))
    if scores[best] > 1 or (scores[best] and kind.label_suffices and best == top):
        return best
    named = [e for e in near if scores[e] and size(lines[e]) > 1 and lines[e][0][-1:] != ":"]
    unknown = max((row for row in near if not scores[row] and lines[row][0]), default=-1)
    fitting = [row for row in named if row in full or row > unknown]
    if fitting:
        return max(fitting, key=lambda row: size(lines[row]))
    known = (row for row in full if scores[row] and not any(map(is_amount, lines[row])))
    first = next(known, (full or [best])[0])
    # Many offices leave the corner above the labels empty, so that the header is not wide.
    cornerless = [row for row in near if not lines[row][0]]
    is_doubtful = any(map(is_amount, lines[first][1:])) or size(lines[first]) == 1
    is_doubtful |= bool(near) and first < near[0] and not scores[first]
    if cornerless and first not in near and is_doubtful:
        widest = max(cornerless, key=lambda row: size(lines[row]))
        if size(lines[widest]) > 1 or not any(lines[widest][:2]) or len(lines[widest]) == 2:
            return widest
    return first


def _score(line: list[str], known_headers: Scorer) -> int:
    return 0 if NOTE.match(line[0]) or _is_a_setting(line) else known_headers(line)


def _is_a_setting(line: list[str]) -> bool:
    """Such as "Unit:" and "persons", above the table."""
    return line[0].endswith(":") and size(line) == 2 and not "".join(line).endswith(":")


def _candidates(lines: Lines, known_headers: Scorer) -> tuple[dict[int, int], list[int]]:
    """How many known headers each of the first rows has, and those as wide as the table."""
    sizes = {row: size(line) for row, line in lines.items()}
    width = np.quantile(list(sizes.values()), 0.75, method="higher")
    scores: dict[int, int] = {}
    full: list[int] = []
    for row in list(lines)[:MOST_TITLE_ROWS]:
        # Rows of data can hold more words such as "Anzahl" than their header does.
        has_header = any(scores[above] > 1 and sizes[above] >= sizes[row] for above in scores)
        if has_header and any(map(is_amount, lines[row])):
            break
        scores[row] = _score(lines[row], known_headers)
        is_wide = sizes[row] > 0.6 * width or sizes[row] >= max(2, width - 1)
        if is_wide and not _is_a_setting(lines[row]):
            full.append(row)
        # Titles can be as wide as the table, but a run of wide rows is the table itself.
        if len(full) > (2 if max(scores.values()) > 1 else 15 if width < 4 else 5):
            break
    return scores, full


def _just_above_the_data(lines: Lines) -> list[int]:
    """The last rows before the data that no empty row parts."""
    data = first_data_row(lines)
    above = [row for row in lines if data is not None and row < data]
    return [row for count, row in enumerate(above[::-1]) if row == above[-1] - count][::-1]


_MOST_ROWS, _SAMPLE_ROWS = 6, 20


@dataclass(frozen=True)
class Header:
    """For each column a name and, if it holds values under several rows, its label in each."""

    positions: list[int]
    names: list[str]
    levels: list[tuple[str, ...]]


def header_of(sheet: Cells, filled: Ints, kind: Kind, reading: Reading) -> Header:
    if reading.mapping.header_row == [0]:
        return Header([], [""] * len(sheet.columns), [()] * len(sheet.columns))
    given = [row - 1 for row in reading.mapping.header_row]
    for row in given:
        if not 0 <= row < len(sheet) or not filled[row]:
            raise reading.refusal("`header_row` names an empty row.", "Rows count from 1.", row + 1)
    start = min(given, default=0)
    count = min(2 * MOST_TITLE_ROWS, max(30, 200_000 // len(sheet.columns)))
    positions = np.union1d(start + np.flatnonzero(filled[start:])[:count], np.array(given, int))
    lines = dict(zip(positions.tolist(), sheet.lines(positions), strict=True))
    if not given and kind.numbers and (series := _described_series(lines)):
        return series
    known_headers = header_scorer(kind, reading.mapping)
    main = max(given) if given else main_header(lines, known_headers, kind)
    block = _Block(lines, sorted({main, *given}), main, known_headers)
    if kind.numbers and block.numeric and len(given) < 2:
        block.grow_down(kind)
        if not given:
            block.grow_up()
    return block.header(kind)


def _described_series(lines: Lines) -> Header | None:
    """Time series side by side: their names, rows such as "Unit" that describe each, then dates."""
    rows = list(lines)
    above = list(takewhile(lambda row: not dates.is_period(lines[row][0]), rows[:_SAMPLE_ROWS]))
    data = [lines[row] for row in rows[len(above) : len(above) + 3]]
    if len(above) < 4 or len(data) < 3 or not all(dates.is_period(line[0]) for line in data):
        return None
    series = [i for i, cell in enumerate(data[0]) if i and cell]
    block = list(takewhile(lambda row: all(lines[row][i] for i in series), above[::-1]))[::-1]
    if len(block) < 4 or not series or not all(is_number(data[0][i]) for i in series):
        return None
    top, *facts = (lines[row] for row in block)
    if not all(line[0] for line in facts) or any(is_number(top[i]) for i in series):
        return None
    names = ["", *top[1:]]
    for line in facts:
        for name in {name for name in names if name and names.count(name) > 1}:
            alike = [i for i, each in enumerate(names) if each == name]
            if len({line[i] for i in alike}) > 1:
                names = [f"{name} {line[i]}" if i in alike else e for i, e in enumerate(names)]
    return Header(block, names, [()] * len(names))


class _Block:
    """The rows of a header, as they are found around its main row."""

    def __init__(self, lines: Lines, rows: list[int], main: int, known_headers: Scorer) -> None:
        self.lines, self.rows, self.main, self.known_headers = lines, rows, main, known_headers
        data = first_data_row(lines, main)
        sample = [line for row, line in lines.items() if data is not None and row >= data]
        sample = [line for line in sample if size(line) > 1][:_SAMPLE_ROWS]
        columns = [list(filter(None, cells)) for cells in zip(*sample, strict=True)]
        self.first = next((i for i, cells in enumerate(columns) if cells), 0)
        self.textual = {i for i, cells in enumerate(columns) if _is_text(cells)}
        numeric = (i for i, cells in enumerate(columns) if any(map(is_number, cells)))
        self.numeric = [i for i in numeric if i not in self.textual]

    def grow_down(self, kind: Kind) -> None:
        below = [row for row in self.lines if row > self.main][:_MOST_ROWS]
        for row in takewhile(lambda row: self._is_lower_header(self.lines[row], kind), below):
            self.rows.append(row)

    def _is_lower_header(self, line: list[str], kind: Kind) -> bool:
        """A first row of data with one mistyped number must never pass for a header."""
        over = [line[i] for i in self.numeric if line[i]]
        if any(is_amount(cell) or is_mark(cell) for cell in over):
            return False
        is_whole = self._names_all([self.main])
        if is_whole and (any(map(str.isdigit, over)) or is_heading(line)):
            return False
        stub = [i for i in sorted({self.first, *self.textual}) if line[i]]
        if not stub:
            return bool(over)
        has_room = not any(self.lines[row][i] for row in self.rows for i in stub)
        is_known = self.known_headers([line[stub[0]]]) > 0
        if any(line[i] for i in self.numeric if i != self.first):
            return is_known and len(over) > 1 if is_whole else is_known or has_room
        is_eurostat = bool(re.search(r"\((Labels|Codes)\)$", line[stub[0]]))
        names_two = self.known_headers(line) > 1 and not kind.label_suffices
        return is_eurostat or names_two or (has_room and is_known)

    def grow_up(self) -> None:
        while len(self.rows) < _MOST_ROWS and (line := self.lines.get(self.rows[0] - 1)):
            start = min(self._value_columns(), default=len(line))
            corner = list(filter(None, line[:start]))
            if not any(line[start:]) or any(map(is_amount, line)) or NOTE.match(line[0]):
                break
            if corner and (corner[0].endswith(":") or self._names_all(self.rows)):
                break
            self.rows.insert(0, self.rows[0] - 1)

    def _value_columns(self) -> list[int]:
        """All but the labels, among which are codes and years."""
        values: list[int] = []
        for i in range(self.first + 1, len(self.lines[self.main])):
            cells = [self.lines[row][i] for row in self.rows if self.lines[row][i]]
            is_flag = not cells and i not in self.numeric
            is_code = not cells and not values and any(i < text for text in self.textual)
            is_key = i in self.textual or (cells and describes_rows(cells[-1]) and self._ends(i))
            if not (is_flag or is_code or is_key):
                values.append(i)
        return values

    def _ends(self, column: int) -> bool:
        """Whether a header is its column's own, and does not reach over the next as well."""
        following = [self.lines[row][column + 1 : column + 2] for row in self.rows]
        return column + 1 not in self.numeric or any(map(any, following))

    def _names_all(self, rows: Sequence[int]) -> bool:
        levels = [each for i, each in self._levels(rows).items() if i in self.numeric]
        return all(map(any, levels)) and len(set(levels)) == len(levels)

    def _levels(self, rows: Sequence[int]) -> dict[int, tuple[str, ...]]:
        """A label reaches to the right, as far as the next one in its own or a higher row."""
        values = self._value_columns()
        lines = [self.lines[row] for row in rows if any(self.lines[row][i] for i in values)]
        levels, left = {}, [""] * len(lines)
        for i in values:
            own = [line[i] for line in lines]
            if any(own):
                inherited = next(at for at, cell in enumerate(own) if cell)
                own = left = left[:inherited] + own[inherited:]
            levels[i] = tuple(own)
        return levels

    def header(self, kind: Kind) -> Header:
        main = self.lines[self.main]
        if len(self.rows) == 1:
            return Header(self.rows, main, [()] * len(main))
        levels, is_whole = self._levels(self.rows), self._names_all([self.main])
        # A row with nothing over the values names the labels, whatever stands above it.
        stubs = [row for row in self.rows if not any(self.lines[row][i] for i in levels)]
        order = [self.lines[row] for row in (*stubs[::-1], self.main, *self.rows[::-1])]
        names = [next(filter(None, cells), "") for cells in zip(*order, strict=True)]
        varying = [len(set(level)) > 1 for level in zip(*levels.values(), strict=True)]
        for i, labels in levels.items():
            telling = [label for label, varies in zip(labels, varying, strict=True) if varies]
            if not is_whole and any(telling):
                # A cell merged downwards is repeated in each of its rows.
                names[i] = " ".join(filter(None, dict.fromkeys(telling)))
        levels = {} if kind.has_attributes else {i: each for i, each in levels.items() if any(each)}
        return Header(self.rows, names, [levels.get(i, ()) for i in range(len(main))])


def _is_text(cells: list[str]) -> bool:
    """Flags such as "p" make no column of labels."""
    words = [cell for cell in cells if not (is_number(cell) or is_mark(cell))]
    is_flags = all(len(word) < 3 and word.islower() for word in words)
    is_dates = bool(cells) and all(dates.is_period(cell) and len(cell) > 7 for cell in cells)
    return is_dates or (2 * len(words) > len(cells) and not is_flags)
