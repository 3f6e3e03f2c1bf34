"""Capacities: the most people that each place may hold, year by year."""

from dataclasses import replace
from functools import partial

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.model.model import UNLIMITED
from migrasim.model.rates import DAY, PLACE, STRATUM
from migrasim.model.transitions import Ceiling
from migrasim.scenario.blocks.processes import Capacity
from migrasim.scenario.people.selection import select
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.schedules import schedule_of
from migrasim.scenario.text.document import Key
from migrasim.tables import TableSource, read_values


def capacity_limits(setting: Setting, block: Capacity) -> tuple[Ints | None, tuple[Ceiling, ...]]:
    """Return the limits on all residents, shaped (years, places), or else those on some strata."""
    strata = setting.strata
    groups, _ = select(setting, ("capacity", "where"), block.where, list(strata.frame))
    chosen = groups[strata.group_of[:, 0]]
    of_stratum: Ints = np.zeros(len(strata), np.int64)
    if isinstance(block.limit, str):
        years = len(setting.calendar.year_names)
        given: Floats = np.tile(_from_places(setting, block.limit), (1, years, 1))
    else:
        keys = [key for key in setting.inputs.settings.attributes if key != "sex"]
        given, of_stratum = _from_table(setting, ("capacity", "limit"), block.limit, keys)
    ceilings = [Ceiling(_whole(each), chosen & (of_stratum == at)) for at, each in enumerate(given)]
    for ceiling in ceilings:
        _check_stock(setting, ceiling)
    if len(ceilings) == 1 and chosen.all():
        return ceilings[0].limits, ()
    return None, tuple(each for each in ceilings if (each.limits < UNLIMITED).any())


def shock_ceiling(setting: Setting, key: Key, source: TableSource) -> Ceiling:
    """Return the limits on the people of one shock."""
    return Ceiling(_whole(_from_table(setting, key, source, [])[0][0]))


def _whole(limits: Floats) -> Ints:
    return np.minimum(np.nan_to_num(limits, nan=UNLIMITED), UNLIMITED).astype(np.int64)


def _check_stock(setting: Setting, ceiling: Ceiling) -> None:
    """Refuse limits that the people of the first morning already pass."""
    residents = setting.stock[setting.strata.group_of[ceiling.strata].ravel()].sum(axis=0)
    names, limits = setting.labels.place_names, ceiling.limits[0]
    over = [
        f"{names[at]} ({residents[at]:,} of {limits[at]:,})"
        for at in np.flatnonzero(residents > limits)
    ]
    if over:
        problem = f"The stock is already past its limit in {listed(over, 5)}."
        mend = "A limit counts all residents, not free room. Raise it, or leave it empty."
        raise InputError(Fault(problem, mend=mend))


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


def _from_table(
    setting: Setting, key: Key, source: TableSource, attributes: list[str]
) -> tuple[Floats, Ints]:
    """Return a table's limits, shaped (its labels, years, places), and each stratum's label."""
    keys = ["place", "year", *attributes]
    reader = partial(read_values, value="limit", keys=keys, additive=False, keep_unknown=True)
    table = setting.inputs.read(key, source, reader)
    if "place" not in table.frame and len(setting.labels.places) > 1:
        raise InputError(Fault("It names no places.", table.name, mend="Add a column `place`."))
    table = replace(table, frame=table.frame.fillna({"limit": UNLIMITED}))
    layer = schedule_of(setting, table, "limit", are_counts=False).layer
    first_days = np.unique(setting.calendar.year_of_day, return_index=True)[1]
    limits = layer.values[:, 0, 0][:, layer.codes[PLACE]][..., layer.codes[DAY][first_days]]
    return limits.transpose(0, 2, 1), layer.code(STRATUM, len(setting.strata))
