"""`migrasim forecast`, from Vienna's published file to children by district and nationality.

MIGRASIM_REAL_DATA=FOLDER python benchmarks/one_command.py
"""

import os
import sys
import tempfile
from pathlib import Path

from measuring import command_cost, show

MOST_SECONDS = 60


def main() -> bool:
    folder = Path(os.environ.get("MIGRASIM_REAL_DATA", ""))
    file = next(folder.glob("as_published/vie-bez-pop-*.csv"), None)
    if file is None:
        sys.exit("Set MIGRASIM_REAL_DATA to the folder that holds Vienna's file.")
    command = ("forecast", "--population", file, "--years", 5, "--cohorts", "5-14", "-o")
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for case in ("first, with compiling", "later"):
            before = sum(os.times()[2:4])
            cost = command_cost(*command, Path(name, case), NUMBA_CACHE_DIR=f"{name}/compiled")
            row = {
                "run": case,
                "seconds": round(cost.seconds, 1),
                "CPU seconds": round(sum(os.times()[2:4]) - before, 1),
                "peak MB": round(cost.megabytes),
                "target": f"under {MOST_SECONDS} s",
                "met": cost.seconds < MOST_SECONDS,
            }
            rows.append(row)
    return show("Vienna, five years ahead, in one command", rows)


if __name__ == "__main__":
    sys.exit(not main())
