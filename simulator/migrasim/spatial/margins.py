"""From a table of each place's moves in and out to a table of origins and destinations."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.exceptions import InputError
from migrasim.spatial.constrained import doubly_constrained
from migrasim.spatial.observed import check_size, distances_between
from migrasim.tables import Source, read_places
from migrasim.tables.margins import read_margins


def moves_between(
    margins: Source,
    places: Source | None = None,
    distances: Source | None = None,
    *,
    c: float | None = None,
    scale_to: str | None = None,
) -> pd.DataFrame:
    """`origin`, `destination` and `moves` by `doubly_constrained`; notices are in `.attrs`.

    `margins` has `place`, `moves_in` and `moves_out`. Distances come from a table of them, or from
    the `lat` and `lon` of `places`; `c` is then 2 unless it is given.
    """
    table = read_margins(margins)
    known = table if places is None else read_places(places)
    table = table.aligned("place", known.frame["place"], known.name)
    check_size(table, 2)
    check_size(known, 2)
    notices = list(dict.fromkeys([*table.notices, *known.notices]))
    labels = pd.Index(known.frame["place"])
    sums = table.frame.groupby("place").sum().reindex(labels, fill_value=0)
    decay, lengths = 2.0 if c is None else c, None
    if places is not None or distances is not None:
        lengths = distances_between(labels, known, distances, notices)
        notices.append(f"Assumed that moves fall with distance to the power {decay:g}.")
    elif c is not None:
        raise InputError("A decay with distance needs the places' coordinates, or their distances.")
    else:
        notices.append("With no distances, all places count as equally far apart.")
    leaving, coming = sums["moves_out"], sums["moves_in"]
    try:
        moves = doubly_constrained(leaving, coming, lengths, decay, scale_to=scale_to)
    except InputError as error:
        raise InputError(*(replace(fault, file=table.name) for fault in error.faults)) from None
    if scale_to:
        totals = f"{leaving.sum():,.10g} moves out and {coming.sum():,.10g} moves in"
        notices.append(f"{table.name}: Scaled {totals} to {moves.sum():,.10g}.")
    origin, destination = np.nonzero(moves)
    pairs = {"origin": labels[origin], "destination": labels[destination]}
    frame = pd.DataFrame(pairs | {"moves": moves[origin, destination]})
    frame.attrs["notices"] = notices
    return frame
