"""Frames a second of full-size Austria in the dashboard, counted in headless Chromium.

Run `python benchmarks/dashboard.py`. The exit status is 1 if the target is missed.
With `--screenshot FILE` it also saves the page, as the README shows it.
"""

import argparse
import io
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import psutil
from PIL import Image
from playwright.sync_api import Page, sync_playwright

TARGET = 3
FRAMES = 30

# A frame counts when the browser has decoded its map. The other charts come with it.
COUNT_FRAMES = """frames => new Promise(done => {
    const times = [];
    document.querySelector("img.map").onload = () => {
        times.push(performance.now());
        if (times.length > frames) done(1000 * frames / (times[frames] - times[0]));
    };
})"""


@contextmanager
def served() -> Iterator[tuple[str, psutil.Process]]:
    command = [sys.executable, "-m", "migrasim", "view", "austria", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http\S+", server.stdout.readline())[0], psutil.Process(server.pid)
        finally:
            server.send_signal(signal.SIGINT)


def press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).click()


def day(page: Page) -> int:
    return int(re.search(r"day (\d+)|$", page.inner_text(".tile.date"))[1] or 0)


def play(page: Page, server: psutil.Process, case: str) -> float:
    first_day, cpu = day(page), sum(server.cpu_times()[:2])
    press(page, "▶")
    rate = page.evaluate(COUNT_FRAMES, FRAMES)
    press(page, "❚❚")
    page.get_by_role("button", name="▶").wait_for()
    cost = (sum(server.cpu_times()[:2]) - cpu) / ((day(page) - first_day) / 7)
    print(f"{case}: {rate:.1f} frames a second, {1000 * cost:.0f} ms of the server's CPU each")
    return rate


def apply_shock(page: Page) -> None:
    page.locator(".shock").get_by_label("Nationality").click()
    page.locator(".shock").get_by_label("Nationality").press_sequentially("Ukraine")
    page.locator(".menuable__content__active").get_by_text("Ukraine").click()
    page.keyboard.press("Tab")
    page.get_by_label("Factor").fill("10")
    press(page, "Apply from tomorrow")
    page.wait_for_selector(".applied")


def save_screenshot(page: Page, path: str) -> None:
    page.mouse.click(700, 30)
    page.wait_for_timeout(2000)  # for the buttons' ripples
    screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    screen.quantize(256, Image.Quantize.MAXCOVERAGE, 3, dither=Image.Dither.NONE).save(path)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshot", metavar="FILE")
    screenshot = parser.parse_args().screenshot
    print(f"Load average before: {psutil.getloadavg()[0]:.1f} on {psutil.cpu_count()} cores")
    with served() as (address, server), sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(120_000)
        page.goto(address)
        page.wait_for_selector("img.map")
        rates = [play(page, server, "Without a shock")]
        apply_shock(page)
        rates.append(play(page, server, "With a shock and its twin"))
        if screenshot:
            save_screenshot(page, screenshot)
        browser.close()
    print(f"Target: {TARGET} frames a second. {'Met' if min(rates) >= TARGET else 'Missed'}.")
    return int(min(rates) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
