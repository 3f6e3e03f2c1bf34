"""The attraction of each destination from each origin: the models' formulas, without k p_i^a.

Here p is a population, and d_ij the distance from origin i to destination j. Each model yields
blocks of rows, as logarithms so that no exponent overflows. A pair with no flow, such as a place
and itself, is -inf.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from migrasim.arrays import Floats
from migrasim.spatial.inputs import SpatialSystem

LogBlocks: TypeAlias = Iterator[tuple[slice, Floats]]


def log_power(values: Floats, exponent: float) -> Floats:
    """Return ln(values ** exponent), taking 0 ** 0 to be 1."""
    if exponent == 0:
        return np.zeros_like(values)
    with np.errstate(divide="ignore"):
        logs = np.log(values)
    logs *= exponent
    return logs


def gravity(places: SpatialSystem, b: float, c: float) -> LogBlocks:
    """Yield the log attractions of the gravity model, p_j^b / d_ij^c."""
    sizes = log_power(places.populations, b)
    for rows in places.blocks():
        block = log_power(places.distances_from(rows, to_itself=1), -c)
        block += sizes
        yield rows, _without_home(block, rows)


def competing_destinations(
    places: SpatialSystem, b: float, c: float, delta: float, *, log_empty_sum: float = 0.0
) -> LogBlocks:
    """Yield the log attractions of Fotheringham's model: gravity times (Σ_{k≠i,j} p_k^b /
    d_jk^c)^δ.

    Where the sum is empty, j is the only place that draws anybody from i, and the logarithm of the
    factor is taken to be `log_empty_sum`.
    """
    accessibility = _Accessibility(places, b, c)
    for rows, block in gravity(places, b, c):
        factors = accessibility.log_sums(rows)
        empty = factors == -np.inf
        factors[empty] = 0
        block += delta * factors
        if empty.any():
            block[empty & (block > -np.inf)] += log_empty_sum
        yield rows, block


class _Accessibility:
    """For each destination j, the sum of p_k^b / d_jk^c over its competitors k but the origin.

    Taking the origin's term off a total would cancel every digit when that term dominates. So the
    largest term is held apart from the rest, and the two are only ever added.
    """

    def __init__(self, places: SpatialSystem, b: float, c: float) -> None:
        self.places, self.c = places, c
        self.sizes = log_power(places.populations, b)
        self.strongest = np.empty(len(places), dtype=np.intp)
        self.log_strongest, self.log_rest = np.empty((2, len(places)))
        for rows, block in gravity(places, b, c):
            self.strongest[rows] = block.argmax(axis=1)
            cells = np.arange(len(block)), self.strongest[rows]
            self.log_strongest[rows] = block[cells]
            block[cells] = -np.inf
            self.log_rest[rows] = log_row_sums(block)
        self.unit = np.nan_to_num(self.log_strongest, neginf=0)
        self.rest = np.exp(self.log_rest - self.unit)

    def log_sums(self, origins: slice) -> Floats:
        """Return the log accessibility of every destination, with a row for each of `origins`."""
        back = self.places.distances[:, origins].T.copy()
        np.fill_diagonal(back[:, origins], 1)
        own = log_power(back, -self.c)
        own += self.sizes[origins, None]
        own -= self.unit
        held_apart = np.flatnonzero(
            (origins.start <= self.strongest) & (self.strongest < origins.stop)
        )
        cells = self.strongest[held_apart] - origins.start, held_apart
        own[cells] = -np.inf
        sums = np.log(1 + (self.rest - np.exp(_without_home(own, origins))))
        sums += self.log_strongest
        sums[cells] = self.log_rest[held_apart]
        return sums


def stouffer(places: SpatialSystem, b: float, include_home: bool) -> LogBlocks:
    """Yield the log attractions of Stouffer's intervening opportunities, (p_j / S_ij)^b.

    S_ij is the population of j and of every place as near to i.
    """
    for rows in places.blocks():
        ranking = _Ranking(places, rows)
        within = ranking.as_near() + include_home * ranking.home
        yield rows, ranking.by_place(log_power(_ratio(ranking.populations, within), b))


def radiation(places: SpatialSystem, include_home: bool) -> LogBlocks:
    """Yield the log attractions p_j / ((p_i + S_ij) (p_i + p_j + S_ij)), S_ij as in `stouffer`."""
    for rows in places.blocks():
        ranking = _Ranking(places, rows)
        within = ranking.as_near() + (1 + include_home) * ranking.home
        shares = _ratio(ranking.populations, within * (within + ranking.populations))
        yield rows, ranking.by_place(log_power(shares, 1))


def simini_radiation(places: SpatialSystem, *, empty_origin: float = 0.0) -> LogBlocks:
    """Yield the log probabilities of the radiation model of Simini et al.

    Each is p_i / (p_i + s_ij), the chance to pass all nearer places, times the chance to stop at j.
    Tied places act as one and split their share by population. An origin with no people counts as
    having `empty_origin`; at zero, all its share goes to the nearest inhabited places.
    """
    for rows in places.blocks():
        ranking = _Ranking(places, rows)
        home = np.where(ranking.home > 0, ranking.home, empty_origin)
        passing = _ratio(home, home + ranking.nearer(), undefined=1)
        stopping = _ratio(ranking.populations, home + ranking.as_near())
        yield rows, ranking.by_place(log_power(passing * stopping, 1))


class _Ranking:
    """The places in order of distance from each of some origins.

    Each origin comes first in its own row, where it counts as having no people.
    """

    def __init__(self, places: SpatialSystem, rows: slice) -> None:
        distances = places.distances_from(rows, to_itself=0)
        order = distances.argsort(axis=1)
        self.rows = rows
        self.home = places.populations[rows, None]
        self.populations = places.populations.take(order)
        self.populations[:, 0] = 0
        self._running = self.populations.cumsum(axis=1)
        self._cells = order + len(places) * np.arange(len(order))[:, None]
        ranked = distances.take(self._cells)
        self._tied_with_next = ranked[:, 1:] == ranked[:, :-1]

    def as_near(self) -> Floats:
        """Return the population no further away than each place, itself included."""
        if not self._tied_with_next.any():
            return self._running
        ends = self._running.copy()
        ends[:, :-1][self._tied_with_next] = np.inf
        return np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]

    def nearer(self) -> Floats:
        """Return the population strictly nearer than each place."""
        starts = np.zeros_like(self._running)
        starts[:, 1:] = np.where(self._tied_with_next, 0, self._running[:, :-1])
        return np.maximum.accumulate(starts, axis=1)

    def by_place(self, ranked: Floats) -> Floats:
        """Put values from the order of distance back into the order of places."""
        block = np.empty(ranked.shape)
        block.ravel()[self._cells] = ranked
        return _without_home(block, self.rows)


def log_row_sums(block: Floats) -> Floats:
    """Return ln Σ_j exp(block_ij) for each row i, without overflow."""
    largest = row_maxima(block)
    return largest[:, 0] + log_power(np.exp(block - largest).sum(axis=1), 1)


def row_maxima(block: Floats) -> Floats:
    """Return each row's maximum as a column, with zero for a row of nothing but -inf."""
    largest = block.max(axis=1, keepdims=True)
    return np.where(largest > -np.inf, largest, 0)


def _ratio(part: Floats, whole: Floats, undefined: float = 0) -> Floats:
    return np.divide(part, whole, out=np.full(whole.shape, float(undefined)), where=whole > 0)


def _without_home(block: Floats, rows: slice) -> Floats:
    """Set the log attraction of each origin to itself to -inf, in place."""
    np.fill_diagonal(block[:, rows], -np.inf)
    return block
