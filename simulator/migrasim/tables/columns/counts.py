"""Columns of text to numbers, and the cells that hold none: withheld, or simply empty."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import InputError
from migrasim.tables.cells import Cells, Column, matches, text_array
from migrasim.tables.reading import HEAD_COUNTS, Kind, Reading, counted, offer, quoted, rows_named
from migrasim.tables.values import numbers as spelling
from migrasim.tables.values.names import NO_PEOPLE, direction_within
from migrasim.tables.values.numbers import FLAG, LARGEST, PATTERNS, WITHHELD, ZERO

_COORDINATES = {"lat": 90, "lon": 180}


def looks_numeric(column: Column) -> bool:
    """Whether most cells that hold something are numbers, or marks in place of numbers."""
    numeric = column.matching("|".join([*PATTERNS.values(), ZERO, WITHHELD, r"^[\d.,]*" + FLAG]))
    return bool(numeric.any() and 2 * numeric.sum() >= (~column.empty()).sum())


def is_unnamed(column: Column) -> bool:
    return bool(re.fullmatch(r"column \d+|Unnamed: \d+", column.header))


def holds_no_people(column: Column) -> bool:
    """Percentages, margins of error and balances."""
    labels = column.levels or (column.header,)
    return any(NO_PEOPLE.search(label) or direction_within(label) == "net" for label in labels)


def with_numbers(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    """Gives the number columns their numbers. Empty and withheld cells are NaN."""
    for column in [each for each in cells.columns if each.role in kind.numbers]:
        numbers = _numbers(column, cells, kind, reading)
        cells = cells.with_column(column, replace(column, numbers=numbers))
    return cells


def _numbers(column: Column, cells: Cells, kind: Kind, reading: Reading) -> Floats:
    mapping = reading.mapping
    numbers = np.full(len(column.texts), np.nan) if column.numbers is None else +column.numbers
    zero, withheld = _among(column, mapping.zero), _among(column, mapping.withheld)
    unread = np.isnan(numbers) & ~zero & ~withheld
    if unread.any():
        zero |= unread & matches(column.texts, ZERO)
        unread &= ~zero & ~matches(column.texts, f"^$|{WITHHELD}")
        numbers[unread] = _parsed(column, unread, cells, kind, reading)
    numbers[zero], numbers[withheld] = 0, np.nan
    if column.role not in _COORDINATES:
        with np.errstate(over="ignore"):
            numbers = numbers * mapping.scale + 0.0
        _check_range(column, np.abs(numbers) if kind.signed else numbers, cells, kind, reading)
        _check_no_nines(column, numbers, cells, reading)
        numbers[np.abs(numbers) < spelling.SMALLEST] = 0
    return numbers


def _among(column: Column, marks: Sequence[str]) -> Bools:
    if not marks:
        return np.zeros(len(column.texts), bool)
    return pc.is_in(column.texts, text_array(marks)).to_numpy(zero_copy_only=False)


def _parsed(column: Column, unread: Bools, cells: Cells, kind: Kind, reading: Reading) -> Floats:
    texts = column.texts.filter(unread)
    if not matches(texts, r"^\d+$").all():
        if matches(texts, "[０-９]").any():
            texts = text_array(unicodedata.normalize("NFKC", text) for text in texts.to_pylist())
        texts = pc.replace_substring(_without_flags(texts, column, reading), "−", "-")
        if column.role in _COORDINATES:
            texts = pc.replace_substring(texts, ",", ".")
            decimal = "point"
        else:
            decimal = reading.mapping.decimal or _decimal(texts, column, cells, kind, reading)
        bad = np.zeros(len(unread), bool)
        bad[unread] = ~matches(texts, PATTERNS[decimal])
        if bad.any():
            raise _not_a_number(column, bad, decimal, cells, reading)
        mark, thousands = spelling.MARKS[decimal]
        texts = pc.replace_substring_regex(texts, f"[ '’{thousands}]|^\\+", "")
        texts = pc.replace_substring(texts, mark, ".")
        if decimal == "comma" and "decimal commas" not in reading.facts:
            reading.facts.append("decimal commas")
    return texts.cast(pa.float64()).to_numpy()


def _without_flags(texts: pa.Array, column: Column, reading: Reading) -> pa.Array:
    bare = pc.replace_substring_regex(texts, FLAG, r"\1")
    if not bare.equals(texts):
        flagged = column.matching(FLAG)
        where = f"{counted(int(flagged.sum()), 'cell')} of {quoted(column.header)}"
        example = quoted(column.at(flagged.argmax()))
        reading.notice(f"Ignored the footnote marks in {where}, such as {example}.")
    return bare


def _evidence(texts: pa.Array, in_degrees: bool = False) -> dict[str, int]:
    """For each decimal mark, the number of texts that only it can read."""
    if in_degrees:
        return {"point": matches(texts, "[.]").sum(), "comma": matches(texts, ",").sum()}
    point, comma = (matches(texts, PATTERNS[decimal]) for decimal in ("point", "comma"))
    return {"point": int((point & ~comma).sum()), "comma": int((comma & ~point).sum())}


def _decimal(texts: pa.Array, column: Column, cells: Cells, kind: Kind, reading: Reading) -> str:
    """The decimal mark, by the column itself, then by the other columns, then by the separator."""
    own = _evidence(texts)
    doubtful = texts.filter(matches(texts, spelling.TWO_WAYS)).to_pylist()
    if any(own.values()) or not doubtful:
        return max(own, key=own.__getitem__)
    others = [e for e in cells.columns if e.role not in (*kind.keys, *kind.times)]
    others = [each for each in others if each.numbers is None and looks_numeric(each)]
    signs = [_evidence(each.texts, each.role in _COORDINATES) for each in others]
    shown = {decimal for each in signs for decimal, count in each.items() if count}
    is_head_count = column.role in HEAD_COUNTS and reading.mapping.scale == 1
    as_fraction = "point" if "." in doubtful[0] else "comma"
    # People come whole: beside 17, 1.204 is no fraction, as long as no 1204 stands there too.
    is_grouped = matches(texts, r"^[1-9]\d{0,2}$").any() and not matches(texts, r"^\d{4}").any()
    if is_head_count and is_grouped and not shown and reading.separator != ",":
        reading.notice(f"Read {quoted(doubtful[0])} as {re.sub('[.,]', '', doubtful[0])} people.")
        return "comma" if as_fraction == "point" else "point"
    if not shown and reading.separator == "," and (is_head_count or as_fraction == "point"):
        shown = {"point"}
    # People rarely come in thousandths, so a hint from elsewhere is too weak for that reading.
    if len(shown) == 1 and not (is_head_count and as_fraction in shown):
        return shown.pop()
    as_thousands = "comma" if as_fraction == "point" else "point"
    whole = re.sub("[.,]", "", doubtful[0])
    problem = f"{quoted(doubtful[0])} in {quoted(column.header)} is ambiguous: the file does not "
    problem += "show whether that is a thousands mark or the decimal mark."
    answers = [offer(whole, decimal=as_thousands), offer("a fraction", decimal=as_fraction)]
    raise reading.question(problem, answers, cells.row_of(column.matching(re.escape(doubtful[0]))))


def _not_a_number(
    column: Column, bad: Bools, decimal: str, cells: Cells, reading: Reading
) -> InputError:
    position = bad[column.codes].argmax()
    text = column.at(position)
    problem = f"{quoted(text)} in {_header_at(position, column, cells)} is not a number"
    if any(re.match(pattern, text, re.ASCII) for pattern in PATTERNS.values()):
        mend = "Write all numbers with one decimal mark, and check `decimal` if the mapping has it."
        return reading.refusal(f"{problem} with a decimal {decimal}.", mend, cells.rows[position])
    return _may_be_withheld(problem, text, cells.rows[position], reading)


def _may_be_withheld(problem: str, text: str, row: object, reading: Reading) -> InputError:
    answer = offer("a mark of withheld cells", withheld=[*reading.mapping.withheld, text])
    answers = [answer] * (len(text) < 5 or not reading.mapping.withheld)  # many words are no marks
    return reading.question(f"{problem}. Correct it, unless it is a mark.", answers, row)


def _header_at(position: object, column: Column, cells: Cells) -> str:
    """In a wide table, the header under which the cell stood."""
    labels = [each.at(position) for each in cells.columns if each.from_headers]
    return quoted(" ".join(labels) or column.header)


def _check_range(
    column: Column, numbers: Floats, cells: Cells, kind: Kind, reading: Reading
) -> None:
    outside = (numbers < 0) | (numbers > LARGEST)
    if not outside.any():
        return
    position = outside[column.codes].argmax()
    text, number = column.at(position), numbers[column.codes[position]]
    # One round negative number is a code for a withheld cell; others are balances.
    is_code = len(set(numbers[numbers < 0])) == 1 and re.fullmatch(r"-(1|([6-9])\2*)", text)
    if number < 0 and "flow" in kind.roles and not is_code:
        raise net_figures(text, reading, cells.rows[position])
    cell = f"{quoted(text)} in {_header_at(position, column, cells)} is"
    if number < 0:
        raise _may_be_withheld(f"{cell} negative", text, cells.rows[position], reading)
    problem = f"{cell} {'infinite' if np.isinf(number) else 'too large'}."
    raise reading.refusal(problem, f"Give a number below {LARGEST:.0e}.", cells.rows[position])


def _check_no_nines(column: Column, numbers: Floats, cells: Cells, reading: Reading) -> None:
    """99999, far above all other numbers, is how old programs write "not known"."""
    largest = np.fmax.reduce(numbers, initial=0)
    if column.role not in HEAD_COUNTS or not re.fullmatch("9{5,}", text := f"{largest:.0f}"):
        return
    others = numbers[numbers < largest]
    is_far_above = len(others) > 1 and largest > 20 * others.max()
    if is_far_above and not reading.has_scale:
        problem = f"{text} in {quoted(column.header)} may mark a count that is not known."
        answers = [offer("a mark", withheld=[text]), offer("people", scale=1)]
        raise reading.question(problem, answers, cells.row_of((numbers == largest)[column.codes]))


def check_degrees(cells: Cells, reading: Reading) -> None:
    for column in cells.having(list(_COORDINATES)):
        most = _COORDINATES[column.role]
        if (outside := np.abs(column.floats()) > most).any():
            text = quoted(column.at(outside.argmax()))
            problem = f"{text} in {quoted(column.header)} is not between -{most} and {most}."
            raise reading.refusal(problem, "Give it in degrees.", cells.row_of(outside))


def check_known(column: Column, cells: Cells, reading: Reading) -> None:
    """For values such as a coordinate or a half-life, where zero cannot stand in."""
    unknown = np.isnan(column.floats())
    if unknown.any():
        text = column.at(unknown.argmax())
        cell = f"{quoted(column.header)} is {quoted(text) if text else 'empty or NaN'}"
        setting = f"`columns: {{{column.role}: none}}`"
        mend = f"Give a number, or leave the row out with `where`, or the column with {setting}."
        raise reading.refusal(f"The {column.role} is missing: {cell}.", mend, cells.row_of(unknown))


def withheld_cells(column: Column, cells: Cells, fate: str, reading: Reading) -> Bools:
    """The cells without a number. Empty cells are usual in a wide table, a slip in a long one."""
    unknown = np.isnan(column.floats())
    if not unknown.any():
        return unknown
    is_wide = any(each.from_headers for each in cells.columns)
    empty = unknown & column.empty()
    if empty.any() and not is_wide and "" not in reading.mapping.withheld:
        problem = f"{quoted(column.header)} is empty or NaN in {rows_named(cells.rows[empty])}."
        answers = [offer("nobody", zero=[""]), offer("counts that are not known", withheld=[""])]
        raise reading.question(problem, answers, cells.row_of(empty))
    if unknown.all():
        raise reading.refusal(f"Every cell of {quoted(column.header)} is withheld or empty.")
    reading.notice(f"{cells_named(unknown, 'withheld', column, cells)}: {fate}.")
    return unknown


def cells_named(rows: Bools, kind: str, column: Column, cells: Cells) -> str:
    texts = dict.fromkeys(column.take(rows).distinct())
    marks = ", ".join([quoted(text) if text else "empty" for text in texts][:6])
    count, first = counted(int(rows.sum()), f"{kind} cell"), cells.row_of(rows)
    return f"{count} ({marks}) in {quoted(column.header)}, the first in row {first}"


def net_figures(text: str, reading: Reading, row: object = None) -> InputError:
    problem = f"{quoted(text)} shows that these are net figures, from which no flow can be had."
    mend = "Ask the publisher for arrivals and exits apart, or forecast from counts of residents "
    mend += "(`population=`). If they are not net, name the column of arrivals in `columns`."
    return reading.refusal(problem, mend, row)


def plain_sum(column: Column) -> float | None:
    """The sum of a column that has not been read, if its cells leave no doubt."""
    texts = column.texts.filter(~matches(column.texts, f"^$|{ZERO}|{WITHHELD}"))
    if column.numbers is None and not matches(texts, r"^-?\d+$").all():
        return None
    numbers = pd.to_numeric(column.texts.to_pandas(), errors="coerce").to_numpy(float)
    return float(np.nansum(numbers[column.codes]))
