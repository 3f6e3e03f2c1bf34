import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image, ImageFilter
from pytest import approx

import migrasim
from migrasim import viz
from migrasim.viz.reporting.svg import svg
from viz.viz_cases import AWKWARD, run, stock

NAMES = ["Gmünd", "東京都千代田区", "Großarl", "=1+1", *AWKWARD, *(f"Town {n}" for n in range(52))]


@pytest.fixture(scope="module")
def report():
    at = np.arange(len(NAMES))
    places = pd.DataFrame({"place": [f"0{700 + n}" for n in at], "name": NAMES})
    places = places.assign(lat=47 + at // 10 / 5, lon=14 + at % 10 / 3, population=at * 150)
    places["state"] = np.where(at % 3, "Tyrol", "Vienna")
    people = stock(["Syria"], places["place"])
    return migrasim.report(run(places=places, stock=people, arrivals={"pull_rate": 1e-3}))


@pytest.fixture(scope="module")
def address(report, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    report.save(path)
    return path.as_uri()


def shown(page, column=0):
    script = "(rows, at) => rows.map((row) => row.cells[at].firstChild.textContent)"
    return page.locator("#table tbody tr").evaluate_all(script, column)


def as_numbers(texts):
    return pd.to_numeric([each.replace(",", "").replace("−", "-") for each in texts], "coerce")


def test_the_table_is_searched_and_sorted_with_no_request(page, address, report):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    assert shown(page) == list(report.places["name"][:15])
    assert page.inner_text("#count") == "15 of 60 places"

    searches = {"GMUND": "Gmünd", "千代田": NAMES[1], "grossarl": "Großarl", "0700": "Gmünd"}
    for typed, name in (searches | {"<b>": AWKWARD[1], "vienna town 49": "Town 49"}).items():
        page.fill("#search", typed)
        assert shown(page) == [name]
    page.fill("#search", "Atlantis")
    assert (shown(page), page.inner_text("#count")) == ([], "No place matches")

    page.fill("#search", "")
    page.click("#more")
    page.click("#table thead >> text=Residents at the start")
    assert list(as_numbers(shown(page, 1))) == sorted(report.places["start"], reverse=True)
    page.click("#table thead >> text=Change per 1,000")
    page.keyboard.press("Enter")
    rates = as_numbers(shown(page, 6))
    # The place with no inhabitants has no rate, and comes last.
    assert rates == approx(np.sort(report.places["change_per_1000"]), abs=0.051, nan_ok=True)
    page.fill("#search", "town")
    page.click("#table thead >> text=Place")
    assert shown(page) == NAMES[8:]
    assert (requests, page.errors) == ([address], [])


def test_the_table_downloads_as_csv(page, address, report):
    page.goto(address)
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(download.value.path(), dtype={"Code": str})
    assert list(table["Code"]) == list(report.places["place"])
    assert list(table["Place"]) == list(report.places["name"].replace("=1+1", "'=1+1"))
    assert table["Arrivals, 95%"].to_numpy() == approx(report.places["arrivals_q95"], abs=0.51)


def test_a_map_is_chosen_and_names_the_place_pointed_at(page, address, report):
    page.goto(address)
    page.click(".tabs >> text=Residents at the end")
    assert page.locator(".map:visible").count() == 1
    circles = page.locator(".map:visible circle")
    radii = circles.evaluate_all("(all) => all.map((each) => each.r.baseVal.value)")
    circles.nth(int(np.argmax(radii))).click()
    largest = report.places.loc[report.places["stock"].idxmax()]
    assert page.inner_text("#tip > b") == largest["name"]
    assert f"{largest['start']:,}" in page.inner_text("#tip")


def test_it_fits_a_phone_and_prints_every_map(new_page, address):
    page = new_page(viewport={"width": 360, "height": 740})
    page.goto(address)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    script = "(all) => all.map((each) => each.getBoundingClientRect().height)"
    assert min(page.locator("figure:visible text").evaluate_all(script)) >= 7
    page.emulate_media(media="print")
    assert page.locator(".map:visible").count() == 3
    assert not page.is_visible("#download")


def test_it_is_complete_without_scripts(new_page, address):
    page = new_page(java_script_enabled=False)
    page.goto(address)
    assert page.locator("#table tbody tr").count() == 60
    assert page.locator(".map:visible").count() == 3
    assert not page.is_visible("#search")


def test_it_works_inside_a_notebooks_frame(page, report):
    page.set_content(report._repr_html_())
    frame = page.frames[1]
    frame.click("nav >> text=Table of places")
    frame.fill("#search", "gmund")
    assert shown(frame) == ["Gmünd"]


@pytest.mark.parametrize("plot", [viz.fan_chart, viz.place_map, viz.flows_by_age])
def test_the_browser_draws_what_matplotlib_draws(page, towns, plot):
    canvas = FigureCanvasAgg(plot(towns))
    canvas.draw()
    theirs = Image.fromarray(np.asarray(canvas.buffer_rgba()))
    look = (
        f"svg {{ width: {theirs.width}px }} text {{ font: var(--size) DejaVu Sans; stroke: none }}"
    )
    page.set_content(f"<style>{look}</style>{svg(plot(towns), 'A plot')}")
    ours = Image.open(io.BytesIO(page.locator("svg").screenshot())).resize(theirs.size)
    blur = ImageFilter.GaussianBlur(4)
    first, second = (255.0 - np.asarray(each.convert("L").filter(blur)) for each in (ours, theirs))
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] > 0.95
    assert first.sum() == approx(second.sum(), rel=0.15)
