"""Who fits each row of a table of counts, so that one of them can be drawn.

People are added as they come, and struck off when a draw finds them gone. Only ageing into a row
waits for the roster to be written anew: every day among 500 people, and monthly at the latest.
"""

from typing import Any, NamedTuple

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.actors import Cast, state_of, value_of
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw

ROW = np.dtype([("start", np.int64), ("size", np.int32), ("capacity", np.int32)])
BOOK = np.dtype([("taken", np.int64), ("good_until", np.int64)])

_PEOPLE_A_DAY = 500
_LONGEST_WAIT = 30


class Rosters(NamedTuple):
    books: Records  # for each roster; `good_until` is 0 before it is first written
    rows: Records
    members: Ints  # (rosters, room)


@inlined
def row_of(rules: Rules, actor: Any, roster: int, day: int) -> int:
    if actor["place"] == NONE:
        return NONE
    state = state_of(rules, actor, int64(actor["place"]), day)
    row = int64(value_of(rules, int64(rules.rosters[roster]["layer"]), state))
    return NONE if row == NONE else rules.rosters[roster]["first_row"] + row


@inlined
def pick(
    rules: Rules, cast: Cast, rosters: Rosters, roster: int, row: int, day: int, bits: np.uint64
) -> int:
    """The slot of one who fits the row, chosen uniformly; NONE if there is nobody."""
    if day >= rosters.books[roster]["good_until"]:
        _write(rules, cast, rosters, roster, day)
    listed, members = rosters.rows[row], rosters.members[roster]
    while listed["size"] > 0:
        at = listed["start"] + below(bits, int64(listed["size"]))
        slot = int64(members[at])
        if row_of(rules, cast.actors[slot], roster, day) == row:
            return slot
        listed["size"] -= 1
        members[at] = members[listed["start"] + listed["size"]]
        bits = draw(bits, 0)
    return NONE


@inlined
def enrol(rules: Rules, cast: Cast, rosters: Rosters, roster: int, slot: int, row: int) -> bool:
    """False for lack of room. A full row moves to the end, with twice the room."""
    book, listed, members = rosters.books[roster], rosters.rows[row], rosters.members[roster]
    if listed["size"] == listed["capacity"]:
        listed["capacity"] = 2 * listed["size"] + 2
        if book["taken"] + listed["capacity"] > len(members):
            return False
        for at in range(listed["size"]):
            members[book["taken"] + at] = members[listed["start"] + at]
        listed["start"] = book["taken"]
        book["taken"] += listed["capacity"]
    members[listed["start"] + listed["size"]] = slot
    listed["size"] += 1
    return True


@inlined
def _write(rules: Rules, cast: Cast, rosters: Rosters, roster: int, day: int) -> None:
    book, slots = rosters.books[roster], cast.taken[0]["actors"]
    rows = rosters.rows[rules.rosters[roster]["first_row"] : rules.rosters[roster]["stop_row"]]
    for listed in rows:
        listed["size"], listed["capacity"] = 0, 0
    members, first_row = rosters.members[roster], rules.rosters[roster]["first_row"]
    row_of_slot = members[len(members) - slots :]  # the end is free just now
    for slot in range(slots):
        actor = cast.actors[slot]
        row = row_of_slot[slot] = (
            row_of(rules, actor, roster, day) if actor["clock"] == NONE else NONE
        )
        if row != NONE:
            rows[row - first_row]["capacity"] += 1
    book["taken"] = 0
    for listed in rows:
        listed["start"] = book["taken"]
        book["taken"] += listed["capacity"]
    for slot in range(slots):
        if row_of_slot[slot] != NONE:
            listed = rosters.rows[row_of_slot[slot]]
            members[listed["start"] + listed["size"]] = slot
            listed["size"] += 1
    wait = (
        min(slots // _PEOPLE_A_DAY + 1, _LONGEST_WAIT) if rules.rosters[roster]["by_age"] else 365
    )
    stop = min(day + wait, len(rules.days))
    while rules.days[stop - 1]["year"] != rules.days[day]["year"]:
        stop -= 1  # ages at the year's end all change with the year
    book["good_until"] = stop
