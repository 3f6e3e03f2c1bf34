"""Counts of a population by date, and the components of its change."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from migrasim.tables.assembling import detail_rows, finished, frame_by_keys
from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.count_dates import count_dates
from migrasim.tables.columns.periods import check_overlaps, periods
from migrasim.tables.columns.unknown import known_counts
from migrasim.tables.kinds import REFERENCE_TIMES, TIMES, Kind
from migrasim.tables.layout.demographic import find_components, infer_settings, with_groups_found
from migrasim.tables.preparing import Base, check_filled, labelled, loaded
from migrasim.tables.questions import Answer, setting_text
from migrasim.tables.reading import Reading, quoted, reading_of
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.values.components import COMPONENTS, DERIVED, component_of, is_abroad
from migrasim.tables.values.labels import REMAINDER, names_a_total
from migrasim.tables.values.sexes import sex_of

_KEYS = ("place", "nationality", "cohort", "sex")
_POPULATION = Kind(_KEYS, ("count",), (*REFERENCE_TIMES, "day"), required=("count",))
_COMPONENTS = Kind(_KEYS, ("count",), TIMES, ("flow",), ("flow", "count"), signed=True)
_ONE_COMPONENT = replace(_COMPONENTS, others=())
_OF_WHICH = {"arrivals": "moves_in", "exits": "moves_out"}


def read_population(source: Source, *, base: Base = None) -> Table:
    """Read counts of residents by date. A count of 31 December is dated 1 January.

    Args:
        source: A path, a table mapping or a DataFrame.
        base: The folder from which a relative path starts.

    Returns:
        `date`, any of `place`, `nationality`, `cohort` and `sex`, and `count` (NaN if unknown).

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"date": ["2022-12-31", "2023-12-31"], "count": [950, 980]})
        >>> read_population(rows).frame["date"].dt.year.tolist()
        [2023, 2024]
    """
    with reading_of(source) as reading:
        # The day of the count dates no row, and the years may still stand across the columns.
        fixed = dict(reading.mapping.fixed)
        day = (fixed.pop("day"), fixed.pop("month")) if {"day", "month"} <= {*fixed} else None
        infer_settings(reading, fixed=fixed)
        cells = with_groups_found(loaded(_POPULATION, base, reading), reading)
        cells = detail_rows(labelled(cells, _POPULATION, reading), _POPULATION, True, True, reading)
        cells, days = count_dates(_with_sexes(cells, reading), day, reading)
        return finished(_counts({"date": days}, cells, _POPULATION, reading), reading)


def read_components(source: Source, *, base: Base = None) -> Table:
    """Read births, deaths, migration and other components of population change.

    Args:
        source: A path, a table mapping or a DataFrame.
        base: The folder from which a relative path starts.

    Returns:
        `start`, `end` (inclusive), `flow`, any keys of a population, and `count` (NaN if unknown).
        A key that only other flows have is "". Only an `adjustment` can be negative.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"year": [2023], "births": 12, "deaths": 9})
        >>> sorted(read_components(rows).frame["flow"])
        ['births', 'deaths']
    """
    with reading_of(source) as reading:
        cells = loaded(_COMPONENTS, base, reading)
        find_components(cells, reading)
        cells = labelled(cells, _COMPONENTS, reading)
        if np.isnan(cells["count"].floats()).all():
            raise reading.refusal("Every count is withheld or empty.")
        flow = cells["flow"].as_text()
        frames = [
            _component(name, cells.take(flow.passing(labels.__contains__)), reading)
            for name, labels in _labels_by_component(flow, cells, reading).items()
        ]
        frame = pd.concat(frames).sort_index(kind="stable")
        keys = [key for key in _KEYS if key in frame]
        frame = frame[["start", "end", "flow", *keys, "count"]].fillna(dict.fromkeys(keys, ""))
        reading.facts = list(dict.fromkeys(reading.facts))
        return finished(frame, reading)


def _counts(period: dict[str, Any], cells: Cells, kind: Kind, reading: Reading) -> pd.DataFrame:
    counts = cells["count"].floats()
    # One flow among others may be unknown throughout.
    if not (kind.signed and np.isnan(counts).all()):
        counts = known_counts(cells["count"], cells, kind, reading)
    return frame_by_keys(period, {"count": counts}, cells, kind, True, reading)


def _with_sexes(cells: Cells, reading: Reading) -> Cells:
    if not (column := cells.get("sex")):
        return cells
    labels = column.as_text().distinct()
    if REMAINDER in labels:
        reading.notice("Summed over the sexes, which fall short of their total.")
        return cells.with_column(column, replace(column, role=""))
    if strange := [label for label in labels if not sex_of(label)]:
        setting = setting_text({"labels": {"sex": {strange[0]: "female"}}})
        raise reading.refusal(
            f"{quoted(*strange)} in {quoted(column.header)} is neither female nor male.",
            f"To count it with one of them, {reading.option(setting)} (or male); to sum over the "
            "sexes, say `columns: {sex: none}`.",
            cells.rows[column.passing(strange[0].__eq__).argmax()],
        )
    if {"1", "2"} <= {*labels}:
        reading.facts.append("sex 1 as male and 2 as female")
    return cells.with_column(column, column.as_text().relabelled(map(str, map(sex_of, labels))))


def _labels_by_component(flow: Column, cells: Cells, reading: Reading) -> dict[str, list[str]]:
    check_filled([flow], cells, reading)
    found: dict[str, list[str]] = {}
    for label in flow.distinct():
        found.setdefault(component_of(label) or "", []).append(label)
    derived = found.pop(DERIVED, [])
    if strange := found.get("") or (not found and derived):
        setting = setting_text(_without(strange))
        renaming = setting_text({"labels": {"flow": {strange[0]: "adjustment"}}})
        raise reading.refusal(
            f"{quoted(*strange)} is none of the components: {', '.join(COMPONENTS)}.",
            f"To leave it out, {reading.option(setting)}; or say which it is, as in `{renaming}`.",
            cells.rows[flow.passing(strange[0].__eq__).argmax()],
        )
    if derived:
        reading.notice(f"Left out {quoted(*derived)}: balances, rates and residents are no flows.")
    for name, labels in found.items():
        if len(labels) > 1 and name != "adjustment":
            problem = f"{quoted(*labels)} all seem to be {name}, and one may hold the others."
            raise reading.question(problem, _one_or_all(name, labels, cells))
        if _OF_WHICH.get(name) in found and names_a_total(labels[0]) and not is_abroad(labels[0]):
            raise reading.question(
                f"{quoted(labels[0])} may hold {quoted(*found[_OF_WHICH[name]])}.",
                [
                    Answer("all of them as one", None, _without(found[_OF_WHICH[name]])),
                    Answer("two separate flows", None, {"labels": {"flow": {labels[0]: name}}}),
                ],
            )
        if labels != [name]:
            reading.facts.append(f"{name} from {quoted(*labels)}")
    return found


def _without(labels: list[str]) -> dict[str, Any]:
    return {"where": {"flow": {"not": labels}}}


def _one_or_all(name: str, labels: list[str], cells: Cells) -> list[Answer]:
    counts = np.nan_to_num(cells["count"].floats())
    sums = {label: counts[cells["flow"].passing(label.__eq__)].sum() for label in labels}
    answers = [
        Answer(quoted(label), size, _without([x for x in labels if x != label]))
        for label, size in sums.items()
    ]
    together = {"labels": {"flow": dict.fromkeys(labels, name)}}
    return [*answers, Answer("their sum", sum(sums.values()), together)]


def _component(name: str, cells: Cells, reading: Reading) -> pd.DataFrame:
    """Each flow is a table of its own, as births may have an age that exits lack."""
    count = cells["count"]
    if name != "adjustment" and (negative := count.floats() < 0).any():
        raise reading.refusal(
            f"{quoted(count.at(negative.argmax()))} is negative, which {name} cannot be.",
            "Correct it. Only an adjustment has a sign.",
            cells.rows[negative.argmax()],
        )
    cells = cells.with_columns(
        replace(column, role="", header="component") if column.role == "flow" else column
        for column in cells.columns
        if not (column.role in _KEYS and column.empty().all())
    )
    cells = _with_sexes(detail_rows(cells, _ONE_COMPONENT, True, True, reading), reading)
    start, end = periods(cells, reading, by_spacing=True)
    check_overlaps(start, end, np.zeros(len(cells), int), cells, reading)
    return _counts({"start": start, "end": end}, cells, _ONE_COMPONENT, reading).assign(flow=name)
