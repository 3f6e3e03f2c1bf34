"""Variants, assumptions, households and needs in the explorer."""

import pandas as pd
import pytest
from pytest import approx

import migrasim
from migrasim.forecast.population.editions.runs import central_results
from migrasim.scenario.bundled import bundled_files
from migrasim.viz.reporting import embedding
from migrasim.viz.reporting.counts import budget
from migrasim.viz.stored_texts import tr_stored
from migrasim.viz.translation import in_language
from viz.reporting import page_data
from viz.reporting.page_data import download
from viz.reporting.test_controls import tab_to
from viz.test_translation import untranslated

CITY = bundled_files()["city"].parent
CHILDREN = {"cohort": "6-14"}
PLACES = ["Harbour", "College"]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    def part(name):
        return pd.read_csv(CITY / name).query(f"place in {PLACES} and date > '2020'")

    stated = {"variant": ["main", "open"], "year": 2027, "fertility": [1.9, None]}
    return migrasim.make_forecast(
        tmp_path_factory.mktemp("variants") / "city",
        population=part("population.csv"),
        households=part("households.csv"),
        needs=pd.DataFrame({"need": "pupils", "cohort": ["6-14"], "rate": 0.9}),
        assumptions=pd.DataFrame(stated | {"net_migration": [None, 900]}),
        shocks=[{"flow": "births", "multiply": 0.5, "start": "2028-01-01"}],
        years=3,
        replicates=6,
        workers=1,
    )


@pytest.fixture(scope="module")
def report(made):
    return migrasim.report(made.folder, baseline=made.baseline)


def children(run, by=()):
    return run.counted(by, where=CHILDREN).of("stock")


def test_a_variant_is_chosen_by_keyboard_and_set_beside_the_others(
    made, report, visit, serious_faults
):
    page, other = visit(report, "from=6&to=14"), made.variants["open"]
    assert page.is_hidden("#variants")  # the effect is the main variant's alone
    tab_to(page, "#variant")
    page.keyboard.press("ArrowDown")
    assert "aged 6 to 14 in the variant “open”" in page.inner_text("#headline")
    central = migrasim.open_results(made.folder / "variants/open/central.h5")
    table = download(page, "table")
    assert table["1 January 2029"].to_numpy() == approx(children(central, "place")[0], rel=1e-3)
    bounds = page_data.figures(other.table("place", where=CHILDREN))[:, 1:]
    assert table[["5%", "95%"]].to_numpy() == approx(bounds)
    gap = download(page, "variants").filter(like="Against").iloc[1].tolist()
    paired = pd.Series((children(other) - children(made.results))[:, 0]).quantile([0.05, 0.95])
    assert gap[0] == approx((children(central) - children(made.central)).item(), rel=0.02)
    assert gap[1:] == approx(paired.tolist())
    page.reload()
    page.wait_for_selector("#variants .chosen:has-text('open')")
    assert serious_faults(page) == []
    page.focus("#variants .picture")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert page.input_value("#variant") == "0"
    for view, said in (("variants", "open"), ("assumed", "2028"), ("needs", "1 January 2029")):
        tab_to(page, f"#{view} svg")
        page.keyboard.press("End")
        assert said in page.inner_text("#spoken")
    with page.expect_download():
        page.click("#needs .picture")


def test_assumptions_are_those_of_the_run_with_its_shock(report, visit):
    shown = download(visit(report, "view=run"), "assumed").set_index(["Variant", "Year"])
    fertility = shown["Children per woman"]
    assert fertility["Main variant"][[2027, 2028]].tolist() == approx([1.9, 0.95], abs=0.01)
    assert shown["Net migration"]["open"][2027] == approx(900, rel=0.02)


