import html
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import migrasim
from migrasim import InputError, Notice
from migrasim.viz.reporting import charts, figures
from migrasim.viz.reporting.answer import Estimate
from viz.viz_cases import AWKWARD, PLACES, column, run, stock

MOVES = {"profile": [{"share": 0.5, "rate": 0}, {"share": 0.5, "rate": 4}], "return_rate": 0.5}


def words(report, section):
    part = re.search(rf'<section id="{section}".*?</section>', report.html, re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", part[0])).split()) if part else None


def numbers_in(pattern, text):
    found = re.search(pattern.replace("#", r"([+−]?[\d,.]*\d)"), text)
    assert found, text
    return [float(each.replace(",", "").replace("−", "-")) for each in found.groups()]


def assert_rounds(said, table, measure):
    mean, low, high = table.set_index("measure").loc[measure, ["mean", "q05", "q95"]]
    assert said == approx([mean, low, high], abs=max((high - low) / 10, 0.5))


@pytest.fixture(scope="module")
def compared(towns, shocked_towns):
    return migrasim.report(shocked_towns, baseline=towns)


def test_the_answer_comes_first_with_the_runs_numbers(compared, shocked_towns):
    sections = re.findall(r'<section id="(\w+)"', compared.html)
    assert sections == ["answer", "maps", "time", "groups", "places", "effect", "assumptions"]
    text, totals = words(compared, "answer"), shocked_towns.table()
    assert text.startswith("From 1 January 2024 to 9 April 2024, about ")
    assert_rounds(numbers_in(r"# people \(90% interval: # to #\) arrive", text), totals, "arrivals")
    assert_rounds(numbers_in(r"# \(# to #\) leave", text), totals, "exits")
    first, *last = numbers_in(r"grows from # to about # \(# to #\)", text)
    assert first == stock()["count"].sum()
    assert_rounds(last, totals, "stock")
    top = column(shocked_towns.table("name"), "arrivals", "name").idxmax()
    assert f"{top} has the most arrivals" in text
    assert "cover chance alone" in text
    assert "ynthetic" not in text


def test_the_effect_is_the_paired_difference(compared, towns, shocked_towns):
    text, paired = words(compared, "effect"), migrasim.compare(towns, shocked_towns)
    said = numbers_in(r"With the shock, there are about # more arrivals \(# to #\)", text)
    assert_rounds(said, paired, "arrivals")
    assert "multiplies arrivals (nationality: Ukraine) by 5 from 1 February 2024 to 29 Feb" in text
    by_place = migrasim.compare(towns, shocked_towns, "place")
    ours = compared.places.set_index("place").sort_index()
    assert ours["effect_q05"].to_numpy() == approx(column(by_place, "stock", "place", "q05"))


def test_the_table_of_places_is_the_runs(compared, shocked_towns):
    ours, table = compared.places.set_index("place").sort_index(), shocked_towns.table("place")
    for measure in ("arrivals", "exits", "stock"):
        for suffix, statistic in (("", "mean"), ("_q05", "q05"), ("_q95", "q95")):
            assert ours[measure + suffix].to_numpy() == approx(
                column(table, measure, "place", statistic)
            )
    net = column(table, "net", "place").to_numpy()
    assert ours["change_per_1000"].to_numpy() == approx(1000 * net / PLACES["population"])


def test_regions_and_groups_are_summed_within_replicates():
    results = run(moves=MOVES, ageing=True)
    ours = figures.Figures.of(results)
    for key in ("state", "cohort", "nationality", "date"):
        for measure in ("stock", "net", "moves_in"):
            theirs = column(results.table(key), measure, key, ["mean", "q05", "q95"])
            assert ours.by(key, measure).loc[theirs.index].to_numpy() == approx(theirs)


def test_a_difference_is_not_put_down_to_a_shock_if_more_differs(shocked_towns):
    other = run(exits={"push_rate": 2e-3}, diaspora="fixed", seed=2)
    with pytest.warns(Notice, match="seeds differ"):
        text = words(migrasim.report(shocked_towns, baseline=other), "effect")
    assert text.startswith("Against the baseline Compared with the baseline")
    assert "differ in these settings: exits." in text
    assert "fewer exits" in text
    assert "seeds differ" in text
    assert "same random draws" not in text


def test_a_baseline_may_lack_a_nationality_and_a_flow():
    shock = {"nationality": "Sudan", "add": 500, "start": "2024-02-01"}
    still = {"arrivals": None, "exits": None, "replicates": 3}
    report = migrasim.report(
        run(shocks=[shock], new_nationalities=["Sudan"], **still), baseline=run(**still)
    )
    assert numbers_in("# more arrivals", words(report, "effect")) == approx([500], abs=60)


NO_PLACES = {"places": None, "stock": None, "exits": None, "arrivals": {"per_day": 3}}
UNSURE = {"pull_rate": 1e-3, "uncertainty": {"errors": [{"level": 0.2}]}}
MARGINS = [stock().groupby(key, as_index=False)["count"].sum() for key in ("nationality", "place")]


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        (NO_PLACES | {"days": 1}, ["On 1 January 2024,", "starts with nobody"], ['id="maps"']),
        (
            {"places": PLACES[["place", "name"]], "exits": None},
            ["Largest places", "has no exits"],
            ["Map:"],
        ),
        ({"arrivals": None, "replicates": 1}, ["single simulated run", "shrinks"], ["90%"]),
        (
            {"arrivals": None, "exits": None, "moves": MOVES},
            ["stays at", "ABA: "],
            ["Net migration"],
        ),
        ({"arrivals": None, "exits": None}, ["nobody arrives, leaves or moves"], ['id="time"']),
        ({"arrivals": UNSURE, "exits": None}, ["stated uncertainty"], ["chance alone"]),
        (
            {"stock": MARGINS, "exits": None},
            ["Some input is synthetic", "fitted to the margins"],
            [],
        ),
    ],
    ids=["one place", "no coordinates", "one run", "moves", "still", "uncertain", "synthetic"],
)
def test_every_kind_of_run_has_a_report(changes, said, unsaid):
    page = migrasim.report(run(**changes)).html
    assert [each for each in said if each not in page] == []
    assert [each for each in unsaid if each in page] == []
    assert not re.search(r"\b(nan|inf|None)\b(?! are|, apart)", page.partition("<body>")[2])


