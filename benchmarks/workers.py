"""Two workers against one, and the memory of few replicates against many, for `austria`.

python benchmarks/workers.py [--replicates N]

It needs two idle cores. The exit status is 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import migrasim

REPEATS = 3
SPEED_UP, MEMORY_GROWTH = 1.7, 1.1


def seconds(scenario: migrasim.Scenario, file: Path, workers: int) -> float:
    """From the first replicate to the finished file, by the clock."""
    start = time.perf_counter()
    migrasim.run(scenario, file, workers=workers, force=True)
    return time.perf_counter() - start


def peak_megabytes(file: Path, replicates: int) -> float:
    options = ["-o", str(file), "--force", "--workers", "2", "--replicates", str(replicates)]
    command = [sys.executable, "-m", "migrasim", "run", "austria", *options]
    run = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(run.pid, 0)
    if status != 0:
        raise RuntimeError(f"{' '.join(command)} failed")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    replicates = parser.parse_args().replicates
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "run.h5")
        peak_megabytes(file, 1)  # compiles the loop if need be
        # Before this process grows, since a child's peak starts from its parent's size.
        few, many = (peak_megabytes(file, count) for count in (replicates // 10, replicates))
        scenario = migrasim.load_scenario("austria", {"replicates": replicates})
        turns = [[seconds(scenario, file, workers) for workers in (1, 2)] for _ in range(REPEATS)]
    one, two = map(min, zip(*turns, strict=True))
    print(f"{replicates} replicates, best of {REPEATS}: one worker {one:.2f} s, two {two:.2f} s")
    print(f"  {one / two:.2f} times as fast (target {SPEED_UP})")
    print(f"Peak memory: {few:.0f} MB for {replicates // 10}, {many:.0f} MB for {replicates}")
    return 0 if one / two >= SPEED_UP and many / few <= MEMORY_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
