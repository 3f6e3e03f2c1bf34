"""A rough projection of a run, to set memory aside and to refuse what could never finish."""

from dataclasses import dataclass

import numpy as np

from migrasim import limits
from migrasim.arrays import Floats, Ints, Records
from migrasim.engine.model import ARRIVE, EXIT, NONE, POOLS_PER_GROUP
from migrasim.errors import Fault, InputError

_MOST_STEPS = 64
_HUGE = 1e30


@dataclass(frozen=True, eq=False)
class Growth:
    slots: Ints
    """For each pool, the slots that it will very likely stay within."""
    agents: float
    """The most agents present at once."""
    draws: float


def project(channels: Records, patterns: Floats, thinning: Floats, sizes: Ints) -> Growth:
    groups, days = len(sizes), patterns.shape[1]
    present = sizes.astype(float)
    peak, entered, draws = present.copy(), np.zeros(groups * POOLS_PER_GROUP), 0.0
    follows_stock = channels["source_pool"] != NONE
    # The group's whole stock is put down to its first pool, so the second's channels are left out.
    counted = ~follows_stock | (channels["source_pool"] % POOLS_PER_GROUP == 0)
    source = np.where(follows_stock, channels["source_pool"] // POOLS_PER_GROUP, channels["group"])
    arrives, exits = channels["process"] == ARRIVE, channels["process"] == EXIT
    kept = np.vstack([thinning.mean(axis=2), np.ones(days)])

    def by_group(amounts: Floats) -> Floats:
        return np.bincount(source, amounts, groups)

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
        draws += drawn.sum()
        present, peak = after, np.maximum(peak, after)
    _check_limits(peak.sum(), draws, bool((follows_stock & arrives).any()))
    slots = np.minimum(1.02 * entered + 6 * np.sqrt(entered), 3 * peak.repeat(POOLS_PER_GROUP))
    slots[::POOLS_PER_GROUP] += sizes
    return Growth(slots.astype(np.int64) + 16, peak.sum(), draws)


def _check_limits(agents: float, draws: float, feeds_on_itself: bool) -> None:
    mend = "Rates are per day: check their units, or run fewer days."
    if agents > limits.MOST_AGENTS:
        cause = "live diaspora would grow without bound," if feeds_on_itself else "stock would grow"
        problem = f"The {cause} past the limit of {limits.MOST_AGENTS:,} agents."
        raise InputError(Fault(problem, mend=mend))
    if draws > limits.MOST_EVENTS:
        problem = f"A replicate would draw {draws:.2g} events, above the limit of "
        raise InputError(Fault(f"{problem}{limits.MOST_EVENTS:,}.", mend=mend))
