"""The start page, as a planner walks through it."""

import re
import shlex
import zipfile

import pandas as pd
from pytest import approx

import migrasim
from apps.start.steps import downloaded, drop, explorer, press
from workflow.histories import MARKUP, flows, residents, written

TITLE = f"=Ann's {MARKUP} $HOME"
FIGURES = ["mean", "q05", "q95"]


def everything(page, folder):
    press(page, "Download")
    zipfile.ZipFile(downloaded(page, page.get_by_role("link", name="Everything"))).extractall(
        folder
    )
    command = page.inner_text("#command")
    press(page, "Close")
    assert (folder / "command.txt").read_text().strip() == command
    return shlex.split(command)[1:]


def children_by_district_and_nationality(page, folder):
    """The page's table must be that of `table`, from the results that it offers for download."""
    report = explorer(page)
    report.locator("#age-from").select_option(label="5")
    report.locator("#age-to").select_option(label="14")
    report.locator("#rows").select_option(label="By place and nationality")
    shown = pd.read_csv(downloaded(page, report.locator("#table .download")))
    everything(page, folder)
    results = migrasim.open_results(folder / "forecast/results.h5")
    table, central = (
        run.table("place,nationality", where={"cohort": "5-14"}, measure="stock")
        for run in (results, migrasim.open_results(folder / "forecast/central.h5"))
    )
    table["mean"] = central["mean"]
    assert shown.iloc[:, 0].astype(str).tolist() == table["place"].tolist()
    low = shown.columns.get_loc("5%")
    assert shown.iloc[:, low - 1 : low + 2].to_numpy() == approx(
        table[FIGURES].to_numpy(), abs=0.01
    )
    on_screen = re.findall(r"\d[\d,]*", report.locator("#table tbody").inner_text())
    assert any(abs(int(each.replace(",", "")) - table["mean"].iloc[0]) <= 0.5 for each in on_screen)
    return results


def test_from_a_dropped_file_to_children_by_district_a_shock_and_the_same_again(
    visitor, tmp_path, cli
):
    page = visitor
    (tmp_path / "broken.xlsx").write_bytes(b"PK\x03\x04 not a workbook")
    drop(page, tmp_path / "broken.xlsx")
    assert page.inner_text(".file .problem").startswith("broken.xlsx: The file is damaged")
    assert page.is_disabled("#run")
    press(page, "Remove broken.xlsx")

    table = residents()
    drop(page, written(table, tmp_path / "our town.csv"))
    last = table["residents"][table["date"] == "2023-01-01"].sum()
    assert f"{last:,}" in page.inner_text(".sums")
    assert "Place\ndistrict" in page.inner_text(".columns")
    page.get_by_label("Years ahead").fill("3")
    page.get_by_label("Simulations").select_option("20")
    press(page, "Run the forecast")
    page.locator("#working progress").wait_for()
    results = children_by_district_and_nationality(page, tmp_path / "plain")
    assert (results.replicates, str(results.scenario.end)) == (20, "2025-12-31")
    assert MARKUP in explorer(page).locator("#table").inner_text()

    press(page, "Add a shock")
    assert "are assumed" in page.inner_text("#caution")
    page.get_by_label("Youngest").select_option("40-44")
    page.get_by_label("Oldest").select_option("20-24")
    press(page, "Run with the shock")
    assert "“Oldest” is younger" in page.locator("#shock-problem:visible").inner_text()
    page.get_by_label("Youngest").select_option("5-9")
    page.get_by_label("Where").select_option(label=MARKUP)
    page.get_by_label("How much").select_option(label="Five times as many")
    press(page, "Run with the shock")
    page.get_by_role("button", name="Shocks (1)").wait_for()
    assert explorer(page).locator("#datasets button").count() > 1
    assert explorer(page).locator("#age-to option:checked").inner_text() == "14"
    folder = tmp_path / "shocked"
    cli(*everything(page, folder), cwd=folder)
    ours, again = (
        migrasim.compare(folder / each / "baseline.h5", folder / each / "results.h5", by="place")
        for each in ("forecast", "again")
    )
    pd.testing.assert_frame_equal(ours, again)
    gained = ours.query("measure == 'stock'").set_index("place")["mean"]
    assert gained[MARKUP] > 50 and gained["Aub"] == 0

    press(page, "Shocks (1)")
    assert MARKUP in page.inner_text("#applied") and page.locator("img").count() == 0
    press(page, "Remove arrivals")
    page.get_by_role("button", name="Add a shock").wait_for()


def test_the_readers_questions_are_answered_from_lists(visitor, tmp_path, cli):
    page, table = visitor, flows().rename(columns={"arrivals": "count"})
    table["month"] = table["month"].str.replace(r"(\d+)-(\d+)", r"01/\2/\1", regex=True)
    page.set_input_files("#picker", written(table, tmp_path / "t.csv"))
    press(page, "people who left")
    press(page, re.compile("date_order: dmy|day first"))
    assert "exits" in page.inner_text(".sums")
    press(page, "Undo my answers")
    page.locator(".sums").wait_for(state="detached")
    page.get_by_label("It holds").select_option(label="Arrivals and exits")
    page.locator(".question button", has_text="arrivals, day first").click()
    page.locator(".sums").wait_for()
    assert f"arrivals {table['count'].tail(2).sum()}" in page.inner_text(".sums")
    page.get_by_label("Years ahead").fill("1")
    page.get_by_label("Simulations").select_option("20")
    page.get_by_label("Title").fill(TITLE)
    press(page, "Run the forecast")
    assert explorer(page).locator("h1").inner_text() == TITLE
    cli(*everything(page, tmp_path), cwd=tmp_path)
    ours, again = (
        migrasim.open_results(tmp_path / at / "results.h5") for at in ("forecast", "again")
    )
    pd.testing.assert_frame_equal(ours.table("date"), again.table("date"))
    assert again.name == TITLE


def test_the_city_is_marked_synthetic_and_fits_a_phone(visitor):
    page = visitor
    page.set_viewport_size({"width": 360, "height": 740})
    fits = "document.documentElement.scrollWidth <= 360"
    press(page, "Try the synthetic city")
    page.locator(".file .flag").nth(2).wait_for()
    assert page.evaluate(fits)
    page.get_by_label("Years ahead").fill("1")
    page.get_by_label("Simulations").select_option("20")
    press(page, "Run the forecast")
    assert "made up" in explorer(page).locator("#synthetic").inner_text()
    page.reload()
    explorer(page)
    assert page.evaluate(fits)


def test_the_walk_from_viennas_published_file(visitor, real_data, tmp_path):
    page = visitor
    page.set_input_files("#picker", next(real_data.glob("as_published/vie-bez-*.csv")))
    assert "2,028,289" in page.inner_text(".sums")
    page.get_by_label("Years ahead").fill("5")
    page.get_by_label("Simulations").select_option("20")
    press(page, "Run the forecast")
    results = children_by_district_and_nationality(page, tmp_path)
    assert (len(results.places), str(results.scenario.end)) == (23, "2029-12-31")
