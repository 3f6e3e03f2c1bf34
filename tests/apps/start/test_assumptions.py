"""Assumptions, variants, plans and saved forecasts on the start page."""

import io
import json
import time
import zipfile

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import migrasim
from apps.start.steps import downloaded, drop, explorer, press
from apps.start.test_page import everything
from migrasim import InputError
from migrasim.apps.start import preview
from migrasim.apps.start.assumption_form import assumptions_csv
from migrasim.apps.start.visit import Visit
from workflow.histories import DISTRICTS, residents, written

STATED = pd.DataFrame(
    {
        "variant": ["main", "open"],
        "year": 2024,
        "fertility": [1.8, None],
        "net_migration": [None, 150],
    }
)
PLANS = {
    "plan.csv": pd.DataFrame({"year": 2023, "place": ["Aub"], "added": 40}),
    "Haushalte.csv": pd.DataFrame({"date": "2023-01-01", "place": DISTRICTS, "count": 800}),
    "Wohnungen.csv": pd.DataFrame({"date": "2023-01-01", "place": DISTRICTS, "count": 830}),
    "school.csv": pd.DataFrame({"need": "pupils", "cohort": ["5-14"], "rate": 0.9}),
}


@pytest.fixture(autouse=True)
def few_replicates(monkeypatch):
    monkeypatch.setattr(preview, "REPLICATES", 3)


@pytest.fixture
def visit(tmp_path):
    made = Visit(tmp_path)
    yield made
    made.stop({}, wait=60)


def add(visit, name, content):
    content = content if isinstance(content, bytes) else content.to_csv(index=False).encode()
    visit.files.upload(name, len(content), [content])


def settled(visit):
    while (state := visit.state())["job"] or (state["preview"] or {}).get("job"):
        time.sleep(0.02)
    assert state["problem"] == ""
    return state


def state(page, row, **cells):
    for key, value in cells.items():
        page.fill(f"#stated > :nth-child({row}) [data-key={key}]", value)


def sheets_of(path):
    return openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True).sheetnames


def test_from_typed_variants_to_a_saved_forecast_and_next_years_edition(
    visitor, new_page, server, tmp_path, serious_faults
):
    page, table = visitor, residents()
    older = written(table[table["date"] < "2023"], tmp_path / "town.csv")
    drop(page, older)
    page.get_by_label("Years ahead").fill("3")
    page.get_by_label("Simulations").select_option("20")
    page.get_by_label("Single years of age").check()
    page.locator("#assume summary").press("Enter")
    page.wait_for_selector("#charts svg")
    state(page, 1, year="2024", fertility="18")
    assert "row 1: “Children per woman” of 18" in page.inner_text("#preview-problem:not(:empty)")
    assert not page.is_visible("#outcomes")  # the earlier figures do not pass for these
    state(page, 1, fertility="1,8")
    page.get_by_role("button", name="Add a variant").press("Enter")
    for key in (*"open", *["Tab"] * 4, *"150", "Enter"):
        page.keyboard.press(key)
    page.wait_for_selector("#preview:not(.stale) #outcomes li:has-text('open') small")
    fitted = migrasim.fit(population=older, years=3, assumptions=STATED)
    ends = [
        migrasim.run(each.scenario, central=True).counted().of("stock").item()
        for each in (fitted, fitted.variants["open"])
    ]
    shown = [int(each.replace(",", "")) for each in page.locator("#outcomes b").all_inner_texts()]
    assert shown == approx(ends, abs=1) and shown[0] != shown[1]
    assert "main: 1.80 in 2024" in page.locator("#charts svg").first.get_attribute("aria-label")
    assert serious_faults(page) == []

    page.reload()
    assert page.input_value("#stated > :nth-child(2) [data-key=net_migration]") == "150"
    press(page, "Run the forecast")
    report = explorer(page)
    assert report.locator("#variant option").all_inner_texts() == ["Main variant", "open"]
    assert "6" in report.locator("#age-from option").all_inner_texts()
    command = everything(page, tmp_path / "all")
    typed = tmp_path / "all" / command[command.index("--assumptions") + 1]
    pd.testing.assert_frame_equal(pd.read_csv(typed), STATED)
    assert "--single-ages" in command
    assert (tmp_path / "all/forecast/variants/open/results.h5").is_file()
    press(page, "Download")
    saved = downloaded(page, page.get_by_role("link", name="Save it for next year"))

    # A year later, in a new visit.
    (tmp_path / "later").mkdir()
    server.visit.stop({}, wait=60)
    server.visit, page = Visit(tmp_path / "later"), new_page()
    page.set_default_timeout(120_000)
    page.goto(server.address)
    page.set_input_files("#picker", saved)
    page.wait_for_selector("#previous")
    page.wait_for_selector("#stated > :nth-child(2)")
    assert page.input_value("#stated [data-key=fertility]") == "1,8"
    drop(page, written(table, tmp_path / "town.csv"))
    press(page, "Replace town.csv with this file")
    press(page, "Run the forecast")
    explorer(page)
    assert "data/previous" in everything(page, tmp_path / "new")
    assert {"Earlier edition", "Revision"} <= {*sheets_of(tmp_path / "new/forecast/forecast.xlsx")}
    assert page.errors == []


