"""The steps that all readers share: from a source to labelled cells with their numbers."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from migrasim.tables.cells import Cells, Columns
from migrasim.tables.columns.counts import is_unnamed, looks_numeric, with_numbers
from migrasim.tables.formats.delimited import delimited_cells
from migrasim.tables.formats.files import file_bytes, is_workbook
from migrasim.tables.formats.frames import frame_cells, parquet_cells, pivoted_by
from migrasim.tables.formats.jsonstat import is_jsonstat, jsonstat_cells
from migrasim.tables.formats.pcaxis import is_pcaxis, pcaxis_cells
from migrasim.tables.formats.sdmx import with_sdmx_metadata
from migrasim.tables.formats.workbooks import workbook_table
from migrasim.tables.layout import finding
from migrasim.tables.layout import wide as layouts
from migrasim.tables.layout.headers import is_number
from migrasim.tables.layout.publishers import check_no_rates, check_unit, in_usual_form
from migrasim.tables.meaning import recognising
from migrasim.tables.meaning.cohorts import with_age_bands
from migrasim.tables.meaning.merging import with_one_measure
from migrasim.tables.meaning.roles import missing_column, missing_labels, missing_value, with_roles
from migrasim.tables.meaning.selecting import column_meant, padded, renamed, selected, spelt_alike
from migrasim.tables.reading import Kind, MissingColumn, Reading, offer, quoted, rows_named
from migrasim.tables.values import dates
from migrasim.tables.values.names import ROLES, direction, names_any, slug

Base = str | Path | None


def prepared(kind: Kind, base: Base, reading: Reading) -> Cells:
    return labelled(loaded(kind, base, reading), kind, reading)


def labelled(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    cells = finding.with_all_headers(cells)
    if not len(cells):
        headers = quoted(*(column.header for column in cells.columns))
        raise reading.refusal(f"The table has no rows under its header ({headers}).")
    if reading.mapping.fill_down:
        cells = finding.filled_down(cells)
    elif kind.numbers and not kind.has_attributes:
        cells = finding.with_labels_written_once(cells, reading)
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
        cells = layouts.with_joined_levels_parted(cells, kind.is_demographic)
    wide = mapping.wide
    if not (wide or kind.label_suffices or {*kind.numbers} & {*mapping.columns}):
        wide = pivoted_by(mapping.file, kind) if isinstance(mapping.file, pd.DataFrame) else None
        wide = wide or layouts.inferred_levels(cells, kind)
    cells = with_roles(cells, wide, kind, reading)
    _check_has_header(cells, reading)
    cells = recognising.with_inferred_roles(cells, wide, kind, reading)
    wide = wide or layouts.inferred_layout(cells, kind)
    if not wide:
        cells = recognising.with_inferred_counts(cells, kind, reading)
    ages = cells.get("cohort")
    later = [key for key in mapping.where if wide and not column_meant(key, cells, reading)]
    cells = selected(cells, [key for key in mapping.where if key not in later], reading)
    if wide:
        cells = layouts.melted(cells, wide, kind, reading)
        ages = ages or cells.get("cohort")
        cells = selected(cells, later, reading)
        if kind.is_demographic and not cells.get("place") and "place" not in mapping.columns:
            cells = recognising.with_likely_places(cells, reading)
    if kind.counts_residents:
        cells = with_one_measure(cells, reading)
    # What all rows share describes the table, as a title does.
    shared = [each for each in cells.unused if len(each.texts) == 1 < len(cells)]
    reading.remarks[:0] = [each.at(0) for each in shared if not looks_numeric(each)]
    return with_age_bands(cells, ages, reading) if ages else cells


def _report(cells: Cells, reading: Reading) -> None:
    spread = reading.roles.copy()
    reading.roles.clear()
    for column in cells.columns:
        is_made = column.from_headers or (spread and column is cells.columns[-1])
        is_shown = column.role or not column.empty().all()
        if is_shown and not is_made and column.role not in reading.mapping.fixed:
            reading.roles[column.header] = column.role
    reading.roles |= spread
    renamings = [e for e in cells.columns if e.role and slug(e.role) != slug(e.header)]
    reading.facts += [f"{column.role} from {quoted(column.header)}" for column in renamings]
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
            header = f"The header of the {column.role} is {quoted(column.header)}"
            problem = f"{header}: it looks like data. If it is not, name the column by its header."
            raise reading.question(problem, [offer("a table without a header", header_row=0)])


def _without_balances(cells: Cells, reading: Reading) -> Cells:
    if not (flow := cells.get("flow")) or not cells.get("count"):
        return cells
    net = flow.passing(lambda label: direction(label) == "net")
    if net.all() or not net.any():
        return cells
    reading.notice(f"Left out {rows_named(cells.rows[net])} of net migration.")
    return cells.without(net)


def _check_required(cells: Cells, kind: Kind, reading: Reading) -> None:
    if lacking := [role for role in kind.required if not cells.get(role)]:
        # A header that is really a row would give a person away.
        missing = missing_column if "person" in kind.keys else missing_labels
        asking = [(role, missing_value if role in kind.numbers else missing) for role in lacking]
        errors = [ask(role, cells, reading) for role, ask in asking]
        raise MissingColumn(*(error.faults[0] for error in errors), role=lacking[0])
    totals = [e for e in cells.having(kind.numbers) if e.role not in reading.mapping.columns]
    if totals and layouts.is_total_only(cells, kind) and not kind.has_attributes:
        numeric = [column.header for column in cells.unused if looks_numeric(column)]
        hint = f"If {quoted(*numeric)} are nationalities or places, say so with `wide`."
        if len(numeric) > 1:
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


def check_filled(columns: Columns, cells: Cells, reading: Reading) -> None:
    for column in columns:
        if (empty := column.empty()).any():
            problem = f"The {column.role} is missing: {quoted(column.header)} is empty in "
            others = offer("the other rows", where={column.role: {"not": [""]}})
            answers, rows = [offer("the label above", fill_down=True), others], cells.rows[empty]
            raise reading.question(f"{problem}{rows_named(rows)}.", answers, rows[0])


def loaded(kind: Kind, base: Base, reading: Reading) -> Cells:
    return with_sdmx_metadata(_by_format(kind, base, reading), reading)


def _by_format(kind: Kind, base: Base, reading: Reading) -> Cells:
    if isinstance(reading.mapping.file, pd.DataFrame):
        return _without_empty_rows(frame_cells(reading.mapping.file), reading)
    data = reading.once("bytes", lambda: file_bytes(base, reading))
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
    key = reading.mapping.separator, reading.mapping.encoding
    grid = reading.once(key, lambda: delimited_cells(data, kind, reading))
    return finding.table_in(grid, kind, reading)


def _without_empty_rows(cells: Cells, reading: Reading) -> Cells:
    empty = cells.filled() == 0
    if empty.any():
        reading.notice(f"Left out {rows_named(cells.rows[empty])} with nothing in any cell.")
    return cells.without(empty)
