"""One spelling for each label of a table."""

import numpy as np
import pyarrow.compute as pc

from migrasim.tables.cells import Cells, Column, matches, text_array
from migrasim.tables.kinds import Kind
from migrasim.tables.meaning.roles import missing_column
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.values import dates
from migrasim.tables.values.labels import folded, normal_label, without_footnote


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
        raise reading.refusal(
            f"The codes in {quoted(column.header)} have an exponent, which loses digits.",
            "Export them again as text.",
            cells.rows[rounded.argmax()],
        )
    if not (numeric | matches(column.texts, r"^\D*$")).all():
        return column
    return column.respelt(pc.replace_substring_regex(column.texts, r"\.0$", ""))


def _check_no_errors(column: Column, cells: Cells, reading: Reading) -> None:
    """A look-up that failed would make one place, or one person, of all its rows."""
    failed = column.matching(r"^#(N/A|NV|(REF|BEZUG|VALUE|WERT|DIV/0|NUM|NULL)!|NAME\?)$")
    if failed.any() and (text := column.at(failed.argmax())) not in reading.mapping.withheld:
        raise reading.refusal(
            f"{quoted(text)} in {quoted(column.header)} is a spreadsheet's error, not a label.",
            "Correct it, or rename it with `labels`, or leave such rows out with `where`.",
            cells.rows[failed.argmax()],
        )


def _check_ages_are_no_dates(column: Column, cells: Cells, reading: Reading) -> None:
    dated = column.matching(r"^(\d{4}-\d\d-\d\d|\d\d?[-. ]+\pL{3}|\pL{3}[- ]\d\d)$")
    if dated.any() and column.matching(r"^\d\d ?- ?\d\d$").any():
        texts = column.take(dated).distinct()
        for text in texts:
            if dates.span(text) or dates.span(f"{text} 2000"):
                raise reading.refusal(
                    f"The cohort {quoted(text)} looks like ages such as 5-9 that a spreadsheet "
                    "turned into a date.",
                    f"Correct it, or {reading.option(f'labels: {{cohort: {{{text}: 5-9}}}}')}.",
                    cells.rows[dated.argmax()],
                )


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
    changed = [
        (old, spelling[key]) for old, key in zip(labels, keys, strict=True) if old != spelling[key]
    ]
    reading.notice(
        f"Merged {counted(len(changed), 'spelling')} in {quoted(column.header)}, such as "
        f"{quoted(changed[0][0])} into {quoted(changed[0][1])}."
    )
    return column.respelt(text_array([spelling[key] for key in keys]))
