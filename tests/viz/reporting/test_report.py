import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import migrasim
from migrasim import InputError, Notice
from migrasim.viz.reporting import embedding
from migrasim.viz.reporting.counts import aggregation
from viz.reporting import page_data
from viz.reporting.page_data import cubes_of, data_of, words
from viz.viz_cases import PLACES, column, run

NO_PLACES = {"places": None, "stock": None, "exits": None, "arrivals": {"per_day": 3}}


@pytest.fixture(scope="module")
def compared(towns, shocked_towns):
    return migrasim.report(shocked_towns, baseline=towns)


def test_the_effect_is_the_paired_difference(compared, towns, shocked_towns):
    assert "multiplies arrivals (nationality: Ukraine) by 5 from 1 February 2024" in words(compared)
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


def test_a_difference_is_not_put_down_to_a_shock_if_more_differs(shocked_towns):
    other = run(exits={"push_rate": 2e-3}, diaspora="fixed", seed=2)
    with pytest.warns(Notice, match="seeds differ"):
        report = migrasim.report(shocked_towns, baseline=other)
    assert data_of(report)["comparison"]["cause"] == "Compared with the baseline"
    assert "differ in these settings: exits." in words(report)
    assert "seeds differ" in words(report, "doubts")
    assert "same random draws" not in words(report)


def test_a_baseline_may_lack_a_nationality_and_a_flow():
    shock = {"nationality": "Sudan", "add": 500, "start": "2024-02-01"}
    still = {"arrivals": None, "exits": None, "replicates": 3}
    runs = run(shocks=[shock], new_nationalities=["Sudan"], **still), run(**still)
    for where in (None, {"nationality": "Sudan"}):
        places = migrasim.report(runs[0], baseline=runs[1], where=where).places
        assert places["effect"].sum() == approx(column(runs[0].table(), "net", "measure").item())


def test_where_and_cohorts_are_those_of_a_table(forecast):
    where = {"state": "North", "nationality": ["Syria", "Italy"]}
    report = migrasim.report(forecast, where=where, cohorts="5-14,15+")
    theirs = forecast.table("place", where=where | {"cohort": "5+"})
    ours = report.places.set_index("place").sort_index()
    assert ours["stock_q95"].to_numpy() == approx(column(theirs, "stock", "place", "q95"))
    assert data_of(report)["ages"] == [[5, 14], [15, None]]
    assert "counts only state North; nationality Syria, Italy; ages 5-14, 15+." in report.html
    with pytest.raises(InputError, match="cuts through"):
        migrasim.report(forecast, cohorts="0-6,7+")


@pytest.mark.parametrize("where", [{"place": "02"}, {"name": "Linz"}])
def test_a_chosen_place_goes_by_its_name_alone(towns, where):
    assert "This page counts only Linz." in migrasim.report(towns, where=where).html


def test_the_mean_of_exits_a_day_is_the_runs_own_under_a_trend():
    trend = pd.DataFrame({"start": ["2024-02-01"], "end": ["2024-04-09"], "factor": [2]})
    results = run(exits={"per_day": 10, "season": trend})
    said = re.search(r"Exits ([\d.]+) a day", words(migrasim.report(results)))[1]
    assert float(said) == approx(column(results.table(), "exits", "measure").item() / 100, 1e-3)


def test_the_assumptions_cover_the_life_course(forecast):
    text = words(migrasim.report(forecast))
    births = column(forecast.table(), "births", "measure").item() * 365.25 / forecast.days
    assert float(re.search(r"Births ([\d.]+) a year", text)[1]) == approx(births, 1e-3)
    assert "Fertility stays as it was." in text
    assert "Not modelled Moves, naturalisations." in text


