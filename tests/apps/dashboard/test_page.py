"""`migrasim view`, as a user meets it. Every wait is for a condition, so a slow machine passes."""

import base64
import datetime as dt
import http.client
import io
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from PIL import Image

from migrasim import InputError
from migrasim.viz.live import MigrationModel, view
from viz.live.live_cases import PLACES, STOCK, stepped, write_town

PATIENCE_MS = 120_000
START, DAYS_PER_STEP = dt.date(2024, 1, 1), 30

# The command, with each attempt to reach or look up a host written down and stopped.
WATCHED_COMMAND = """
import sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto"):
        if "127.0.0.1" not in repr(arguments[-1] if event == "socket.connect" else arguments):
            print("OUTSIDE", event, arguments, file=sys.stderr, flush=True)
            raise OSError("stopped by the test")
sys.addaudithook(watch)
from migrasim.apps.cli import main
main()
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("view")
    path = write_town(
        folder,
        days=3600,
        synthetic="The town is invented.",
        moves={"profile": [{"share": 1, "rate": 1}], "return_rate": 0.5},
    )
    with served(path) as running:
        yield running


@contextmanager
def served(path):
    folder = path.parent
    # As in a user's shell, where Solara does not hold back for a test; and as in VS Code's.
    environment = {key: value for key, value in os.environ.items() if "PYTEST" not in key}
    environment |= {"SOLARA_HOME": str(folder / "solara"), "VSCODE_PID": "1"}
    command = [sys.executable, "-c", WATCHED_COMMAND, "view", str(path), "--port", "0"]
    log = folder / "log.txt"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=environment
        ) as process,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:(\d+)", process.stdout.readline())
            assert address, log.read_text()
            yield SimpleNamespace(
                url=address[0], port=int(address[1]), pid=process.pid, scenario=path, log=log
            )
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 0
        finally:
            process.kill()


class Visitor:
    def __init__(self, page, url):
        from playwright.sync_api import expect

        self.page, self._expect = page, expect
        page.set_default_timeout(PATIENCE_MS)
        page.goto(url)
        page.wait_for_function("document.querySelector('img.map')?.naturalWidth > 0")

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()

    def tick(self, area, label, option):
        self.page.locator(area).get_by_label(label, exact=True).click()
        self.page.locator(".menuable__content__active").get_by_text(option, exact=True).click()
        self.page.keyboard.press("Tab")

    def sees(self, selector, text):
        self._expect(self.page.locator(selector).first).to_contain_text(text, timeout=PATIENCE_MS)

    def date(self):
        return dt.date.fromisoformat(self.page.inner_text(".tile.date strong"))

    def step(self):
        after = self.date() + dt.timedelta(DAYS_PER_STEP)
        self.press("Step")
        self.sees(".tile.date", str(after))

    def download(self, folder):
        with self.page.expect_download() as download:
            self.press("YAML")
        download.value.save_as(folder / "changed.yaml")
        return folder / "changed.yaml"

    def chart(self, name, saying):
        """Its pixels, once its description says so."""
        source = self.page.locator(f"img.{name}[alt*='{saying}']").get_attribute("src")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(source.split(",")[1])))).astype(
            int
        )


def is_blue(pixels):
    return pixels[..., 2] - pixels[..., 0] > 100


def slopes(series):
    """The rise of the blue line over the first and the last third of its length."""
    blue = is_blue(series[series.shape[0] // 6 :])  # below the legend
    heights = [-np.flatnonzero(column).mean() for column in blue.T if column.any()]
    third = len(heights) // 3
    return heights[third] - heights[0], heights[-1] - heights[-1 - third]


def assert_all_is_well(page, server):
    assert page.outside == [] and page.errors == []
    lines = server.log.read_text().splitlines()
    assert [line for line in lines if not re.match("note:|.*building the font cache", line)] == []


def test_a_shock_bends_the_curve_and_reset_restores_it(page, server, tmp_path):
    visitor = Visitor(page, server.url)
    visitor.sees(".synthetic", "Synthetic data. The town is invented.")
    assert is_blue(visitor.chart("map", "2023-12-31")).sum() > 500
    for _ in range(4):
        visitor.step()
    before_shock = visitor.chart("series", visitor.date())
    early, late = slopes(before_shock)
    assert late < 2 * early

    page.get_by_label("Factor").fill("-1")
    visitor.press("Apply from tomorrow")
    visitor.sees(".shock .v-alert", "“Factor” is '-1'. It must be 0 or more.")
    page.get_by_label("Factor").fill("12")
    visitor.tick(".shock", "Nationality", "Syria")
    page.get_by_role("button", name="Apply from tomorrow").dblclick()
    visitor.sees(".shock .v-alert", "This shock is in force already.")
    visitor.sees(".applied", "arrivals × 12, Syria, 30 April 2024")
    assert page.locator(".applied").count() == 1

    # A visitor who thinks better of a reload keeps a run that still steps.
    with page.expect_event("dialog") as asked:
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.evaluate("setTimeout(() => location.reload())")
    assert asked.value.type == "beforeunload"
    for _ in range(3):
        visitor.step()
    early, late = slopes(visitor.chart("series", f"{visitor.date()}, with shocks and without"))
    assert late > 4 * early > 0

    shocked, plain = (
        stepped(MigrationModel(each, days_per_step=DAYS_PER_STEP), 7).table()["stock"].item()
        for each in (visitor.download(tmp_path), server.scenario)
    )
    visitor.sees(".tile.stock", f"{shocked:,}+{shocked - plain:,} by shocks")

    visitor.press("Reset")
    visitor.sees(".tile.date", "2023-12-31")
    page.locator(".applied").wait_for(state="detached")
    for _ in range(4):
        visitor.step()
    assert np.array_equal(visitor.chart("series", visitor.date()), before_shock)
    assert_all_is_well(page, server)


def test_playing_advances_one_visitors_date_and_every_tab_follows(new_page, server, tmp_path):
    visitor, other = (Visitor(new_page(), server.url) for _ in range(2))
    page = visitor.page
    # Single days, so that the run outlasts the slowest test.
    page.locator(".v-select", has_text="Days per step").click()
    page.get_by_role("option", name="1", exact=True).click()
    visitor.press("Reset")
    visitor.press("▶")
    page.wait_for_function("document.querySelector('.tile.date strong').innerText > '2024-01-05'")
    # What is typed and clicked between two frames must not be lost.
    page.get_by_label("Factor").press("End")
    page.get_by_label("Factor").press_sequentially(".125", delay=70)
    visitor.tick(".shock", "Where", "South (state)")
    visitor.press("Apply from tomorrow")
    visitor.sees(".applied", "arrivals × 5.125, South")
    visitor.press("❚❚")
    page.get_by_role("button", name="▶").wait_for()
    # A filter makes a round trip, after which no frame of the play is still on its way.
    visitor.tick(".run", "Cohort", "65+")
    visitor.press("Motifs", "tab")
    visitor.sees(".listing", "AB")
    visitor.sees(".aside", "by their age, place and other labels at the start")
    changed = visitor.download(tmp_path)
    days = (visitor.date() - START).days + 1
    model = stepped(MigrationModel(changed, days_per_step=days), 1)
    assert 5 < days < model.source.days
    visitor.sees(".tile.stock", f"{model.table(where={'cohort': '65+'})['stock'].item():,}")

    visitor.press("One agent", "tab")
    visitor.press("A mover")
    visitor.sees(".person", "65+")
    number = re.search(r"\d+", page.inner_text(".person"))[0]
    page.wait_for_function("n => document.querySelector('.picks input').value == n", arg=number)
    agent = model.agent(int(number))
    assert page.locator(".listing td:first-child").all_inner_texts() == [
        f"{date:%Y-%m-%d}" for date in agent.history["date"]
    ]
    page.get_by_label("Agent number").fill("999999")
    visitor.sees(".aside", "There is no agent 999999")
    visitor.press("About", "tab")
    visitor.sees(".about", "seed 5")

    other.step()
    assert other.date() == START + dt.timedelta(DAYS_PER_STEP - 1)
    assert_all_is_well(page, server)


def test_it_says_when_people_go_elsewhere_from_a_full_place(page, tmp_path):
    path = write_town(tmp_path, days=60, moves=None, exits=None, capacity={"limit": "room"})
    room = STOCK.query("place == '04'")["count"].sum() + 40
    PLACES.assign(room=[None, None, None, room]).to_csv(tmp_path / "places.csv", index=False)
    with served(path) as server:
        visitor = Visitor(page, server.url)
        visitor.press("Add people")
        page.get_by_label("People in all").wait_for()
        page.get_by_label("Days it lasts").fill("1")
        visitor.tick(".shock", "Where", "Dale")
        visitor.press("Apply from tomorrow")
        visitor.sees(".applied", "arrivals + 1,000, Dale")
        visitor.press("Step")
        visitor.sees(".diverted", "People who find their place full go elsewhere")
        text = page.inner_text(".diverted") + page.inner_text(".tile.arrivals small")
        there, elsewhere, total = map(int, re.findall(r"\+(\d+)", text.replace(",", "")))
        assert 0 < there <= 40 and there + elsewhere == total > 800
        assert_all_is_well(page, server)


def status(server, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    try:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


def test_it_serves_this_machine_alone(server):
    assert status(server) == 200
    sockets = psutil.Process(server.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert status(server, Host=f"localhost:{server.port}") == 200
    assert status(server, Host="other.invalid") == 403
    assert status(server, Origin="http://other.invalid") == 403
    assert status(server, "/_solara/cdn/not-installed@1.0.0/index.js") == 404
    assert "OUTSIDE" not in server.log.read_text()


def test_a_taken_port_and_a_bad_scenario_get_a_message(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = cli("view", write_town(tmp_path), "--port", port, status=2)
    assert f"Port {port} is in use" in done.stderr
    assert "Did you mean 'austria'?" in cli("view", "austira", status=2).stderr


def test_it_does_not_start_where_solara_has_read_its_own_settings(monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", SimpleNamespace())
    with pytest.raises(InputError, match="telemetry"):
        view("austria")


def test_without_the_extra_the_command_says_how_to_install_it():
    code = (
        "from migrasim.apps.dashboard import server;"
        "server._is_installed = lambda name: name != 'solara';"
        "from migrasim.apps.cli import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "view", "austria"], capture_output=True)
    assert done.returncode == 1
    assert done.stderr.decode().startswith("error: The dashboard needs the `view` extra")
    assert 'pip install ".[view]"' in done.stderr.decode()