def test_a_fitted_forecast_has_a_report():
    starts = pd.date_range("2023-01-02", periods=30, freq="7D")
    flows = pd.DataFrame(
        {"start": starts, "end": starts + pd.Timedelta(days=6), "nationality": "a"}
    )
    flows["arrivals"] = np.random.default_rng(1).negative_binomial(10, 0.05, 30)
    results = migrasim.run(migrasim.fit(flows, days=28).scenario, replicates=40, workers=1)
    text = words(migrasim.report(results), "answer")
    assert_rounds(
        numbers_in(r"# people \(90% interval: # to #\)", text), results.table(), "arrivals"
    )
    assert "stated uncertainty" in text


def test_labels_stay_text():
    shocks = [{"name": AWKWARD[1], "multiply": 2}]
    results = run(
        name=AWKWARD[1],
        stock=stock(AWKWARD),
        places=PLACES.assign(name=AWKWARD),
        shocks=shocks,
        exits=None,
    )
    page = migrasim.report(results).html
    assert "<b>bold" not in page
    assert "<!--" not in page
    assert f">{html.escape(AWKWARD[1])}</text>" in page
    assert f">{AWKWARD[0]}</text>" in page


def test_a_huge_run_says_which_replicates_it_uses_and_has_pictures_for_maps(towns, monkeypatch):
    monkeypatch.setattr(figures, "_MOST_COUNTS", 1)
    monkeypatch.setattr(figures, "_FEWEST_REPLICATES", 10)
    monkeypatch.setattr(charts, "_MOST_SHAPES", 3)
    report = migrasim.report(towns)
    assert "Places use the first 10 runs." in words(report, "answer")
    each = towns.table("place", each_replicate=True).query("replicate < 10 and measure == 'exits'")
    assert report.places["exits"].sum() == approx(each["value"].sum() / 10)
    assert report.html.count('<img src="data:image/png') == 3


def test_stored_counts_are_reported_even_if_the_scenario_is_no_longer_read(tmp_path, monkeypatch):
    run(**NO_PLACES).save(tmp_path / "old.h5")

    def refuse(_):
        raise InputError("Unknown key.")

    monkeypatch.setattr(migrasim.Results, "scenario", property(refuse))
    report = migrasim.report(tmp_path / "old.h5")
    assert "cannot read the scenario" in words(report, "assumptions")
    assert report.places["arrivals"][0] == approx(300, abs=15)


@given(st.integers(1, 10**8), st.floats(0, 0.9))
def test_rounding_never_blurs_an_interval(mean, spread):
    low, high = mean * (1 - spread), mean * (1 + spread)
    estimate = Estimate(mean, low, high)
    assert numbers_in("#", estimate.value()) == approx([mean], abs=max((high - low) / 10, 0.5))
    if high - low > 2:
        assert numbers_in("# to #", estimate.interval()) == approx(
            [low, high], abs=(high - low) / 4
        )


def test_no_file_is_written_unasked_and_the_page_is_the_same_each_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = run(**NO_PLACES)
    report = migrasim.report(results)
    assert list(tmp_path.iterdir()) == []
    migrasim.report(results, "page.html")
    assert [each.read_text("utf-8") for each in tmp_path.iterdir()] == [report.html]


def test_bad_requests_are_refused(towns, tmp_path):
    with pytest.raises(InputError, match=r"End its name with \.html"):
        migrasim.report(towns, tmp_path / "towns.h5")
    with pytest.raises(InputError, match="no folder"):
        migrasim.report(towns, tmp_path / "absent" / "page.html")
    with pytest.raises(InputError, match="cannot be paired"):
        migrasim.report(towns, baseline=run(days=5))
    with pytest.raises(InputError, match="not from a Scenario"):
        migrasim.report(towns.scenario)


def test_the_command(cli, tmp_path, towns, shocked_towns, compared):
    towns.save(tmp_path / "base.h5")
    shocked_towns.save(tmp_path / "war.h5")
    cli("report", "war.h5", "--baseline", "base.h5", "-o", "war.html")
    assert (tmp_path / "war.html").read_text("utf-8") == compared.html
    assert "no such file" in cli("report", "absent.h5", "-o", "a.html", status=2).stderr
