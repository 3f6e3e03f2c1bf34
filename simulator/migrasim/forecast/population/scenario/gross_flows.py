"""The gross flows behind a net change: as the components give them, or else as assumed."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.schedules import migration_schedule
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.rates import fit_schedule

_BALANCED = 0.02
_ROOM = 1.2
"""Flows are at least this many times a year's error, so that factors on them can carry it."""


@dataclass(frozen=True, eq=False)
class GrossFlows:
    """Gross migration and naturalisation rates per resident and year, with the history's axes."""

    exits: Floats
    """The least that are written."""
    least_arrivals: Floats
    arrivals: Floats
    """As observed, or 0."""
    moves: Floats
    destinations: Floats
    naturalisations: Floats
    citizens: int
    is_assumed: bool

    @property
    def has_moves(self) -> bool:
        """Whether moves between the places are modelled apart from arrivals and exits."""
        return bool(self.destinations.any())


def estimate_gross_flows(
    history: PopulationHistory, regional_errors: Floats, local_errors: Floats
) -> GrossFlows:
    """Return rates of arrivals, exits, internal moves and naturalisations, per resident and year.

    They are fitted to the flows in `history`, or assumed if it has none. Migration is raised until
    it can carry a year's forecast errors, regional and local, which are given as shares of the
    residents by place and nationality.
    """
    last, moving = history.people[-1], migration_schedule(history.ages)
    weights = history.recency(DEFAULTS.migration_half_life)

    def rate(name: str, schedule: Floats = moving) -> Floats:
        """Return yearly rates per resident: the age `schedule` scaled to the observed flow `name`.

        They are zero if the history lacks that flow.
        """
        if name not in history.flows:
            return np.zeros_like(last)
        schedule = schedule * np.ones((last.shape[2], 1))
        rates = fit_schedule(0.02 * schedule, history.flows[name], history.person_years, weights)
        return rates * np.ones_like(last)

    arrivals, exits, moves_in, moves = map(rate, ("arrivals", "exits", "moves_in", "moves_out"))
    naturalisations = np.minimum(rate("naturalisations", np.sqrt(moving)), 1)
    citizens = _citizens(history)
    if citizens is None:
        is_alone = last.shape[1] == 1 and "nationality" in history.labels
        exits, naturalisations = exits + naturalisations * is_alone, 0 * last
    else:
        naturalisations[:, citizens] = 0
    if _moves_are_internal(history):
        destinations, needed = (moves_in * last).sum((1, 2, 3)), regional_errors
    else:
        arrivals, exits, moves = arrivals + moves_in, exits + moves, 0 * last
        destinations, needed = np.zeros(len(last)), np.hypot(regional_errors, local_errors)
    least = _ROOM * needed[..., None, None] * moving * np.ones_like(last)
    if destinations.any():
        moves = np.maximum(moves, _ROOM * local_errors[..., None, None] * moving)
        least = least / 4
    given = {"arrivals", "exits"} & set(history.flows)
    is_assumed = not given and not (exits.any() or arrivals.any())
    if is_assumed:
        exits = assumed_exits(last.sum((1, 2, 3), keepdims=True)) * moving
        # A place's own errors act on its arrivals alone, which need the room of both flows.
        least = _ROOM * np.hypot(regional_errors, 2 * local_errors)[..., None, None] * moving
    least_arrivals = np.maximum(least / 2, arrivals * (given == {"arrivals"}))
    return GrossFlows(
        np.maximum(exits, least),
        least_arrivals,
        arrivals,
        moves,
        ratio(destinations, destinations.sum()),
        naturalisations,
        citizens or 0,
        is_assumed,
    )


def assumed_exits(size: Floats) -> Floats:
    """Return a yearly exit rate, from 1% to 6%, that is higher the smaller a place is."""
    return np.clip(0.03 * (np.maximum(size, 1) / 10_000) ** -0.25, 0.01, 0.06)


def _moves_are_internal(history: PopulationHistory) -> bool:
    """Say whether moves in and out are given by place and balance, and so stay in the region."""
    if not {"moves_in", "moves_out"} <= set(history.flows):
        return False
    flows = [history.flows[name] for name in ("moves_in", "moves_out")]
    both = flows[0].given & flows[1].given
    came, went = (flow.counts[both].sum() for flow in flows)
    by_place = all(flow.counts.shape[1] > 1 for flow in flows)
    several = np.count_nonzero(history.totals[-1].sum(1)) > 1
    return bool(by_place and several and abs(came - went) < _BALANCED * went)


def _citizens(history: PopulationHistory) -> int | None:
    """Return the index of the nationality that the naturalised take, or None if it is not clear.

    It is the largest, provided that naturalisations are counted and none are from it.
    """
    flow, sizes = history.flows.get("naturalisations"), history.totals[-1].sum(0)
    if flow is None or len(sizes) == 1:
        return None
    largest, counts = int(sizes.argmax()), flow.counts.sum((0, 1, 3, 4))
    return largest if len(counts) > 1 and counts[largest] == 0 else None
