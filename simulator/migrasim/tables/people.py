"""Tables that follow single people: registers and panels."""

import re
from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.tables.assembling import (
    attribute_columns,
    check_rows_remain,
    clean_frame,
    finished,
)
from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.columns.periods import bounds
from migrasim.tables.kinds import Kind
from migrasim.tables.preparing import Base, check_filled, prepared
from migrasim.tables.reading import Reading, counted, quoted, reading_of
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.values.numbers import WITHHELD

_REGISTER = Kind(
    keys=("person", "nationality", "place"),
    times=("start", "end"),
    others=("birth_year", "death_year"),
    required=("person", "start", "end", "place"),
)
_PANEL = Kind(("person", "place"), (), ("year",), (), ("person", "year", "place"), True)
_UNKNOWN = rf"{WITHHELD}|^(-|nan|nat|none|unknown)$"
_PLACEHOLDER_YEARS = r"|^(-\d+|0+|1|999|9999|1[0-7]\d\d)(\.0)?$|^(000[01]|9999)-"
# A mark that passed for a place would make two moves of each gap.
_NO_PLACE = r"^(\.{1,3}|-+|-[1-9]\d?|[?*:]|n/a|nan|null|missing|unknown)$"
_STILL_OPEN = r"|^(9999|2999)-|[./-](9999|2999)$|^99991231$|^(ongoing|open|present|current)$"


def read_register(source: Source, *, base: Base = None) -> Table:
    """Read a population register with one row for each stay. Stays are not checked for overlaps.

    Args:
        source: A path, a table mapping or a DataFrame.
        base: The folder from which a relative path starts.

    Returns:
        `person`, `start`, `end` (NaT while the stay lasts), `nationality` ("" if unknown),
        `birth_year` (NaN if unknown), `place` and, if the table has it, `death_year`.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"person": [1], "start": "2020-03-01", "end": "", "place": "Graz"})
        >>> read_register(rows).frame["place"].tolist()
        ['Graz']
    """
    with reading_of(source) as reading:
        cells = prepared(_REGISTER, base, reading)
        check_filled(cells.having(["person", "start", "place"]), cells, reading)
        for role in ("nationality", "birth_year"):
            if not cells.get(role):
                reading.notice(f"There is no column '{role}', so it is unknown for everybody.")
                unknown = replace(Column.constant(role, "", len(cells)), role=role)
                cells = cells.with_columns([*cells.columns, unknown])
        ends = _emptied(cells["end"], _UNKNOWN + _STILL_OPEN, "stays that last", reading)
        (start, _), (_, end) = bounds([cells["start"], ends], cells, reading)
        data = {
            "person": cells["person"].strings(),
            "start": start,
            "end": end,
            "nationality": cells["nationality"].strings(),
            "birth_year": _years(cells["birth_year"], cells, reading),
            "place": cells["place"].strings(),
        }
        if deaths := cells.get("death_year"):
            data["death_year"] = _years(deaths, cells, reading)
        return finished(clean_frame(data, cells), reading)


def read_panel(source: Source, *, base: Base = None) -> Table:
    """Read a panel with one row for each person and year. Years without a place are left out.

    Args:
        source: A path, a table mapping or a DataFrame.
        base: The folder from which a relative path starts.

    Returns:
        `person`, `year` and `place`, then the other columns as text.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"person": 1, "year": [2020, 2021], "place": ["Graz", "Linz"]})
        >>> read_panel(rows).frame["year"].tolist()
        [2020, 2021]
    """
    with reading_of(source) as reading:
        cells = prepared(_PANEL, base, reading)
        place = cells["place"]
        if place.matching("^NA$").any() and not place.matching("^[A-Z]{2}$").all():
            mend = reading.option("withheld: [NA]")
            reading.notice(f"Read 'NA' as a place. If it stands for none, {mend}.")
        if (unseen := _emptied(place, _NO_PLACE, "no place", reading).empty()).any():
            reading.notice(f"Left out {counted(int(unseen.sum()), 'year')} without a place.")
            cells = cells.without(unseen)
        check_rows_remain(cells, reading)
        check_filled(cells.having(["person", "year"]), cells, reading)
        year = cells["year"]
        if year.matching(r"^\d{1,4}$").all():
            years = np.array([int(text) for text in year.distinct()])[year.codes]
        else:
            years = _years_of(year, cells, reading)
        data = {
            "person": cells["person"].strings(),
            "year": years.astype(np.int64),
            "place": cells["place"].strings(),
        }
        return finished(clean_frame(data | attribute_columns(cells, _PANEL), cells), reading)


def _emptied(column: Column, marks: str, meaning: str, reading: Reading) -> Column:
    """The column without the marks that stand for nothing."""
    column = column.as_text()
    pattern = "|".join(
        [marks, *(f"^{re.escape(mark)}$" for mark in reading.mapping.withheld if mark)]
    )
    if not (marked := column.matching(pattern)).any():
        return column
    found = column.take(marked).distinct()
    reading.notice(
        f"Read {quoted(*found)} in {counted(int(marked.sum()), 'cell')} of "
        f"{quoted(column.header)} as {meaning}."
    )
    gone = set(found)
    return column.respelt(text_array(["" if text in gone else text for text in column.distinct()]))


def _years(column: Column, cells: Cells, reading: Reading) -> Floats:
    return _years_of(
        _emptied(column, _UNKNOWN + _PLACEHOLDER_YEARS, "unknown", reading), cells, reading
    )


def _years_of(column: Column, cells: Cells, reading: Reading) -> Floats:
    ((first, _),) = bounds([column], cells, reading, years_only=True)
    return np.where(np.isnat(first), np.nan, first.astype("datetime64[Y]").astype(float) + 1970)
