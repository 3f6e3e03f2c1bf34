"""Choosing rows by their labels with `where`, and giving each label one spelling."""

import fnmatch
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from migrasim.arrays import Bools
from migrasim.exceptions import suggest
from migrasim.tables.cells import Cells, Column, matches, text_array
from migrasim.tables.columns.periods import bounds
from migrasim.tables.meaning.roles import missing_column, no_such_column, position_of
from migrasim.tables.reading import Answer, Kind, Reading, counted, offer, quoted
from migrasim.tables.source import Selection
from migrasim.tables.values import dates
from migrasim.tables.values.labels import folded, normal_label, without_footnote
from migrasim.tables.values.names import ROLES, tier


def column_meant(key: str, cells: Cells, reading: Reading) -> Column | None:
    """The column that `where` means: by its header, by our name for it, or by a synonym."""
    if key in reading.mapping.columns and (column := cells.get(key)):
        return column
    if (position := position_of(key, cells.columns, reading)) is not None:
        return cells.columns[position]
    roles = [key, *(role for role in ROLES if tier(key, role) is not None)]
    if found := cells.having(roles):
        return found[0]
    for role in roles:
        if found := [each for each in cells.columns if tier(each.header, role) is not None]:
            return found[0]
    if "year" in roles and (found := cells.having(["date", "start", "quarter", "month", "week"])):
        return found[0]
    return None


def selected(cells: Cells, keys: Sequence[str], reading: Reading) -> Cells:
    """The rows that the entries of `where` with these keys keep."""
    if not keys:
        return cells
    kept = np.ones(len(cells), bool)
    for key in keys:
        if not (column := column_meant(key, cells, reading)):
            raise no_such_column(key, cells, reading)
        choice = reading.mapping.where[key]
        if choice.first or choice.last:
            kept &= _within(column, choice, cells, reading)
        if tier(key, "year") is not None and not _names_cells(choice, column):
            column = _years(column, cells, reading)
        kept &= chosen(column.distinct(), choice, quoted(column.header), reading)[column.codes]
    if not kept.any():
        raise reading.refusal("No row meets all of `where`.", "Loosen one of its conditions.")
    if not kept.all():
        noun = "cell" if any(column.from_headers for column in cells.columns) else "row"
        count = f"{kept.sum():,} of {counted(len(cells), noun)}"
        reading.notice(f"`where` kept {count}, and left out {(~kept).sum():,}.")
    return cells.without(~kept)


def chosen(texts: Sequence[str], choice: Selection, among_what: str, reading: Reading) -> Bools:
    """Which texts a choice keeps. A value that matches none is a slip, and is refused."""
    positions: dict[str, list[int]] = {}
    for position, text in enumerate(texts):
        positions.setdefault(folded(text), []).append(position)

    def matching(values: Sequence[str]) -> Bools:
        found = np.zeros(len(texts), bool)
        for value in values:
            key = folded(value)
            hits = [key] if key in positions else fnmatch.filter(positions, key.replace("[", "[[]"))
            if not hits:
                problem = f"The table mapping names {quoted(value)}, which is not in {among_what}."
                raise reading.refusal(problem, _nearest(value, texts))
            found[[position for hit in hits for position in positions[hit]]] = True
        return found

    kept = np.ones(len(texts), bool) if choice.among is None else matching(choice.among)
    return kept & ~matching(choice.without)


def _nearest(value: str, texts: Sequence[str]) -> str:
    if value.isdigit() and len(value) == 4 and all(len(text) == 4 for text in texts):
        return f"It holds {min(texts)} to {max(texts)}."
    return suggest(value, texts[:20_000])


def _names_cells(choice: Selection, column: Column) -> bool:
    """Whether a choice of years is spelt as the cells are, which may be whole dates."""
    values = [*(choice.among or []), *choice.without]
    has_years = column.role in ("", "year") and bool(column.matching(r"^\d{4}$").any())
    return has_years or not all(map(str.isdigit, values)) or {*values} <= {*column.distinct()}


def _years(column: Column, cells: Cells, reading: Reading) -> Column:
    ((start, end),) = bounds([_only_dates(column)], cells, reading, years_only=True)
    # The middle day, because an ISO week can start in the year before its own.
    middle = start + (end - start) // 2
    years, codes = np.unique(middle.astype("datetime64[Y]"), return_inverse=True)
    return Column(column.header, codes, text_array([str(year) for year in years]))


def _only_dates(column: Column) -> Column:
    """The column with cells such as "Total" emptied."""
    texts = [text if any(map(str.isdigit, text)) else "" for text in column.distinct()]
    return column.respelt(text_array(texts))


def _within(column: Column, choice: Selection, cells: Cells, reading: Reading) -> Bools:
    first = dates.span(choice.first or str(dates.FIRST_YEAR))
    last = dates.span(choice.last or str(dates.LAST_YEAR))
    if not first or not last:
        mend = "Write them as 2023 or 2023-01-31, and choose other values by a list."
        raise reading.refusal("`from` and `to` in `where` take dates or years.", mend)
    ((start, end),) = bounds([_only_dates(column)], cells, reading)
    return (start >= np.datetime64(first[0])) & (end <= np.datetime64(last[1]))


def is_chosen(column: Column, cells: Cells, reading: Reading) -> bool:
    """Whether `where` names the column, or the one that holds its codes or its labels."""
    meant = filter(None, (column_meant(key, cells, reading) for key in reading.mapping.where))
    may_be_alias = not column.role and len(column.texts) > 1
    return any(e.header == column.header or (may_be_alias and e.is_alias_of(column)) for e in meant)


def leaving_out(column: Column, labels: list[str]) -> Answer:
    return offer(f"all but {quoted(*labels)}", where={column.header: {"not": labels}})


