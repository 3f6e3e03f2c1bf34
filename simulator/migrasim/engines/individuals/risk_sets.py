"""Risk sets: the residents who fit each row of a table of counts, so that one can be drawn.

People are added as they come, and removed when a draw finds them gone. Only ageing into a row waits
for the set to be rebuilt: every day among 500 people, and monthly at the latest.
"""

from typing import Any, NamedTuple

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import RunState, cell_of, value_of
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw

ROW = np.dtype([("start", np.int64), ("size", np.int32), ("capacity", np.int32)])
HEADER = np.dtype([("taken", np.int64), ("good_until", np.int64)])

_PEOPLE_A_DAY = 500
_LONGEST_WAIT = 30


class RiskSets(NamedTuple):
    """The slots of the members of each row of each risk set."""

    headers: Records  # for each risk set; `good_until` is 0 before it is first written
    rows: Records
    members: Ints  # (risk sets, room)


@inlined
def row_of(model: PackedModel, entity: Any, risk_set: int, day: int) -> int:
    """Return the subgroup of a risk set that the person `entity` is in on `day`, or NONE.

    `risk_set` numbers a division of residents, by age, stratum or place, from which the people for
    events are drawn. Those who have left are in no subgroup.
    """
    if entity["place"] == NONE or entity["is_abroad"]:
        return NONE
    cell = cell_of(model, entity, int64(entity["place"]), day)
    row = int64(value_of(model, int64(model.risk_sets[risk_set]["layer"]), cell))
    return NONE if row == NONE else model.risk_sets[risk_set]["first_row"] + row


@inlined
def draw_member(
    model: PackedModel,
    state: RunState,
    risk_sets: RiskSets,
    risk_set: int,
    row: int,
    day: int,
    bits: np.uint64,
) -> int:
    """Return the index of a person drawn uniformly from those eligible for an event, or NONE.

    They are subgroup `row` of the risk set numbered `risk_set`, and `bits` is the random number.
    Lists that are out of date on `day` are rebuilt, and people who no longer fit are dropped.
    """
    if day >= risk_sets.headers[risk_set]["good_until"]:
        _rebuild(model, state, risk_sets, risk_set, day)
    listed, members = risk_sets.rows[row], risk_sets.members[risk_set]
    while listed["size"] > 0:
        at = listed["start"] + below(bits, int64(listed["size"]))
        slot = int64(members[at])
        if row_of(model, state.entities[slot], risk_set, day) == row:
            return slot
        listed["size"] -= 1
        members[at] = members[listed["start"] + listed["size"]]
        bits = draw(bits, 0)
    return NONE


@inlined
def add_member(
    model: PackedModel,
    state: RunState,
    risk_sets: RiskSets,
    risk_set: int,
    slot: int,
    row: int,
) -> bool:
    """List the person at index `slot` among those eligible for an event.

    The list is subgroup `row` of the risk set numbered `risk_set`, and is doubled if it is full.
    Return True, or False if there is no space for that.
    """
    header, listed, members = (
        risk_sets.headers[risk_set],
        risk_sets.rows[row],
        risk_sets.members[risk_set],
    )
    if listed["size"] == listed["capacity"]:
        listed["capacity"] = 2 * listed["size"] + 2
        if header["taken"] + listed["capacity"] > len(members):
            return False
        for at in range(listed["size"]):
            members[header["taken"] + at] = members[listed["start"] + at]
        listed["start"] = header["taken"]
        header["taken"] += listed["capacity"]
    members[listed["start"] + listed["size"]] = slot
    listed["size"] += 1
    return True


@inlined
def _rebuild(
    model: PackedModel, state: RunState, risk_sets: RiskSets, risk_set: int, day: int
) -> None:
    """List anew who is eligible for an event on `day`, by sorting all residents into subgroups.

    It rewrites the risk set numbered `risk_set` in `risk_sets`, and notes the day on which ageing
    will have put it out of date.
    """
    header, slots = risk_sets.headers[risk_set], state.taken[0]["entities"]
    rows = risk_sets.rows[
        model.risk_sets[risk_set]["first_row"] : model.risk_sets[risk_set]["stop_row"]
    ]
    for listed in rows:
        listed["size"], listed["capacity"] = 0, 0
    members, first_row = risk_sets.members[risk_set], model.risk_sets[risk_set]["first_row"]
    row_of_slot = members[len(members) - slots :]  # the end is free just now
    usual = slots  # without the sources of bands, whose presence must change nothing
    for slot in range(slots):
        entity = state.entities[slot]
        usual -= entity["hazard"] != NONE and model.hazards[entity["hazard"]]["is_band"]
        row = row_of_slot[slot] = (
            row_of(model, entity, risk_set, day) if entity["hazard"] == NONE else NONE
        )
        if row != NONE:
            rows[row - first_row]["capacity"] += 1
    header["taken"] = 0
    for listed in rows:
        listed["start"] = header["taken"]
        header["taken"] += listed["capacity"]
    for slot in range(slots):
        if row_of_slot[slot] != NONE:
            listed = risk_sets.rows[row_of_slot[slot]]
            members[listed["start"] + listed["size"]] = slot
            listed["size"] += 1
    wait = (
        min(usual // _PEOPLE_A_DAY + 1, _LONGEST_WAIT)
        if model.risk_sets[risk_set]["by_age"]
        else 365
    )
    stop = min(day + wait, len(model.days))
    while model.days[stop - 1]["year"] != model.days[day]["year"]:
        stop -= 1  # ages at the year's end all change with the year
    header["good_until"] = stop
