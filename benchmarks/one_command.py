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
    with tempfile.TemporaryDirectory() as name:
        command = ("forecast", "--population", file, "--years", 5, "--cohorts", "5-14", "-o")
        command_cost(*command, Path(name, "compiling"), "--replicates", 1)
        before = os.times()
        cost = command_cost(*command, Path(name, "vienna"))
        after = os.times()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    row = {
        "seconds": round(cost.seconds, 1),
        "CPU seconds": round(cpu, 1),
        "peak MB": round(cost.megabytes),
        "target": f"under {MOST_SECONDS} s",
        "met": cost.seconds < MOST_SECONDS,
    }
    return show("Vienna, five years ahead, in one command", [row])


if __name__ == "__main__":
    sys.exit(not main())