def test_plans_households_and_needs_are_told_apart_and_reach_the_outputs(visit):
    add(visit, "town.csv", residents())
    for name, table in (PLANS | {"ours.csv": STATED}).items():
        add(visit, name, table)
    kinds = [card["kind"] for card in visit.state()["files"]]
    assert kinds == ["population", "dwellings", "households", "dwellings", "needs", "assumptions"]
    visit.run({"years": 2, "replicates": 2})
    key = settled(visit)["answer"]["key"]
    sheets = sheets_of(visit.download("forecast.xlsx", key))
    assert {"Needs", "Households", "Dwellings"} <= {*sheets}
    assert '"pupils"' in visit.download("report.html", key).read_text("utf-8")


def test_the_fit_is_kept_until_the_years_or_the_files_change(visit, monkeypatch):
    fits = []
    monkeypatch.setattr(preview, "fit", lambda **given: fits.append(1) or migrasim.fit(**given))

    def last_fertility(years, fertility):
        rows = json.dumps([{"year": 2024, "fertility": fertility}])
        visit.preview({"years": years, "assumptions": rows})
        return settled(visit)["preview"]["variants"]["main"]["fertility"][-1]

    add(visit, "town.csv", residents())
    assert [last_fertility(2, each)[1] for each in (1.2, 2)] == approx([1.2, 2], abs=0.005)
    assert len(fits) == 1
    assert last_fertility(3, 2)[0] == 2025
    add(visit, "town.csv", residents().query("date < '2023'"))
    visit.files.replace({"name": "town (2).csv"})
    assert (last_fertility(3, 2)[0], len(fits)) == (2024, 3)


@pytest.mark.parametrize(
    ("column", "typed", "meant"),
    [
        *(("net_migration", each, 12000) for each in ("12,000", "12.000", "12 000", "+12000")),
        ("net_migration", "−1.500", -1500),
        ("net_migration", "12,5", 12.5),
        *(("fertility", each, 1.45) for each in ("1.450", "1,450", " 1,45 ")),
    ],
)
def test_typed_numbers_are_read_in_either_way_of_writing_them(column, typed, meant):
    text = assumptions_csv(json.dumps([{"year": "2030", column: typed}]))
    assert pd.read_csv(io.StringIO(text)).iloc[0].tolist() == ["main", 2030, meant]


def test_a_message_names_the_row_on_the_page_even_after_an_empty_one(visit):
    add(visit, "town.csv", residents())
    rows = [{"year": 2024, "fertility": 2}, {}, {"year": 2025, "fertility": 20}]
    visit.preview({"years": 2, "assumptions": json.dumps(rows)})
    assert settled(visit)["preview"]["problem"].startswith("Assumptions, row 3: “Children per")
    for row, said in (
        ({"fertility": 2}, "Fill in the year"),
        ({"year": 1, "fertility": "x"}, "'x'"),
    ):
        with pytest.raises(InputError, match=f"row 2: .*{said}"):
            visit.run({"years": 2, "assumptions": json.dumps([{}, row])})


@pytest.mark.parametrize(
    ("manifest", "said"),
    [
        ("{", "is damaged"),
        ({"format": 2}, "newer migrasim"),
        ({"format": 1, "sources": [["population", "../a.csv", {}]], "form": {}}, "is damaged"),
    ],
)
def test_a_damaged_saved_forecast_is_refused_and_changes_nothing(visit, tmp_path, manifest, said):
    add(visit, "town.csv", residents())
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("start-page.json", manifest if manifest == "{" else json.dumps(manifest))
        for name in ("data/a.csv", "data/../../a.csv"):
            archive.writestr(name, "date,count\n")
    with pytest.raises(InputError, match=f"old.migrasim: .*{said}"):
        add(visit, "old.migrasim", packed.getvalue())
    assert [each.name for each in tmp_path.rglob("*.csv")] == ["town.csv"]


def test_a_standard_variant_is_not_given_the_interval_of_the_main_one(visit):
    add(visit, "town.csv", residents())
    visit.preview({"years": 2, "standard_variants": "on", "changed": "no-migration"})
    shown = settled(visit)["preview"]
    assert "no-migration" in shown["variants"]
    assert shown["interval"]["variant"] == "main"
