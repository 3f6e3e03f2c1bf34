"""The capacities that a planner gives: one number, a mapping by place, or a table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.analysis.labelled import checked
from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed
from migrasim.model.dimensions import Labels
from migrasim.results.breakdown import Where
from migrasim.scenario.people.naming import aligned, known_labels
from migrasim.tables import Source, read_values

Capacity: TypeAlias = float | Mapping[str, float] | pd.Series | Source


@dataclass(frozen=True, eq=False)
class Capacities:
    keys: list[str]
    """What the rows are split by."""
    where: Where
    """The part of the run that the capacities are for."""
    table: pd.DataFrame
    notices: tuple[str, ...] = ()

    def of(self, cells: pd.DataFrame) -> Floats:
        """NaN for a cell that has none."""
        if len(self.table.columns) == 1:
            return np.full(len(cells), self.table["capacity"].iloc[0], float)
        return np.asarray(cells.merge(self.table, "left", on=self.keys)["capacity"], float)


def read_capacities(
    capacity: Capacity, labels: Labels, keys: list[str] | None, where: Where
) -> Capacities:
    """With no `keys`, the rows are those of the table, or else the places."""
    if isinstance(capacity, Real):
        table = pd.DataFrame({"capacity": [float(checked("The capacity", capacity))]})
        return Capacities(["place"] if keys is None else keys, where, table)
    frame, name, notices = _read(capacity, labels, keys)
    own = [key for key in frame.columns if key != "capacity"]
    if "place" in own:
        own = [key for key in own if key == "place" or key in labels.dimensions]
        frame = frame[[*own, "capacity"]].merge(labels.places[labels.place_keys], on="place")
    keys = own if keys is None else keys
    if lacking := [key for key in keys if key not in frame]:
        mend = "Add the column, or split by fewer keys."
        raise InputError(Fault(f"It gives no capacity by {listed(lacking)}.", name, mend=mend))
    frame = _chosen(frame, labels, where)
    if frame.empty:
        raise InputError(Fault("It has no capacity for the part that was chosen.", name))
    # People count only where the table has a capacity, also when its rows are summed.
    part = {**where, **{key: frame[key].unique().tolist() for key in own}}
    if not keys:
        return Capacities(keys, part, frame[["capacity"]].sum().to_frame().T, notices)
    return Capacities(keys, part, frame.groupby(keys, as_index=False)["capacity"].sum(), notices)


def _read(
    capacity: Capacity, labels: Labels, keys: list[str] | None
) -> tuple[pd.DataFrame, str, tuple[str, ...]]:
    if isinstance(capacity, Mapping) and "file" not in capacity:
        capacity = pd.Series(capacity)
    if isinstance(capacity, pd.Series):
        usual = _key_of(capacity.index, labels, keys or [])
        names = [name or usual for name in capacity.index.names]
        capacity = capacity.rename_axis(names).rename("capacity").reset_index()
    known = [*labels.dimensions, *(key for key in labels.place_keys if key != "name")]
    table = read_values(capacity, "capacity", known)
    frame = table.frame
    if "place" in frame:
        frame = frame.drop(columns=labels.place_keys[1:], errors="ignore")
        frame = frame.assign(place=_codes_for_names(frame["place"], labels))
    return aligned(replace(table, frame=frame), labels).frame, table.name, tuple(table.notices)


def _key_of(given: pd.Index, labels: Labels, keys: list[str]) -> str:
    """A mapping is by place, unless its labels are those of a key that the rows are split by."""
    known = (key for key in keys if key in (*labels.dimensions, *labels.place_keys))
    return next((key for key in known if given.isin(labels.of(key)).any()), "place")


def _codes_for_names(places: pd.Series, labels: Labels) -> pd.Series:
    if "name" not in labels.places:
        return places
    codes = labels.places.drop_duplicates("name", keep=False).set_index("name")["place"]
    return places.where(places.isin(labels.place_names), places.map(codes)).fillna(places)


def _chosen(frame: pd.DataFrame, labels: Labels, where: Where) -> pd.DataFrame:
    for key, given in where.items():
        if key in frame and key != "capacity":
            wanted = [given] if isinstance(given, str) else given
            chosen, unknown = known_labels(wanted, key, labels)
            if unknown:
                raise InputError(*unknown)
            frame = frame[frame[key].isin(chosen)]
    return frame
