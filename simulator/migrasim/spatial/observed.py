"""An observed origin–destination table, lined up with its places."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed
from migrasim.spatial.haversine import distance
from migrasim.spatial.inputs import SpatialSystem, checked_matrix
from migrasim.tables import Source, Table, read_pairs, read_places

MOST_PLACES = 12_000


@dataclass(frozen=True)
class ObservedMoves:
    """Observed moves: `moves[i, j]` people went from place i to another place j.

    `name` is the file that they were read from.
    """

    places: SpatialSystem
    labels: pd.Index
    moves: Floats
    name: str
    notices: list[str]

    def refuse_empty_places(self, *, as_origins: bool) -> None:
        """Raise InputError if anybody moves to a place of no people, or from one if `as_origins`.

        A model that weighs places by population gives such a move no chance.
        """
        involved = self.moves.any(axis=0) | (as_origins & self.moves.any(axis=1))
        empty = self.labels[involved & (self.places.populations == 0)]
        if len(empty):
            problem = f"There are moves for places whose population is zero: {listed(empty)}."
            mend = "Give them a population, or leave their moves out."
            raise InputError(Fault(problem, self.name, mend=mend))


def read_observed(moves: Source, places: Source, distances: Source | None) -> ObservedMoves:
    """Read the tables of moves, places and any distances, and match their places.

    Pairs that `moves` does not list had no moves. Moves within a place are left out.
    """
    table = read_places(places)
    check_size(table, 3)
    _check_columns(table, ["population"])
    # In order of label, so that the order of the rows cannot change a fit's last digits.
    frame = table.frame.sort_values("place")
    labels = pd.Index(frame["place"])
    notices = list(table.notices)
    lengths = distances_between(labels, table, distances, notices)
    if distances is not None:
        notices.append(
            "The fit holds for your distances: give them to `destination.distances` too."
        )
    system = SpatialSystem.checked(frame["population"].to_numpy(), lengths, list(labels))
    pairs = _pairs(moves, "moves", table)
    return ObservedMoves(system, labels, _moves_matrix(pairs, labels, notices), pairs.name, notices)


def distances_between(
    labels: pd.Index, places: Table, distances: Source | None, notices: list[str]
) -> Floats:
    """Return the distances among `labels`: from a table if given, or else along great circles."""
    if distances is not None:
        return _distance_matrix(_pairs(distances, "distance", places), labels, notices)
    _check_columns(places, ["lat", "lon"])
    frame = places.frame.set_index("place").loc[labels]
    return distance(frame["lat"].to_numpy(), frame["lon"].to_numpy())


def check_size(table: Table, fewest: int) -> None:
    """Raise InputError if a table has too few or too many places for a fit."""
    if not fewest <= len(table.frame) <= MOST_PLACES:
        problem = f"A fit takes from {fewest} to {MOST_PLACES:,} places, not {len(table.frame):,}."
        raise InputError(Fault(problem, table.name))


def _check_columns(table: Table, needed: list[str]) -> None:
    for column in needed:
        mend = "Add it." if column == "population" else "Add it, or give a table of distances."
        if column not in table.frame:
            raise InputError(Fault(f"There is no column '{column}'.", table.name, mend=mend))
        for row, place in table.frame["place"][table.frame[column].isna()].items():
            raise InputError(Fault(f"'{place}' has no {column}.", table.name, f"row {row}", mend))


def _pairs(source: Source, value: str, places: Table) -> Table:
    """Read a table of origins and destinations, and match both to the labels of `places`."""
    table = read_pairs(source, value)
    for end in ("origin", "destination"):
        table = table.aligned(end, places.frame["place"], places.name)
    return table


def _cells(pairs: Table, labels: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    return labels.get_indexer(pairs.frame["origin"]), labels.get_indexer(pairs.frame["destination"])


def _moves_matrix(pairs: Table, labels: pd.Index, notices: list[str]) -> Floats:
    """Sum the moves into a matrix with a zero diagonal, with notices of what looks incomplete."""
    notices += pairs.notices
    moves = np.zeros((len(labels), len(labels)))
    np.add.at(moves, _cells(pairs, labels), pairs.frame["moves"].to_numpy())
    checked_matrix(moves, "number of moves", list(labels))
    if within := moves.trace():
        notices.append(f"{pairs.name}: left out {within:,.0f} moves within a place.")
        np.fill_diagonal(moves, 0)
    if not moves.any():
        raise InputError(Fault("There are no moves between different places.", pairs.name))
    if len(unreached := labels[~moves.any(axis=0)]):
        notices.append(
            f"{pairs.name}: nobody moves to {listed(unreached, 5)}. The fit takes that as "
            "observed; drop from the places any that the table does not cover."
        )
    return moves


def _distance_matrix(pairs: Table, labels: pd.Index, notices: list[str]) -> Floats:
    """Put distances into a matrix. One that is given in one direction serves both."""
    notices += pairs.notices
    lengths = np.full((len(labels), len(labels)), np.nan)
    lengths[_cells(pairs, labels)] = pairs.frame["distance"].to_numpy()
    np.fill_diagonal(lengths, 0)
    missing = np.isnan(lengths)
    for one, other in np.argwhere(missing & missing.T)[:1]:
        problem = f"There is no distance between '{labels[one]}' and '{labels[other]}'."
        raise InputError(Fault(problem, pairs.name, mend="Give one for every pair of places."))
    if missing.any():
        lengths[missing] = lengths.T[missing]
        notices.append(
            f"{pairs.name}: {missing.sum():,} distances are given in one direction, "
            "and are used for both."
        )
    return lengths
