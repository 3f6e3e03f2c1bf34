import itertools
import re
from urllib.parse import urlencode

import numpy as np
import pytest
from pytest import approx

import migrasim
from migrasim.viz.reporting import embedding
from viz.reporting import page_data
from viz.reporting.page_data import download, figures, numbers
from viz.viz_cases import AWKWARD, PLACES, run, stock

MOVES = {"profile": [{"share": 0.5, "rate": 0}, {"share": 0.5, "rate": 4}], "return_rate": 0.5}
HOSTILE = ["=1+1", "</script><img src=x onerror=alert(1)>", *AWKWARD[:2]]


@pytest.fixture(scope="module")
def report(forecast):
    return migrasim.report(forecast)


def views(page):
    return page.locator(".view:visible").evaluate_all("(all) => all.map((each) => each.id)")


def test_a_planner_gets_children_by_district_and_nationality_with_no_typing(
    visit, report, forecast
):
    page = visit(report)
    page.select_option("#age-from", label="5")
    page.select_option("#age-to", label="14")
    page.select_option("#rows", label="By place and nationality")
    theirs = forecast.table("place,nationality", where={"cohort": "5-14"})
    assert download(page, "table").iloc[:, 4:7].to_numpy() == approx(figures(theirs))
    first = numbers(page.inner_text("#table tbody tr"))
    assert first[1:4] == approx(figures(theirs)[0], abs=0.5)

    total = figures(forecast.table(where={"cohort": "5-14"}))[0]
    assert numbers(page.inner_text("#tiles .main dd")) == approx(total, abs=0.5)
    headline = page.inner_text("#headline")
    assert headline.startswith("By 1 January 2027, the number of people aged 5 to 14 ")
    said = numbers(re.search(r"about (.*?)\)", headline)[1].replace("90%", ""))
    assert said == approx(total, abs=(total[2] - total[1]) / 10)
    assert "Other" not in page.inner_text("#highlights")


def test_every_view_follows_the_choice_and_the_address_keeps_it(visit, report, forecast):
    page = visit(report)
    page.click("#place")
    page.click("#place-offers >> text=North >> nth=0")
    page.click("#menu-1 summary")
    for label in ("Syria", "Italy"):
        page.check(f"#menu-1 >> text={label}")
    page.select_option("#year", label="2026")
    page = visit(report, page.url.partition("#")[2])
    assert (page.input_value("#place"), page.inner_text("#menu-1 summary")) == (
        "North",
        "Italy, Syria",
    )

    def theirs(by, **where):
        where = {"state": "North", "nationality": ["Syria", "Italy"]} | where
        return forecast.table([*by, "date"], where=where)

    def chosen(by, **where):
        return figures(theirs(by, **where).query("date.dt.year == 2025"))

    fan, history = download(page, "fan"), forecast.scenario.history
    seen = history.query("place in ['01', '02'] and nationality in ['Syria', 'Italy']")
    assert fan["Mean"][:4].to_numpy() == approx(seen.groupby("date")["count"].sum())
    assert fan.iloc[4:, 2:5].to_numpy() == approx(figures(theirs([])))
    assert download(page, "nationalities").iloc[:, 2:5].to_numpy() == approx(
        chosen(["nationality"])
    )
    assert download(page, "table").iloc[:, 3:6].to_numpy() == approx(chosen(["place"]))
    assert download(page, "map").iloc[:2, 3:6].to_numpy() == approx(chosen(["place"]))
    women = download(page, "pyramid").query("Sex == 'Female'")
    assert women.iloc[:, 3:6].to_numpy() == approx(chosen(["cohort"], sex="female"))
    parts = download(page, "components").set_index("Component")["Mean"]
    assert parts["Deaths"] == approx(-figures(theirs([]), "deaths")[:2, 0].sum())
    assert parts.iloc[:-1].sum() == approx(parts["All together"])
    assert list(download(page, "record")["Error"]) == [0.031, 0.08, 0.042]
    assert "missed by 3.1% (by place); the best simpler one missed by 4.2%" in page.inner_text(
        "#verdict"
    )


