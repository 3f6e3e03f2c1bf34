"""Measure reports: the time to write one, its size, and how soon a choice is drawn in Chromium.

python benchmarks/report.py [--replicates N] [--keep FOLDER]

With MIGRASIM_REAL_DATA set, it adds a forecast of Vienna, and Austria on municipalities' outlines.
Times are CPU times, which hold on a busy machine. A redraw is that of the browser's main thread
from the choice to the next frame, and the slowest of several choices counts.
"""

import argparse
import io
import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
from measuring import cpu_seconds, show
from playwright.sync_api import Browser, sync_playwright

import migrasim
from migrasim import viz

TARGET_MS = 200
CHOICES = (
    "chooseMembers(COHORT, everybody[COHORT].slice(1, 3))",
    "chooseMembers(NATIONALITY, everybody[NATIONALITY].slice(0, 2))",
    "choose({time: data.years[0]})",
    "choose({area: areas.at(-1)})",
    "tableState.by = 'place and nationality', choose({area: areas[1]})",
    "tableState.by = null, choose({...firstChoice(), dataset: DATASETS.at(-1)})",
)
Maker = Callable[[], migrasim.Scenario]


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


def cases() -> Iterator[tuple[str, float, dict[str, Maker]]]:
    """A title, the most megabytes, and the run with any baseline."""
    austria: dict[str, Maker] = {"austria": lambda: migrasim.load_scenario("austria")}
    yield "austria, 2,433 places", 15, austria
    shock = {"shock": lambda: migrasim.load_scenario("austria-shock")}
    yield "austria-shock, with a baseline", 15, shock | austria
    if folder := os.environ.get("MIGRASIM_REAL_DATA"):
        data = Path(folder).resolve()
        yield "Austria on 2,115 outlines", 15, {"outlined": lambda: outlined_austria(data)}
        counts = next(data.glob("as_published/vie-bez-pop-*.csv"))
        vienna = {"vienna": lambda: migrasim.fit(population=counts, years=5).scenario}
        yield "Vienna, 5 years", 5, vienna


def redraw_ms(browser: Browser, path: Path) -> float:
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.goto(path.as_uri())
    page.wait_for_selector("#table tbody", timeout=120_000)
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def clock() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "ThreadTime")

    def drawn(choice: str) -> float:
        began = clock()
        frame = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
        page.evaluate(f"() => ({choice}, {frame})")
        return 1000 * (clock() - began)

    rounds = [list(map(drawn, CHOICES)) for _ in range(3)]
    page.close()
    return max(map(statistics.median, zip(*rounds, strict=True)))


def time_plots(results: migrasim.Results) -> list[dict[str, object]]:
    def timed(plot: Callable, key: str, **options: object) -> dict[str, object]:
        table = results.table(key)
        seconds = cpu_seconds(lambda: plot(table, **options).savefig(io.BytesIO(), dpi=100), 5)
        return {"plot": plot.__name__, "ms": round(1000 * seconds)}

    return [
        timed(viz.place_map, "place", places=results),
        timed(viz.fan_chart, "date"),
        timed(viz.flows_by_age, "cohort"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="a folder for the runs, to use them again")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(exist_ok=True)

        def stored(name: str, make: Maker) -> Path:
            path = folder / f"{name}-{options.replicates}.h5"
            if not path.exists():
                migrasim.run(make(), path, replicates=options.replicates)
            return path

        def measured(title: str, most: float, run: Path, base: Path | None = None) -> dict:
            page = run.with_suffix(".html")
            seconds = cpu_seconds(lambda: migrasim.report(run, page, baseline=base), 1)
            size, redraw = page.stat().st_size / 1e6, redraw_ms(browser, page)
            row = {"run": title, "s": round(seconds, 1), "MB": round(size, 1)}
            return row | {"redraw, ms": round(redraw), "met": size < most and redraw < TARGET_MS}

        for title, most, makers in cases():
            rows.append(measured(title, most, *map(stored, makers, makers.values())))
        is_met = show(f"Reports of {options.replicates:,} replicates", rows)
        austria = migrasim.open_results(folder / f"austria-{options.replicates}.h5")
        show("Plots as PNG", time_plots(austria))
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
