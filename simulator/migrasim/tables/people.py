"""Tables that follow single people: registers and panels."""

import re
from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.tables.assembling import attribute_columns, check_rows_remain, clean_frame, finished
from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.columns.periods import bounds
from migrasim.tables.preparing import Base, check_filled, prepared
from migrasim.tables.reading import Kind, Reading, counted, quoted
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.trials import read_by_trial
from migrasim.tables.values.numbers import WITHHELD

_KEYS, _YEARS = ("person", "nationality", "place"), ("birth_year", "death_year")
_REGISTER = Kind(_KEYS, (), ("start", "end"), _YEARS, ("person", "start", "end", "place"))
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

    def reader(reading: Reading) -> Table:
        cells = prepared(_REGISTER, base, reading)
        check_filled(cells.having(["person", "start", "place"]), cells, reading)
        for role in ("nationality", "birth_year"):
            if not cells.get(role):
                reading.notice(f"There is no column '{role}', so it is unknown for everybody.")
                unknown = replace(Column.constant(role, "", len(cells)), role=role)
                cells = cells.with_columns([*cells.columns, unknown])
        ends = _emptied(cells["end"], _UNKNOWN + _STILL_OPEN, "stays that last", reading)
        (start, _), (_, end) = bounds([cells["start"], ends], cells, reading)
        person, nationality, place = (cells[role].strings() for role in _KEYS)
        data = {"person": person, "start": start, "end": end, "nationality": nationality}
        data |= {"birth_year": _years(cells["birth_year"], cells, reading), "place": place}
        if deaths := cells.get("death_year"):
            data["death_year"] = _years(deaths, cells, reading)
        return finished(clean_frame(data, cells), reading)

    return read_by_trial(source, reader)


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

    def reader(reading: Reading) -> Table:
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
        person, where = cells["person"].strings(), cells["place"].strings()
        data = {"person": person, "year": years.astype(np.int64), "place": where}
        return finished(clean_frame(data | attribute_columns(cells, _PANEL), cells), reading)

    return read_by_trial(source, reader)


def _emptied(column: Column, marks: str, meaning: str, reading: Reading) -> Column:
    """The column without the marks that stand for nothing."""
    column = column.as_text()
    pattern = "|".join([marks, *(f"^{re.escape(e)}$" for e in reading.mapping.withheld if e)])
    if not (marked := column.matching(pattern)).any():
        return column
    found = column.take(marked).distinct()
    where = f"{counted(int(marked.sum()), 'cell')} of {quoted(column.header)}"
    reading.notice(f"Read {quoted(*found)} in {where} as {meaning}.")
    gone = set(found)
    return column.respelt(text_array(["" if text in gone else text for text in column.distinct()]))


def _years(column: Column, cells: Cells, reading: Reading) -> Floats:
    known = _emptied(column, _UNKNOWN + _PLACEHOLDER_YEARS, "unknown", reading)
    return _years_of(known, cells, reading)


def _years_of(column: Column, cells: Cells, reading: Reading) -> Floats:
    ((first, _),) = bounds([column], cells, reading, years_only=True)
    return np.where(np.isnat(first), np.nan, first.astype("datetime64[Y]").astype(float) + 1970)