def test_any_choice_in_a_part_of_a_compared_run_has_the_tables_figures(visit, forecast):
    shocked = page_data.forecast(shocks=[{"nationality": "Syria", "multiply": 3}])
    part = {"where": {"nationality": ["Italy", "Other", "Syria"]}, "cohorts": "0-4,5-14,15-19,20+"}
    page, random = (
        visit(migrasim.report(shocked, baseline=forecast, **part)),
        np.random.default_rng(1),
    )
    areas = [{}, {"state": "North"}, {"state": "South"}, {"place": "02"}]
    for area, dataset in itertools.product(areas, ("run", "effect")):
        first, last = sorted(random.integers(4, size=2))
        ages, year = part["cohorts"].split(",")[first : last + 1], random.integers(3)
        nationalities = list(
            random.choice(part["where"]["nationality"], random.integers(1, 4), False)
        )
        sexes = list(random.choice(["female", "male"], random.integers(1, 3), False))
        address = {"in.state" if key == "state" else key: label for key, label in area.items()}
        address |= {
            "nationality": nationalities,
            "with.sex": sexes,
            "from": ages[0],
            "to": ages[-1],
        }
        address |= {"date": f"{2025 + year}-01-01", "view": dataset}
        page.evaluate("(hash) => (location.hash = hash, follow())", urlencode(address, doseq=True))
        where = area | {"nationality": nationalities, "sex": sexes, "cohort": ages}
        ours, base = (
            run.counted("year", where).of("stock")[:, year] for run in (shocked, forecast)
        )
        each = ours - base * (dataset == "effect")
        said = numbers(page.inner_text("#tiles .main dd"))
        assert said == approx([each.mean(), *np.quantile(each, [0.05, 0.95])][: len(said)], abs=0.5)
        assert len(said) == 3 or np.ptp(each) <= 1
        assert "(only nationality Italy, Other, Syria)" in page.inner_text("#headline")


def test_the_past_counts_former_places_but_nobody_whom_the_run_leaves_out(visit):
    people = page_data.residents()
    history = page_data.with_former_place(page_data.history_of(people), 10)
    results = page_data.forecast(
        people.query("nationality == 'Syria' and place != '04'"),
        history=history,
        replicates=2,
        places=PLACES[:3],
    )
    ours = history.query("nationality == 'Syria' and place != '04'")
    page = visit(migrasim.report(results))
    assert list(download(page, "fan")["Mean"][:4]) == list(ours.groupby("date")["count"].sum())
    assert "The history also counts Old." in page.inner_text("#assumptions")
    page.click("#table >> text=Gmünd")
    assert list(download(page, "fan")["Mean"][:4]) == list(
        ours.query("place == '01'").groupby("date")["count"].sum()
    )


def test_it_says_when_the_history_cannot_give_a_choice(visit):
    past = page_data.history_of(page_data.residents())
    past = past.groupby(["date", "place"], as_index=False)["count"].sum()
    report = migrasim.report(page_data.forecast(history=past, replicates=2))
    assert "No past counts" not in visit(report).inner_text("#fan")
    assert "No past counts" in visit(report, "nationality=Syria").inner_text("#fan")


def test_a_sure_loss_is_not_all_that_is_told_of_uncertain_growth(visit, report):
    script = """(overall) => {
        const change = (mean, low, high) => ({change: {mean, interval: {low, high}}});
        const places = [change(90, -5, 200), change(-20, -30, -10), change(0), change(0)];
        return element("p", {}, highlights(places, {mean: overall}).flat(9)).textContent;
    }"""
    page, loss = visit(report), "The largest loss is in Linz (−20)."
    gain = "The largest gain is in Gmünd (+90, but uncertain)."
    assert page.evaluate(script, 70).startswith(f"{gain} {loss}")
    assert page.evaluate(script, -70).startswith(loss)


def test_a_shock_leads_with_its_paired_effect(visit, towns, shocked_towns):
    page = visit(migrasim.report(shocked_towns, baseline=towns))
    assert re.match(r"With the shock, .* is about [\d,]+ higher", page.inner_text("#headline"))
    assert "The same scenario without “war”." in page.inner_text("#assumptions")
    theirs = migrasim.compare(towns, shocked_towns, "place")
    assert download(page, "table").iloc[:, 3:6].to_numpy() == approx(figures(theirs))
    by_date = migrasim.compare(towns, shocked_towns, "date")
    arrivals = download(page, "flows").query("Flow == 'Arrivals'")
    assert list(arrivals.iloc[1, :2]) == ["2024-02-01", "2024-02-29"]
    days = np.array([[31], [29], [31], [9]])
    assert arrivals.iloc[:, 4:7].to_numpy() == approx(figures(by_date, "arrivals") / days, abs=1e-5)
    assert "nationalities" not in views(page)
    page.click("#datasets >> text=With the shock")
    assert download(page, "table").iloc[:, 3:6].to_numpy() == approx(
        figures(shocked_towns.table("place"))
    )


def test_it_says_where_it_has_no_interval_or_hides_a_figure(visit, monkeypatch):
    people = page_data.residents([*map(str, range(40)), "40+"])
    results = page_data.forecast(people, replicates=100)
    with monkeypatch.context() as patch:
        patch.setattr(embedding, "_CHARACTERS", (150_000, 150_000))
        page = visit(migrasim.report(results), "place=02&nationality=Syria&from=6&to=14")
    assert page.inner_text("#caveat").endswith("only its mean. It has one for the ages 5 to 14.")
    theirs = results.table(where={"place": "02", "nationality": "Syria", "cohort": "6-14"})
    assert numbers(page.inner_text("#tiles .main dd")) == approx(figures(theirs)[0, :1], abs=0.5)

    people = stock().assign(count=lambda rows: rows["count"].mask(rows.index == 0, 3))
    report = migrasim.report(run(stock=people), suppress=5)
    page = visit(report, "place=01&nationality=Syria&from=5-17&to=5-17")
    assert page.inner_text("#headline").endswith("in Gmünd is hidden.")
    assert download(page, "table").iloc[:, 1:6].isna().all(axis=None)


