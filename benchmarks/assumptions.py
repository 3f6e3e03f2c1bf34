"""How soon the start page shows a changed assumption, for the synthetic city over 30 years.

python benchmarks/assumptions.py

It times the server, from the request to the changed variant's central run, and then to its
interval. The page adds a pause of 0.3 s after the last keystroke, and asks every 0.15 s.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from measuring import show

from migrasim.apps.start.visit import Visit

MOST_SECONDS, PAGE_SECONDS, YEARS = 2, 0.45, 30


def cpu_seconds_until(visit: Visit, rows: list[dict[str, object]], variant: str) -> list[float]:
    """Send a table of assumptions, and time the variant's central run and its interval."""
    began, seconds = time.process_time(), []
    visit.preview({"years": YEARS, "assumptions": json.dumps(rows), "changed": variant})
    for has_come in (lambda found: variant in found["variants"], lambda found: found["interval"]):
        while not has_come(found := visit.state()["preview"]):
            if found["problem"]:
                sys.exit(found["problem"])
            time.sleep(0.05)
        seconds.append(time.process_time() - began)
    return seconds


def main() -> bool:
    rows = []
    for has_plans in (False, True):
        with tempfile.TemporaryDirectory() as name:
            visit = Visit(Path(name))
            visit.files.example({})
            if has_plans:
                visit.files.example({"plans": True})
            cpu_seconds_until(visit, [], "main")  # the fit, and any compiling
            stated = {"year": 2045, "fertility": 1.7, "life_expectancy_female": 88}
            high = {"variant": "high", "year": 2035, "net_migration": 1200}
            for variant, table in (("main", [stated]), ("high", [stated, high])):
                central, interval = cpu_seconds_until(visit, table, variant)
                row = {
                    "building plans": 2 * has_plans,
                    "changed": variant,
                    "central run, CPU s": round(central, 2),
                    "interval, CPU s": round(interval, 2),
                    "target": f"under {MOST_SECONDS} s with the page's {PAGE_SECONDS} s",
                    "met": central + PAGE_SECONDS < MOST_SECONDS,
                }
                rows.append(row)
            visit.stop({}, wait=60)
    return show("A changed assumption on the start page", rows)


if __name__ == "__main__":
    sys.exit(not main())
