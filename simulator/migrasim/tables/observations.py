"""Observed values of a run's measures, to which a scenario is calibrated."""

import re
from collections.abc import Sequence

import numpy as np

from migrasim.exceptions import suggest
from migrasim.tables.assembling import check_rows_remain, clean_frame, finished
from migrasim.tables.cells import Column, group_numbers
from migrasim.tables.columns.counts import withheld_cells
from migrasim.tables.columns.periods import period_roles, periods
from migrasim.tables.meaning.merging import check_unique
from migrasim.tables.preparing import check_filled, prepared
from migrasim.tables.reading import REFERENCE_TIMES, Kind, Reading, quoted, reading_of
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.values.labels import GRAND

_REMARKS = r"(?i)replicate|unit|(source|note|comment|remark)s?"
_HEAD_COUNT = r"(?i)^(|people|persons?|personen|number|count|nr|per|events?)$"


def read_observations(source: Source, keys: Sequence[str]) -> Table:
    """Read `measure` and `value`, by any of the keys, with each row's `start` and `end` if dated.

    Each row stands for itself, so totals are kept. An empty label or a total comes back as "".
    """
    times = tuple(role for role in REFERENCE_TIMES if role not in keys)
    needed = ("measure", "value")
    kind = Kind(("measure", *keys), ("value",), times, required=needed, signed=True)
    with reading_of(source) as reading:
        cells = prepared(kind, None, reading)
        for each in cells.columns:
            names_places = each.header.lower() == "name" and cells.get("place") is not None
            is_remark = names_places or re.fullmatch(_REMARKS, each.header)
            if each.header.lower() == "unit" and not each.role:
                _check_units(each, reading)
            if not (each.role or each.empty().all() or is_remark):
                problem = f"The scenario has no key {quoted(each.header)}."
                mend = f"Rename or remove that column. {suggest(each.header, kind.roles)}"
                raise reading.refusal(problem, mend)
        cells = cells.without(withheld_cells(cells["value"], cells, "left out", reading))
        check_rows_remain(cells, reading)
        dated = cells.having(period_roles(cells, reading))
        check_filled([cells["measure"], *dated], cells, reading)
        data = {}
        if dated:
            data["start"], data["end"] = periods(cells, reading, by_spacing=False)
        labels = cells.having(kind.keys)
        rows = group_numbers([each.codes for each in (*dated, *labels)], len(cells))
        check_unique(rows, [*dated, *labels], [], cells, reading)
        for each in labels:
            data[each.role] = np.where(each.matching(GRAND), "", np.asarray(each.strings(), object))
        return finished(clean_frame(data | {"value": cells["value"].floats()}, cells), reading)


def _check_units(units: Column, reading: Reading) -> None:
    """Refuse values in thousands or percent, which would be taken for numbers of people."""
    if not (is_count := units.matching(_HEAD_COUNT)).all():
        problem = f"The unit {quoted(units.at(is_count.argmin()))} is not known to count people."
        raise reading.refusal(problem, "Give numbers of people, and remove that column.")