def test_places_are_found_by_keyboard_and_on_a_map_that_zooms(visit, report):
    page = visit(report)
    page.keyboard.press("Tab")
    page.keyboard.type("GMUND")
    page.keyboard.press("Enter")
    assert (page.url.endswith("#place=01"), page.input_value("#place")) == (True, "Gmünd")
    page.keyboard.type("Atlantis")
    assert page.inner_text("#place-offers") == "No place matches"
    page.click("#reset")

    def spot(name):
        return page.evaluate(
            "(name) => mapState.view.apply(data.map.points[data.names.indexOf(name)])", name
        )

    page.click("#map svg", position=dict(zip("xy", spot("Linz"), strict=True)))
    assert "in Linz" in page.inner_text("#headline")
    apart = np.subtract(spot("Graz"), spot("Weiz"))
    page.click("[aria-label='Zoom in']")
    assert np.subtract(spot("Graz"), spot("Weiz")) == approx(2 * apart)
    page.click("#reset")
    page.click("#table thead >> text=1 January 2024")
    starts = download(page, "table")["1 January 2024"]
    assert list(starts) == sorted(report.places["start"], reverse=True)


def test_labels_stay_text(visit):
    places = PLACES.assign(name=HOSTILE, state=HOSTILE[:2] * 2)
    shocks = [{"name": HOSTILE[1], "multiply": 2}]
    results = run(name=HOSTILE[1], stock=stock(HOSTILE), places=places, shocks=shocks, replicates=3)
    report = migrasim.report(results)
    page = visit(report)
    page.click("#place")
    assert page.locator("img").count() == page.locator("text=bold >> b").count() == 0
    assert page.locator("#table tbody th").all_inner_texts() == HOSTILE
    assert list(download(page, "table")["Place"]) == ["'=1+1", *HOSTILE[1:]]
    page.click("#nationalities >> text=onerror")
    assert HOSTILE[1] in visit(report, page.url.partition("#")[2]).inner_text("#headline")


ONE_PLACE = {"places": None, "stock": None, "exits": None, "arrivals": {"per_day": 3}}
STILL = {"arrivals": None, "exits": None}
MARGINS = [stock().groupby(key, as_index=False)["count"].sum() for key in ("nationality", "place")]


@pytest.mark.parametrize(
    ("changes", "said", "left_out"),
    [
        (
            ONE_PLACE | {"days": 1},
            "to grow from 0 to",
            {"map", "pyramid", "nationalities", "flows"},
        ),
        ({"places": PLACES[["place", "name"]], "exits": None}, "People by place", {"components"}),
        ({"arrivals": None, "replicates": 1}, "single simulated run", {"components"}),
        (STILL | {"moves": MOVES}, "ABA: ", {"fan", "components"}),
        (STILL, "to stay at", {"fan", "components", "flows"}),
        ({"days": 800, "record": {"every": "week"}}, "End of 2025", set()),
        ({"stock": MARGINS, "exits": None}, "Some input is synthetic", {"pyramid"}),
    ],
    ids=["one place", "no coordinates", "one run", "moves", "still", "weekly", "synthetic"],
)
def test_every_kind_of_run_has_a_page_without_empty_charts(visit, changes, said, left_out):
    page = visit(migrasim.report(run(**{"replicates": 5} | changes)))
    text = page.inner_text("body")
    assert said in text
    assert not re.search(r"\b(nan|NaN|undefined|null|Infinity)\b", text)
    assert not left_out & set(views(page))


def test_it_fits_a_phone_and_prints_its_choice(visit, report):
    page = visit(report, "place=02", viewport={"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    script = "(all) => all.map((each) => each.getBoundingClientRect().height)"
    assert min(page.locator("svg text").evaluate_all(script)) >= 10
    shown = [view for view in views(page) if view != "comparison"]  # nothing is compared
    page.emulate_media(media="print")
    assert (views(page), page.is_visible("#controls")) == (shown, False)
    assert page.is_visible("#headline >> text=Linz")


def test_it_has_a_table_without_scripts_and_works_in_a_notebooks_frame(visit, page, report):
    plain = visit(report, java_script_enabled=False)
    first = report.places.loc[0, ["start", "stock", "stock_q05", "stock_q95"]].to_numpy(float)
    assert numbers(plain.inner_text("#plain tbody tr")) == approx(first, abs=0.5)
    page.set_content(report._repr_html_())
    page.frames[1].click("#table >> text=Linz")
    assert "in Linz" in page.frames[1].inner_text("#headline")
