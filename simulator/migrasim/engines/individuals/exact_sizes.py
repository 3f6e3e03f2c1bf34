"""Shocks of an exact size: each replicate draws how many people there are, who and when."""

import numpy as np

from migrasim.arrays import Floats, Keys, Records
from migrasim.engines.individuals.arrays import Sizes
from migrasim.model.rates import YEARS
from migrasim.model.transitions import Transition
from migrasim.sampling.streams import address, mixed


class ExactSources:
    """Draws a source with one event for each of a shock's people.

    The nth person is the same whatever the size, so a larger shock only adds people.
    """

    def __init__(self, transition: Transition, sources: Records, sizes: Sizes) -> None:
        """Prepare to draw the people of a shock that has an exact size.

        `transition` is the shock's process, and `sources` has a row for each stratum and range of
        ages that it draws from, whose shares are worked out here. `sizes` gives the number of
        strata.
        """
        assert transition.size is not None
        self._size, self._sources = transition.size, sources
        self._key = address(*transition.name)
        rates = transition.hazard.rate.on(sizes.strata, np.arange(YEARS), 1)
        shares = np.cumsum(sources["weight"] * rates[sources["stratum"], sources["age"], 0])
        self._source_edges = shares / shares[-1]
        self._day_edges = np.cumsum(self._size.daily_shares).round(12)

    def __call__(self, replicate_key: np.uint64) -> Records:
        """Draw how many people the shock has in one replicate, and return a record for each.

        A record says which stratum and ages they are from, and its `weight` is the time of their
        event in days. `replicate_key` seeds the draws.
        """
        low, high, key = self._size.low, self._size.high, mixed(replicate_key, self._key)
        size = low + int(_uniforms(key, "size") * (high - low + 1))
        people = mixed(self._key, np.arange(size, dtype=np.uint64))
        keys = mixed(people, key)
        chosen = self._sources[np.searchsorted(self._source_edges, _uniforms(keys, "who"), "right")]
        days = np.searchsorted(self._day_edges, _uniforms(keys, "day"), "right")
        chosen["key"], chosen["weight"] = people, days + 0.999 * _uniforms(keys, "time")
        return chosen


def _uniforms(keys: Keys, purpose: str) -> Floats:
    """Return a uniform random number in [0, 1) for each of the seeds `keys`.

    Each name given as `purpose` yields numbers independent of the others.
    """
    return (mixed(keys, address(purpose)) >> np.uint64(11)) * 2.0**-53