def test_nothing_in_the_page_gives_a_hidden_count_back():
    people = page_data.residents()
    people.loc[[7, 50, 51, 120], "count"] = [3, 1, 2, 4]
    results = page_data.forecast(people, replicates=5)
    small = np.eye(len(people))[people["count"] < 5]

    def recovered(report):
        """By the best combination of all figures of a date, or of all dates from the start on."""
        data, known = data_of(report), {}
        for cube, members, numbers, gaps in cubes_of(data):
            assert not numbers[:, gaps].any()
            for at, time in enumerate(cube["times"]):
                known.setdefault(min(time, data["start"]), []).append(members[~gaps[:, at]])
        assert len(known) == 4
        spans = (np.unique(np.vstack(rows), axis=0) for rows in known.values())
        misses = [small - small @ np.linalg.pinv(span) @ span for span in spans]
        return int((np.abs(misses).max(axis=2) < 1e-8).sum())

    assert recovered(migrasim.report(results)) == 16
    report = migrasim.report(results, suppress=5)
    assert recovered(report) == 0
    assert "The scenario as it was run" not in report.html
    assert report.places["stock"].equals(migrasim.report(results).places["stock"])


def test_the_whole_less_its_places_gives_no_small_count_of_a_former_place():
    history = page_data.with_former_place(
        page_data.history_of(page_data.residents()), [3, *[50] * 79]
    )
    results = page_data.forecast(history=history, replicates=1)

    def remainders(**options):
        finest = {}
        for cube, _, numbers, gaps in cubes_of(data_of(migrasim.report(results, **options))):
            counts = np.where(gaps, np.nan, numbers[0, ..., 0])
            finest.setdefault(cube["dataset"], counts)
        return finest["past"] - finest["pastOfPlaces"].reshape(4, 40, 3).sum(axis=0)

    assert 3 in remainders()
    assert 3 not in remainders(suppress=5)


def test_a_page_keeps_to_its_room_and_still_has_the_planners_intervals(monkeypatch):
    ages = [*map(str, range(40)), "40+"]
    results = page_data.forecast(page_data.residents(ages), replicates=100)
    monkeypatch.setattr(embedding, "_CHARACTERS", (150_000, 150_000))
    report = migrasim.report(results)
    data = data_of(report)
    assert len(re.search('application/json">(.*?)</script>', report.html, re.S)[1]) < 155_000
    shapes = {
        tuple(max(data["groupings"][at]) + 1 for at in cube["groupings"]): cube["kept"]
        for cube in data["cubes"]
    }
    assert (shapes[4, 4, 9, 1], shapes[4, 4, 41, 2]) == (100, 0)


def test_a_huge_run_says_which_replicates_it_uses(towns, monkeypatch):
    monkeypatch.setattr(aggregation, "_MOST_COUNTS", 1)
    monkeypatch.setattr(aggregation, "_FEWEST_REPLICATES", 10)
    report = migrasim.report(towns)
    assert "use the first 10 runs." in words(report)
    each = towns.table("place", each_replicate=True).query("replicate < 10 and measure == 'exits'")
    assert report.places["exits"].sum() == approx(each["value"].sum() / 10)


def test_a_file_of_the_first_format_is_reported_even_if_it_cannot_be_replayed(monkeypatch):
    old = Path(__file__).parents[2] / "results/formats/1/results.h5"
    theirs = column(migrasim.open_results(old).table("place"), "stock", "place").to_numpy()
    assert "cannot be split" not in words(migrasim.report(old))

    def refuse(_):
        raise InputError("Unknown key.")

    monkeypatch.setattr(migrasim.Results, "scenario", property(refuse))
    report = migrasim.report(old)
    assert "cannot read the scenario" in words(report)
    assert "Places cannot be split by group" in words(report)
    assert report.places.sort_values("place")["stock"].to_numpy() == approx(theirs)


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
    part = ["--where", "state=North", "--cohorts", "5-64,65+", "--suppress", 9]
    cli("report", "war.h5", *part, "-o", "war.xlsx")
    sheets = pd.read_excel(tmp_path / "war.xlsx", None, engine="openpyxl")
    assert list(sheets["By place"]["Place"]) == ["Gmünd", "Linz"]
    assert list(sheets["By age"]["Age"]) == ["5-64", "65+"]
    assert "under 9 are hidden" in sheets["About"].to_csv()