def each_label(column: Column, labels: Sequence[str], beside: Sequence[str] = ()) -> list[Answer]:
    """An answer for each label, which keeps its rows and those of the labels `beside`."""
    return [offer(quoted(e), where={column.header: [e, *beside] if beside else e}) for e in labels]


def spelt_alike(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    columns = []
    for column in cells.columns:
        if column.role in kind.keys:
            column = _repaired_codes(column.as_text(), cells, reading)
            _check_no_errors(column, cells, reading)
        if column.role == "cohort":
            _check_ages_are_no_dates(column, cells, reading)
        # Pseudonyms can differ in nothing but case.
        if column.role not in ("", "person", "name", *kind.times, *kind.numbers):
            column = _one_spelling(_without_footnotes(column, reading), reading)
        columns.append(column)
    return cells.with_columns(columns)


def _repaired_codes(column: Column, cells: Cells, reading: Reading) -> Column:
    """Codes that were taken for numbers. 10101.0 can be mended, but 1.23E+11 has lost digits."""
    if column.role not in ("person", "place", "origin", "destination"):
        return column
    if not (numeric := matches(column.texts, r"^\d+\.(0|\d+E\+\d\d)$")).any():
        return column
    if (rounded := numeric[column.codes] & column.matching("E")).any():
        problem = f"The codes in {quoted(column.header)} have an exponent, which loses digits."
        raise reading.refusal(problem, "Export them again as text.", cells.row_of(rounded))
    if not (numeric | matches(column.texts, r"^\D*$")).all():
        return column
    return column.respelt(pc.replace_substring_regex(column.texts, r"\.0$", ""))


def _check_no_errors(column: Column, cells: Cells, reading: Reading) -> None:
    """A look-up that failed would make one place, or one person, of all its rows."""
    failed = column.matching(r"^#(N/A|NV|(REF|BEZUG|VALUE|WERT|DIV/0|NUM|NULL)!|NAME\?)$")
    if failed.any() and (text := column.at(failed.argmax())) not in reading.mapping.withheld:
        problem = f"{quoted(text)} in {quoted(column.header)} is a spreadsheet's error."
        mend = "Correct it, or rename it with `labels`, or leave such rows out with `where`."
        raise reading.refusal(problem, mend, cells.row_of(failed))


def _check_ages_are_no_dates(column: Column, cells: Cells, reading: Reading) -> None:
    dated = column.matching(r"^(\d{4}-\d\d-\d\d|\d\d?[-. ]+\pL{3}|\pL{3}[- ]\d\d)$")
    if dated.any() and column.matching(r"^\d\d ?- ?\d\d$").any():
        texts = column.take(dated).distinct()
        for text in texts:
            if dates.span(text) or dates.span(f"{text} 2000"):
                problem = f"The cohort {quoted(text)} looks like ages that were turned into a date."
                mend = f"Correct it, or {reading.option(f'labels: {{cohort: {{{text}: 5-9}}}}')}."
                raise reading.refusal(problem, mend, cells.row_of(dated))


def padded(cells: Cells, reading: Reading) -> Cells:
    """Codes with the leading zeros that a spreadsheet dropped."""
    for role, digits in reading.mapping.digits.items():
        if not (column := cells.get(role)):
            raise missing_column(role, cells, reading)
        codes = [text.zfill(digits) if text.isdigit() else text for text in column.distinct()]
        cells = cells.with_column(column, column.relabelled(codes))
    return cells


def renamed(cells: Cells, reading: Reading) -> Cells:
    for role, names in reading.mapping.labels.items():
        if not (column := cells.get(role)):
            raise missing_column(role, cells, reading)
        new = {folded(old): normal_label(name) for old, name in names.items()}
        text = column.as_text()
        present = {folded(label) for label in text.distinct()}
        if absent := [old for old in names if folded(old) not in present]:
            reading.notice(f"`labels` renames {quoted(*absent)}, which no row that was kept has.")
        respelt = text.relabelled([new.get(folded(old), old) for old in text.distinct()])
        cells = cells.with_column(column, respelt)
    return cells


def _without_footnotes(column: Column, reading: Reading) -> Column:
    if not matches(column.texts, "[)\\]⁾¹²³⁴-⁹]$").any():
        return column
    labels = column.distinct()
    bare = list(map(without_footnote, labels))
    if marked := [old for old, new in zip(labels, bare, strict=True) if old != new]:
        reading.notice(f"Ignored the footnote marks of {quoted(*marked)}.")
    return column.relabelled(bare)


def _one_spelling(column: Column, reading: Reading) -> Column:
    """Labels that differ only in case or spacing take the commonest spelling."""
    column = column.as_text()
    letters = pc.replace_substring_regex(pc.ascii_lower(column.texts), "[^a-z0-9]", "")
    if not matches(column.texts, "[^ -~]").any() and len(pc.unique(letters)) == len(letters):
        return column
    labels = column.distinct()
    keys = [folded(label) for label in labels]
    if len(set(keys)) == len(keys):
        return column
    spelling: dict[str, str] = {}
    plainness = np.array([2 * label.islower() + label.isupper() for label in labels])
    for position in np.lexsort((plainness, -np.bincount(column.codes))):
        spelling.setdefault(keys[position], labels[position])
    pairs = zip(labels, map(spelling.__getitem__, keys), strict=True)
    changed = [(old, new) for old, new in pairs if old != new]
    merged = f"{counted(len(changed), 'spelling')} in {quoted(column.header)}"
    reading.notice(f"Merged {merged}, such as {' into '.join(map(quoted, changed[0]))}.")
    return column.respelt(text_array([spelling[key] for key in keys]))
