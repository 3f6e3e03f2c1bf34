"""Time `migrasim report` on full-size Austria, from the command's start to the written page.

python benchmarks/report.py [REPLICATES ...] [--keep FOLDER]

With MIGRASIM_REAL_DATA set, it also reports a run on the 2,115 municipalities' outlines.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import migrasim
from migrasim import viz

TARGET_SECONDS, TARGET_MB = 20, 5


def stored(scenario: migrasim.Scenario, replicates: int, path: Path) -> Path:
    if not path.exists():
        migrasim.run(scenario, replicates=replicates).save(path)
    return path


def outlined_austria(data: Path) -> migrasim.Scenario:
    places = pd.read_csv(data / "austria/places.csv", dtype={"place": str})
    foreign = (places["population"] * places["foreign_percent"] / 100).round()
    return migrasim.load_scenario(
        {
            "start": "2023-01-01",
            "days": 731,
            "places": places,
            "boundaries": str(data / "austria/boundaries.geojson"),
            "stock": places[["place"]].assign(nationality="all", count=foreign),
            "arrivals": {"per_day": 497.27},
            "exits": {"per_day": 237.06},
        }
    )


def time_report(title: str, page: Path, *arguments: object) -> bool:
    """The better of two tries. CPU time is given too, since it holds on a busy machine."""
    command = [sys.executable, "-m", "migrasim", "report", *map(str, arguments), "-o", str(page)]
    tries = []
    for _ in range(2):
        before = os.times()
        subprocess.run(command, check=True, capture_output=True)
        spent = [now - then for now, then in zip(os.times(), before, strict=True)]
        tries.append((spent[4], spent[2] + spent[3]))
    (seconds, cpu), size = map(min, zip(*tries, strict=True)), page.stat().st_size / 1e6
    is_met = seconds < TARGET_SECONDS and size < TARGET_MB
    print(
        f"{title:<42}{seconds:5.1f} s ({cpu:4.1f} s CPU) {size:4.1f} MB", "" if is_met else "MISSED"
    )
    return is_met


def time_plots(results: migrasim.Results) -> None:
    for plot, key in (
        (viz.place_map, "place"),
        (viz.fan_chart, "date"),
        (viz.flows_by_age, "cohort"),
    ):
        table, options = results.table(key), {"places": results} if key == "place" else {}
        tries = []
        for _ in range(5):
            began = time.process_time()
            plot(table, **options).savefig(io.BytesIO(), format="png", dpi=100)
            tries.append(time.process_time() - began)
        print(f"{plot.__name__ + ' as PNG':<42}{1000 * min(tries):5.0f} ms CPU")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("replicates", type=int, nargs="*", default=[100, 1000])
    parser.add_argument("--keep", type=Path, help="a folder for the runs, to use them again")
    options = parser.parse_args()
    shocked, met = migrasim.load_scenario("austria-shock"), []
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        page = folder / "report.html"
        for count in options.replicates:
            base = stored(migrasim.load_scenario("austria"), count, folder / f"base-{count}.h5")
            shock = stored(shocked, count, folder / f"shock-{count}.h5")
            met.append(time_report(f"{count:,} replicates", page, base))
            title = f"{count:,} replicates, with a baseline"
            met.append(time_report(title, page, shock, "--baseline", base))
        if data := os.environ.get("MIGRASIM_REAL_DATA"):
            outlined = stored(outlined_austria(Path(data).resolve()), 100, folder / "outlined.h5")
            met.append(time_report("100 replicates, on outlines", page, outlined))
        time_plots(migrasim.open_results(base))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