@pytest.mark.parametrize("choice", ["variant=open&from=70", "view=effect"])
def test_needs_and_households_are_those_of_the_outcomes(made, report, visit, choice):
    shown = download(visit(report, choice), "needs").query("Date == '2029-01-01'")
    is_effect = "effect" in choice
    run, base = (made.results, made.baseline) if is_effect else (made.variants["open"], None)
    centrals = [each and central_results(each) for each in (run, base)]
    shown = shown[shown["Variant"] == ("Main variant" if is_effect else "open")]
    for title, measure, outcome in (
        ("pupils", "pupils", migrasim.analysis.needs),
        ("Dwellings needed", "dwellings_needed", migrasim.analysis.households),
    ):
        theirs = pd.concat(outcome(run, by=by, baseline=base) for by in ((), "place"))
        ours = shown[shown["Measure"] == title][["Central run", "5%", "95%"]].to_numpy()
        assert ours[:, 1:] == approx(page_data.figures(theirs, measure)[:, 1:], abs=0.02)
        central = pd.concat(
            outcome(centrals[0], by=by, baseline=centrals[1]) for by in ((), "place")
        )
        assert ours[:, 0] == approx(page_data.figures(central, measure)[:, 0], abs=0.02)


@pytest.mark.parametrize("is_few", [True, False])
def test_a_need_of_few_people_is_hidden_however_wide_the_pages_ages(made, is_few):
    where = {"place": "College"}
    pupils = made.results.table("year", where=where | CHILDREN).query("measure == 'stock'")
    least = 2 * round(pupils["mean"].iloc[0]) if is_few else 1
    report = migrasim.report(made.results, where=where, cohorts="0+", suppress=least)
    found = page_data.cubes_of(page_data.data_of(report))
    hidden = {(cube["dataset"], bool(flags.any())) for cube, _, _, flags in found}
    assert {("run", False), ("needs", is_few)} <= hidden
    assert ("needs", not is_few) not in hidden


def test_what_the_main_variant_hides_is_hidden_in_the_others_and_in_needs(made, visit):
    report = migrasim.report(made.folder, suppress=10)
    gaps = {}
    for cube, _, numbers, hidden in page_data.cubes_of(page_data.data_of(report)):
        assert not numbers[:, hidden].any()
        if cube["dataset"].startswith("run"):
            gaps.setdefault(tuple(cube["groupings"]), {})[cube["dataset"]] = hidden.any(1).tolist()
    shared = [each for each in gaps.values() if len(each) > 1]
    assert any(any(each["run"]) for each in shared)
    assert all(each["run"] == each["run/1"] for each in shared)
    assert "could give a hidden count back" in visit(report, "place=Harbour").inner_text("#needs")


def test_variants_share_the_pages_room(made, monkeypatch):
    monkeypatch.setattr(embedding, "_CHARACTERS", (60_000, 60_000))
    many = dict.fromkeys("abcde", made.variants["open"])
    cubes = page_data.data_of(migrasim.report(made.results, variants=many))["cubes"]
    assert sum(len(each["sums"]) + len(each["draws"] or "") for each in cubes) < 60_000
    assert {f"run/{at}" for at in range(1, 6)} <= {each["dataset"] for each in cubes}


def test_a_fitted_forecast_has_no_english_in_german(made, visit):
    report = migrasim.report(made.folder, baseline=made.baseline, language="de")
    page = visit(report, "view=run")
    text = page.inner_text("#explorer") + " " + page.inner_text("#assumptions dl")
    assert untranslated(text) == {"harbour", "college", "open", "pupils", "dezember"}
    with in_language("de"):
        assert tr_stored("Fertility is my own guess.") == "Fertility is my own guess."


def test_a_variant_has_no_classes_of_age_that_suppression_is_not_worked_out_for(made):
    def ages(dataset, **options):
        data = page_data.data_of(migrasim.report(made.folder, **options))
        own = (each for each in data["cubes"] if each["dataset"] == dataset)
        return {len(set(data["groupings"][each["groupings"][2]])) for each in own}

    stages = len(budget._SCHOOL_STAGES) + (budget._SCHOOL_STAGES[0] > 0)
    assert stages in ages("run/1")
    assert stages not in ages("run/1", suppress=10)
