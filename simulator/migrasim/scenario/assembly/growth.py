"""A rough projection of a run, to set memory aside and to refuse what could never finish."""

from dataclasses import dataclass

import numpy as np

from migrasim import limits
from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.pools.model import ARRIVE, EXIT, NONE, POOLS_PER_GROUP
from migrasim.exceptions import Fault
from migrasim.scenario.text.document import FaultAt

_MOST_STEPS = 64
_HUGE = 1e30
_MEND = "Check the rates (they are per day) and the shocks, or run fewer days."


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
    peak, entered = present.copy(), np.zeros(groups * POOLS_PER_GROUP)
    draws = np.zeros(len(channels))
    follows_stock = channels["source_pool"] != NONE
    # The group's whole stock is put down to its first pool, so the second's channels are left out.
    counted = ~follows_stock | (channels["source_pool"] % POOLS_PER_GROUP == 0)
    source = np.where(follows_stock, channels["source_pool"] // POOLS_PER_GROUP, channels["group"])
    arrives, exits = channels["process"] == ARRIVE, channels["process"] == EXIT
    kept = np.vstack([thinning.mean(axis=2), np.ones(days)])

    def by_group(amounts: Floats) -> Floats:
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
    return Growth(slots.astype(np.int64) + 16, peak.sum(), draws.sum())


def check_agents(agents: float, feeds_on_itself: bool) -> None:
    if not agents <= limits.MOST_AGENTS:
        cause = "live diaspora would grow without bound," if feeds_on_itself else "stock would grow"
        problem = f"The {cause} past the limit of {limits.MOST_AGENTS:,} agents."
        raise FaultAt(Fault(problem, mend=_MEND), keys=("arrivals", "shocks"))


def check_events(draws: dict[str, float]) -> None:
    if not (total := sum(draws.values())) <= limits.MOST_EVENTS:
        flow = max(draws, key=draws.__getitem__)
        problem = (
            f"A replicate would draw {total:.2g} events, most of them {flow}, above the limit of "
            f"{limits.MOST_EVENTS:,}."
        )
        raise FaultAt(Fault(problem, mend=_MEND), keys=(flow, "shocks"))
