"""How large a simulation may be. Each limit is checked before anything is allocated."""

import sys
from contextlib import suppress
from pathlib import Path

import psutil

from migrasim.exceptions import Fault, InputError

MOST_AGENTS = 500_000_000
MOST_PEOPLE = 2_100_000_000
"""In a run of counts; below 2**31, so that no cell can wrap."""
MOST_EVENTS = 1_000_000_000
MOST_PLACES = 250_000
MOST_PLACES_IN_A_MATRIX = 12_000
MOST_GROUPS = 200_000
MOST_CELLS = 250_000_000
MOST_DAYS = 73_050
MOST_REPLICATES = 1_000_000
MOST_SHOCKS = 1_000
MOST_YAML_BYTES = 500_000
MOST_YAML_DEPTH = 20
MOST_YAML_VALUES = 200_000


def require_memory(size: float, what: str, mend: str = "") -> None:
    """Refuse work of `size` bytes that this machine cannot hold. `what` is a plural."""
    if size < 50e6:
        return
    free = free_memory()
    if size > free:
        problem = f"{what} need {in_units(size)} of memory, and {in_units(free)} is free."
        raise InputError(Fault(problem, mend=mend or "Make the scenario smaller."))


def free_memory() -> int:
    """Return the bytes that this process may still take, within a container's or a job's caps."""
    free = [psutil.virtual_memory().available]
    held = psutil.Process().memory_info()
    if sys.platform == "linux":
        cap = psutil.Process().rlimit(psutil.RLIMIT_AS)[0]
        if cap > 0:
            free.append(cap - held.vms)
        free.extend(cap - held.rss for cap in _control_group_caps())
    return max(min(free), 0)


def _control_group_caps() -> list[int]:
    root = Path("/sys/fs/cgroup")
    files = [root / "memory/memory.limit_in_bytes"]
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":/")[2])
        files += [root / folder / "memory.max" for folder in (own, *own.parents)]
    caps = []
    for file in files:
        with suppress(OSError, ValueError):  # absent, or "max"
            caps.append(int(file.read_text()))
    return caps


def in_units(size: float) -> str:
    """Return a number of bytes as text, in MB, GB or TB."""
    for unit, scale in (("TB", 1e12), ("GB", 1e9)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{max(size / 1e6, 1):,.0f} MB"
