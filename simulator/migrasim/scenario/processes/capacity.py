"""Capacities: the most people that each place may hold, year by year."""

from dataclasses import replace
from functools import partial

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.model.model import UNLIMITED
from migrasim.model.rates import DAY, PLACE
from migrasim.scenario.blocks.processes import Capacity
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.schedules import schedule_of
from migrasim.tables import TableSource, read_values


def capacity_limits(setting: Setting, block: Capacity) -> Ints:
    """Return the most residents of each place, shaped (years, places)."""
    if isinstance(block.limit, str):
        years = len(setting.calendar.year_names)
        given: Floats = np.tile(_from_places(setting, block.limit), (years, 1))
    else:
        given = _from_table(setting, block.limit)
    limits = np.minimum(np.nan_to_num(given, nan=UNLIMITED), UNLIMITED).astype(np.int64)
    residents, names = setting.stock.sum(axis=0), setting.labels.place_names
    over = [
        f"{names[at]} ({residents[at]:,} of {limits[0, at]:,})"
        for at in np.flatnonzero(residents > limits[0])
    ]
    if over:
        problem = f"The stock is already past its limit in {listed(over, 5)}."
        mend = "A limit counts all residents, not free room. Raise it, or leave it empty."
        raise InputError(Fault(problem, mend=mend))
    return limits


def _from_places(setting: Setting, name: str) -> Floats:
    """Return the limits in a column of the table of places, with NaN where it is empty."""
    places, settings = setting.labels.places, setting.inputs.settings
    if name.lower() not in places or name.lower() == "place":
        mend = suggest(name, places.columns[1:]) or "Give a table with `place` and `limit`."
        raise InputError(Fault(f"The places have no column '{name}'.", mend=mend))
    table = setting.amounts.places
    assert table is not None
    frame = places[["place"]].assign(limit=places[name.lower()])
    frame = frame[frame["limit"].notna() & (frame["limit"] != "")]
    if frame["limit"].dtype.kind != "f" and len(frame):
        # An attribute of places is text, which may have a thousands mark.
        try:
            source = {"file": frame, "decimal": getattr(settings.places, "decimal", None)}
            frame = read_values(source, "limit", ["place"], additive=False).frame
        except InputError as error:
            faults = (
                replace(each, file=table.name, where=f"column '{name}'") for each in error.faults
            )
            raise InputError(*faults) from None
    return np.asarray(frame.set_index("place")["limit"].reindex(places["place"]), float)


def _from_table(setting: Setting, source: TableSource) -> Floats:
    """Return the limits in a table by place and year, shaped (years, places)."""
    keys = ["place", "year"]
    reader = partial(read_values, value="limit", keys=keys, additive=False, keep_unknown=True)
    table = setting.inputs.read(("capacity", "limit"), source, reader)
    if "place" not in table.frame and len(setting.labels.places) > 1:
        raise InputError(Fault("It names no places.", table.name, mend="Add a column `place`."))
    table = replace(table, frame=table.frame.fillna({"limit": UNLIMITED}))
    layer = schedule_of(setting, table, "limit", are_counts=False).layer
    first_days = np.unique(setting.calendar.year_of_day, return_index=True)[1]
    return layer.values[0, 0, 0][layer.codes[PLACE]][:, layer.codes[DAY][first_days]].T
