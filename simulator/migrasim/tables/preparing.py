"""The steps that all readers share: from a source to labelled cells with their numbers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.counts import is_unnamed, looks_numeric, with_numbers
from migrasim.tables.formats.delimited import delimited_cells
from migrasim.tables.formats.files import file_bytes, is_workbook
from migrasim.tables.formats.frames import frame_cells, parquet_cells, pivoted_by
from migrasim.tables.formats.jsonstat import is_jsonstat, jsonstat_cells
from migrasim.tables.formats.pcaxis import is_pcaxis, pcaxis_cells
from migrasim.tables.formats.sdmx import with_sdmx_metadata
from migrasim.tables.formats.workbooks import workbook_table
from migrasim.tables.kinds import Kind
from migrasim.tables.layout.blocks import filled_down, with_labels_written_once
from migrasim.tables.layout.finding import table_in, with_all_headers
from migrasim.tables.layout.headers import is_number
from migrasim.tables.layout.levels import with_joined_levels_parted
from migrasim.tables.layout.publishers import check_no_rates, check_unit, in_usual_form
from migrasim.tables.layout.wide import (
    inferred_layout,
    inferred_levels,
    is_total_only,
    melted,
)
from migrasim.tables.meaning.cohorts import with_age_bands
from migrasim.tables.meaning.recognising import with_inferred_counts, with_inferred_roles
from migrasim.tables.meaning.roles import missing_column, missing_labels, missing_value, with_roles
from migrasim.tables.meaning.selecting import column_meant, selected
from migrasim.tables.meaning.spellings import padded, renamed, spelt_alike
from migrasim.tables.reading import MissingColumn, Reading, quoted, rows_named
from migrasim.tables.values import dates
from migrasim.tables.values.names import ROLES, direction, names_any, slug

Base = str | Path | None


def prepared(kind: Kind, base: Base, reading: Reading) -> Cells:
    return labelled(loaded(kind, base, reading), kind, reading)


def labelled(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    cells = with_all_headers(cells)
    if not len(cells):
        headers = quoted(*(column.header for column in cells.columns))
        raise reading.refusal(f"The table has no rows under its header ({headers}).")
    if reading.mapping.fill_down:
        cells = filled_down(cells)
    elif kind.numbers and not kind.has_attributes:
        cells = with_labels_written_once(cells, reading)
    cells = _long_form(in_usual_form(cells), kind, reading)
    _check_required(cells, kind, reading)
    if kind.has_attributes:
        cells = _with_attributes(cells, kind)
    cells = renamed(padded(cells, reading), reading)
    cells = spelt_alike(cells if kind.signed else _without_balances(cells, reading), kind, reading)
    check_unit(cells, reading)
    _report(cells, reading)
    cells = with_numbers(cells, kind, reading)
    check_no_rates(cells, reading)
    return cells


def _long_form(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    """The chosen rows, with a role for each column that is used and one row for each value."""
    mapping = reading.mapping
    if not kind.has_attributes:
        cells = with_joined_levels_parted(cells)
    wide = mapping.wide
    if not (wide or kind.label_suffices or {*kind.numbers} & {*mapping.columns}):
        wide = pivoted_by(mapping.file, kind) if isinstance(mapping.file, pd.DataFrame) else None
        wide = wide or inferred_levels(cells, kind)
    cells = with_roles(cells, wide, kind, reading)
    _check_has_header(cells, reading)
    cells = with_inferred_roles(cells, wide, kind, reading)
    wide = wide or inferred_layout(cells, kind)
    if not wide:
        cells = with_inferred_counts(cells, kind, reading)
    ages = cells.get("cohort")
    later = [key for key in mapping.where if wide and not column_meant(key, cells, reading)]
    cells = selected(cells, [key for key in mapping.where if key not in later], reading)
    if wide:
        cells = melted(cells, wide, kind, reading)
        ages = ages or cells.get("cohort")
        cells = selected(cells, later, reading)
    return with_age_bands(cells, ages, reading) if ages else cells


def _report(cells: Cells, reading: Reading) -> None:
    spread = reading.roles.copy()
    reading.roles.clear()
    for column in cells.columns:
        is_made = column.from_headers or (spread and column is cells.columns[-1])
        is_shown = (
            column.role not in reading.mapping.fixed if column.role else not column.empty().all()
        )
        if is_shown and not is_made:
            reading.roles[column.header] = column.role
    reading.roles |= spread
    reading.facts += [
        f"{column.role} from {quoted(column.header)}"
        for column in cells.columns
        if column.role and slug(column.role) != slug(column.header)
    ]
    if unused := [each.header for each in cells.columns if not (each.role or each.empty().all())]:
        reading.facts.append(f"not used: {quoted(*unused)}")


def _check_has_header(cells: Cells, reading: Reading) -> None:
    """Where columns go by number, a first row of data could pass for the header and be lost."""
    mapping = reading.mapping
    if mapping.header_row or isinstance(mapping.file, pd.DataFrame):
        return
    if any(names_any(column.header, ROLES) for column in cells.columns):
        return
    for column in cells.having(list(mapping.columns)):
        is_data = is_number(column.header) or dates.is_period(column.header)
        if is_data and mapping.columns[column.role] != column.header:
            raise reading.refusal(
                f"The header of the {column.role} is {quoted(column.header)}: it looks like data.",
                f"If the table has no header, {reading.option('header_row: 0')}; or else name the "
                "column by its header.",
            )


def _without_balances(cells: Cells, reading: Reading) -> Cells:
    if not (flow := cells.get("flow")) or not cells.get("count"):
        return cells
    net = flow.passing(lambda label: direction(label) == "net")
    if net.all() or not net.any():
        return cells
    reading.notice(f"Left out {rows_named(cells.rows[net])} of net migration.")
    return cells.without(net)


def _check_required(cells: Cells, kind: Kind, reading: Reading) -> None:
    numeric = [
        column.header
        for column in cells.columns
        if not column.role and is_total_only(cells, kind) and looks_numeric(column)
    ]
    hint = ""
    if len(numeric) > 1 and not kind.has_attributes:
        hint = (
            f"If {quoted(*numeric)} are nationalities, say `wide: nationality` (or place, cohort)."
        )
    if lacking := [role for role in kind.required if not cells.get(role)]:
        # A header that is really a row would give a person away.
        missing = missing_column if "person" in kind.keys else missing_labels
        faults = (
            (missing_value if role in kind.numbers else missing)(role, cells, reading, hint).faults[
                0
            ]
            for role in lacking
        )
        raise MissingColumn(*faults, role=lacking[0])
    if (
        hint
        and (totals := cells.having(kind.numbers))
        and not reading.mapping.columns.get(totals[0].role)
    ):
        reading.notice(f"Read only the column {quoted(totals[0].header)}. {hint}")


def _with_attributes(cells: Cells, kind: Kind) -> Cells:
    """Every other column is an attribute, called by its header in lower case."""
    taken = Counter(slug(column.role) for column in cells.columns)
    ignored = [role for role in kind.roles if not cells.get(role)]
    columns = []
    for column in cells.columns:
        if not (column.role or is_unnamed(column) or names_any(column.header, ignored)):
            role = column.header.lower()
            taken[slug(role)] += 1
            if taken[slug(role)] > 1:
                role += f" {taken[slug(role)]}"
            column = replace(column, role=role)
        columns.append(column)
    return cells.with_columns(columns)


def check_filled(columns: Sequence[Column], cells: Cells, reading: Reading) -> None:
    for column in columns:
        if (empty := column.empty()).any():
            raise reading.refusal(
                f"The {column.role} is missing: {quoted(column.header)} is empty in "
                f"{rows_named(cells.rows[empty])}.",
                f"Fill it in or, to repeat the one above, {reading.option('fill_down: true')}. "
                f"`where: {{{column.role}: {{not: ''}}}}` leaves such rows out.",
                cells.rows[empty.argmax()],
            )


def loaded(kind: Kind, base: Base, reading: Reading) -> Cells:
    return with_sdmx_metadata(_by_format(kind, base, reading), reading)


def _by_format(kind: Kind, base: Base, reading: Reading) -> Cells:
    if isinstance(reading.mapping.file, pd.DataFrame):
        return _without_empty_rows(frame_cells(reading.mapping.file), reading)
    data = file_bytes(base, reading)
    if is_workbook(data):
        return workbook_table(data, kind, reading)
    # Without a byte-order mark and the zeros of UTF-16, any text starts as ASCII would.
    start = data[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    if is_jsonstat(start, data):
        return jsonstat_cells(data, kind, reading)
    if reading.mapping.sheet:
        raise reading.refusal("The file is not a workbook.", "Remove `sheet` from its mapping.")
    if data.startswith(b"PAR1"):
        return _without_empty_rows(parquet_cells(data, reading), reading)
    if is_pcaxis(start):
        return pcaxis_cells(data, kind, reading)
    return table_in(delimited_cells(data, kind, reading), kind, reading)


def _without_empty_rows(cells: Cells, reading: Reading) -> Cells:
    empty = cells.filled() == 0
    if empty.any():
        reading.notice(f"Left out {rows_named(cells.rows[empty])} with nothing in any cell.")
    return cells.without(empty)
