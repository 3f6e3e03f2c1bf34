"""A rough projection of a run, to set memory aside and to refuse what could never finish."""

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.limits import check_agents, check_events
from migrasim.engines.pools.arrays import POOLS_PER_GROUP
from migrasim.engines.recording import ARRIVAL_EVENT, EXIT_EVENT
from migrasim.model.rates import NONE

_MOST_STEPS = 64
_HUGE = 1e30


def expected_size(
    channels: Records, patterns: Floats, thinning: Floats, sizes: Ints
) -> tuple[Ints, float]:
    """Project the groups' sizes roughly and without chance, to set memory aside.

    Return the slots that each pool will very likely stay within, and the expected draws in a
    replicate. Raise `InputError` if agents or events would pass their limits.
    """
    groups, days = len(sizes), patterns.shape[1]
    present = sizes.astype(float)
    peak, entered = present.copy(), np.zeros(groups * POOLS_PER_GROUP)
    draws = np.zeros(len(channels))
    follows_stock = channels["source_pool"] != NONE
    # The group's whole stock is put down to its first pool, so the second's channels are left out.
    counted = ~follows_stock | (channels["source_pool"] % POOLS_PER_GROUP == 0)
    source = np.where(follows_stock, channels["source_pool"] // POOLS_PER_GROUP, channels["group"])
    arrives, exits = channels["process"] == ARRIVAL_EVENT, channels["process"] == EXIT_EVENT
    kept = np.vstack([thinning.mean(axis=2), np.ones(days)])

    def by_group(amounts: Floats) -> Floats:
        """Sum a value for each channel by the group whose stock drives that channel."""
        return np.bincount(source, amounts, groups).astype(float)

    for step in np.array_split(np.arange(days), min(days, _MOST_STEPS)):
        with np.errstate(over="ignore"):
            drawn = channels["rate"] * patterns[:, step].sum(axis=1)[channels["pattern"]]
        drawn = np.minimum(drawn, _HUGE) * counted
        real = drawn * kept[:, step].mean(axis=1)[channels["thinning"]]
        pull, push = (
            by_group(real * follows_stock * kind) / len(step) for kind in (arrives, exits)
        )
        log_growth = len(step) * np.log(np.maximum(pull + np.exp(-push), 1e-300))
        net = by_group(real * ~follows_stock * (arrives * 1.0 - exits))
        after = np.clip(present * np.exp(np.minimum(log_growth, 60)) + net, 0, _HUGE)
        drawn = drawn * np.where(follows_stock, (present + after)[source] / 2, 1)
        entered += np.bincount(channels["target_pool"][arrives], drawn[arrives], len(entered))
        draws += drawn
        present, peak = after, np.maximum(peak, after)
    check_agents(peak.sum(), bool((follows_stock & arrives).any()))
    moves = ~arrives & ~exits
    check_events({"arrivals": draws @ arrives, "exits": draws @ exits, "moves": draws @ moves})
    slots = np.minimum(1.02 * entered + 6 * np.sqrt(entered), 3 * peak.repeat(POOLS_PER_GROUP))
    slots[::POOLS_PER_GROUP] += sizes
    return slots.astype(np.int64) + 16, draws.sum()
