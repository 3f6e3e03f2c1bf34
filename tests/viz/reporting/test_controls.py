"""The explorer by keyboard, mouse and finger. The tests share one report and one page."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pytest import approx

import migrasim
from viz.reporting import page_data
from viz.reporting.page_data import download, numbers

LEVELS = {"total": 0.01, "place": 0.02, "cohort": 0.03, "place x cohort": 0.04}


@pytest.fixture(scope="module")
def results():
    record = pd.DataFrame(
        [
            (method, cells, years, worse * error * years, 0.9)
            for method, worse in (("migrasim", 1), ("linear", 1.7))
            for cells, error in LEVELS.items()
            for years in (1, 2)
        ],
        columns=["method", "cells", "horizon_years", "error", "coverage"],
    )
    # A shared error moves all places together, so that pairing matters.
    arrivals = {"per_year": 3000, "uncertainty": {"errors": [{"level": 0.4}]}}
    people = page_data.residents([*map(str, range(20)), "20+"])
    return page_data.forecast(people, track_record=record, arrivals=arrivals, synthetic="Made up.")


@pytest.fixture(scope="module")
def address(results, tmp_path_factory):
    path = tmp_path_factory.mktemp("explorer") / "report.html"
    migrasim.report(results, path)
    return path.as_uri()


@pytest.fixture(scope="module")
def shared_page(browser):
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.errors = []
    page.on("pageerror", lambda error: page.errors.append(str(error)))
    return page


@pytest.fixture
def explore(shared_page, address):
    def at(choice=""):
        shared_page.goto("about:blank")
        shared_page.goto(f"{address}#{choice}")
        shared_page.wait_for_selector("#table tbody")
        return shared_page

    yield at
    assert shared_page.errors == []


def tab_to(page, selector):
    for _ in range(80):
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab never reaches {selector}")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_tab_visits_every_control_in_turn(explore):
    page = explore("place=02&beside=place=03")
    count = page.locator("button, input, select, summary, svg, .scroll").evaluate_all(
        "(all) => (window.controls = all.filter((each) => each.checkVisibility())).length"
    )
    visited = []
    for _ in range(count):
        press(page, "Tab")
        visited.append(page.evaluate("controls.indexOf(document.activeElement)"))
    assert visited == list(range(count)) and count > 40


def test_the_whole_explorer_works_by_keyboard(explore):
    page = explore()
    tab_to(page, "#menu-1 summary")
    press(page, "Enter", "Tab", "Tab", "Space", "Escape")
    assert page.inner_text("#menu-1 summary") == "Italy" and page.is_hidden("#menu-1 div")
    tab_to(page, "#year")
    press(page, "ArrowUp")
    assert page.inner_text("#headline").startswith("By 1 January 2026")
    tab_to(page, "#reset")
    press(page, "Enter")

    tab_to(page, "#fan .download")
    with page.expect_download() as started:
        press(page, "Enter")
    means = pd.read_csv(started.value.path())["Mean"]
    tab_to(page, "#fan svg")
    press(page, "End", "ArrowLeft")
    assert numbers(page.inner_text("#tip div")) == approx([means.iloc[-2]], abs=0.5)
    assert "1 January 2026" in page.text_content("#spoken")
    press(page, "Enter")
    assert page.input_value("#year") == page.get_attribute("#year >> text=2026", "value")
    tab_to(page, "#map svg")
    press(page, "ArrowRight")
    place = page.inner_text("#tip b")
    press(page, "Enter")
    assert page.input_value("#place") == place
    tab_to(page, "#pyramid svg")
    press(page, "Home", "ArrowUp")
    assert page.inner_text("#tip b") == "Female, 0"
    tab_to(page, "#nationalities .link")
    press(page, "Enter")
    # The view has gone with its last rival, and the focus has moved to the answer.
    assert "nationality: " in page.inner_text(":focus")
    tab_to(page, "#beside")
    page.keyboard.type("south")
    press(page, "Enter")
    assert page.locator("#comparison tbody tr").count() == 2
    tab_to(page, "#comparison .remove")
    press(page, "Enter")
    assert page.locator("#comparison table").count() == 0
    tab_to(page, "#table th:nth-child(3) button")
    press(page, "Enter")
    assert page.get_attribute("#table th:has(:focus)", "aria-sort") == "descending"


@pytest.mark.parametrize(("first", "last"), [("6", "14"), ("11", "11"), ("2", "19")])
def test_ages_and_a_place_are_taken_as_typed(explore, first, last):
    page = explore("place=01")
    press(page, "Tab")
    page.keyboard.type("Graz")
    for text in (first, last):
        press(page, "Tab")
        page.keyboard.type(text)
    ages = first if first == last else f"{first} to {last}"
    assert f"people aged {ages} in Graz is" in page.inner_text("#headline")


@pytest.mark.parametrize(
    ("choice", "said", "caution"),
    [
        ("date=2026-01-01", "2 years ahead, the method missed by 2% (in total)", ""),
        ("place=02&from=6&to=14&date=2025-01-01", "missed by 4% (by place and age)", ""),
        ("from=6&to=14", "missed by 6% (by age)", "not tried as far ahead"),
        ("place=02&nationality=Syria&date=2026-01-01", "4% (by place)", "finer than any level"),
    ],
)
def test_the_past_error_is_that_of_the_chosen_level_and_year(explore, choice, said, caution):
    verdict = explore(choice).inner_text("#verdict")
    assert said in verdict
    assert caution in verdict if caution else verdict.endswith("best at 4 of 4 levels.")


def test_back_returns_from_a_place_to_the_list(explore):
    page = explore()
    page.click("#table >> text=Linz")
    assert "in Linz" in page.inner_text("#headline")
    page.go_back()
    page.wait_for_selector("#table >> text=Graz")
    assert page.input_value("#place") == "All places"


def test_a_tap_shows_a_charts_value_and_changes_nothing(new_page, address):
    page = new_page(has_touch=True, is_mobile=True, viewport={"width": 360, "height": 740})
    page.goto(address)
    before = page.inner_text("#headline:not(:empty)")
    linz = page.evaluate("mapState.view.apply(data.map.points[1])")
    spots = {
        "fan": ((200, 100), "January"),
        "pyramid": ((250, 200), "Female"),
        "map": (linz, "Linz"),
    }
    for view, (spot, title) in spots.items():
        page.locator(f"#{view} svg").scroll_into_view_if_needed()
        page.tap(f"#{view} svg", position=dict(zip("xy", spot, strict=True)))
        assert title in page.inner_text("#tip:visible b") and numbers(page.inner_text("#tip div"))
        assert page.inner_text("#headline") == before
    page.wait_for_timeout(400)  # two quick taps would zoom
    page.tap("#map svg", position=dict(zip("xy", linz, strict=True)))
    assert "in Linz" in page.inner_text("#headline")


def test_places_side_by_side_differ_within_each_replicate(explore, results):
    page = explore("place=02&from=6&to=14&beside=place=03&beside=state=South")
    areas = [{"place": "02"}, {"place": "03"}, {"state": "South"}]
    counts = [results.counted("year", area | {"cohort": "6-14"}) for area in areas]
    people = np.array([each.of("stock")[:, -1] for each in counts])
    table = download(page, "comparison")
    assert list(table["Place"]) == ["Linz", "Graz", "South"]
    growth = 100 * (people / table.iloc[:, [1]].to_numpy() - 1)

    def figures(draws):
        return np.column_stack([draws.mean(axis=1), *np.quantile(draws, [0.05, 0.95], axis=1)])

    gaps = figures(people[1:] - people[0])
    assert table.iloc[:, 2:5].to_numpy() == approx(figures(people))
    assert table.iloc[1:, 5:8].to_numpy() == approx(gaps)
    assert table.iloc[:, 8:11].to_numpy() == approx(figures(growth), abs=1e-5)
    assert table.iloc[1:, 11:14].to_numpy() == approx(figures(growth[1:] - growth[0]), abs=1e-5)
    on_screen = page.inner_text("#comparison tbody tr:nth-child(2) td:nth-of-type(2)")
    assert numbers(on_screen) == approx(gaps[0], abs=0.5)
    assert np.ptp(gaps[0, 1:]) < 0.7 * np.ptp(figures(people)[0, 1:])


@pytest.mark.parametrize("view", ["fan", "map", "components", "comparison"])
def test_a_chart_downloads_as_a_picture(explore, view):
    page = explore("beside=place=02&beside=place=03")
    with page.expect_download() as started:
        page.click(f"#{view} .picture")
    assert started.value.suggested_filename == f"{view}.png"
    pixels = np.asarray(Image.open(started.value.path()).convert("RGB")).astype(int)
    assert pixels.shape[1] > 3 * page.locator(f"#{view}").bounding_box()["width"]
    assert (pixels[..., 2] - pixels[..., 0] > 60).sum() > 2000  # the blue of the data
    assert (pixels[-30:] == 255).all()  # nothing is cut off


def test_axe_finds_no_serious_fault(explore, serious_faults):
    page = explore("beside=place=02&beside=place=03")
    page.click("#menu-1 summary")
    assert serious_faults(page) == []
    page.click("#place")
    assert serious_faults(page) == []
