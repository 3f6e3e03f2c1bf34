"""Which row of a sheet is its header."""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from migrasim.tables.kinds import Kind
from migrasim.tables.meaning.names import is_sex
from migrasim.tables.meaning.total_words import names_a_total
from migrasim.tables.values import dates
from migrasim.tables.values.numbers import WITHHELD, ZERO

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
    fitting = [
        row
        for row in near
        if scores[row] and size(lines[row]) > 1 and not lines[row][0].endswith(":")
        if row in full or all(scores[below] or not lines[below][0] for below in near if below > row)
    ]
    if fitting:
        return max(fitting, key=lambda row: size(lines[row]))
    known = (row for row in full if scores[row] and not any(map(is_amount, lines[row])))
    first = next(known, (full or [best])[0])
    # Many offices leave the corner above the labels empty, so that the header is not wide.
    cornerless = [row for row in near if not lines[row][0]]
    is_doubtful = any(map(is_amount, lines[first][1:])) or size(lines[first]) == 1
    if (
        cornerless
        and first not in near
        and (is_doubtful or (first < near[0] and not scores[first]))
    ):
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
