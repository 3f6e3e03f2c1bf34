"""What is drawn, against the numbers that it stands for."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import num2date
from pytest import approx

import migrasim
from migrasim import InputError, forecast, viz
from viz.viz_cases import band, bars, column, run, texts

COLOMBIA = [
    {"share": 0.6926, "rate": 0},
    {"share": 0.2826, "rate": 1.2827},
    {"share": 0.0248, "rate": 3.0331},
]


def test_a_fan_holds_the_quantiles_of_the_replicates(towns):
    ax = viz.fan_chart(towns).axes[0]
    each = column(towns.table("date", each_replicate=True), "stock", ["date", "replicate"], "value")
    values = np.vstack([np.full(30, towns.scenario.stock["count"].sum()), each.unstack()])
    assert ax.lines[0].get_ydata() == approx(values.mean(axis=1))
    for shaded, levels in zip(ax.collections, ([0.05, 0.95], [0.25, 0.75]), strict=True):
        assert band(shaded).to_numpy() == approx(np.quantile(values, levels, axis=1).T)
    days = [str(num2date(x).date()) for x in ax.lines[0].get_xdata()]
    assert days == ["2024-01-01", "2024-02-01", "2024-03-01", "2024-04-01", "2024-04-10"]
    assert ax.get_ylabel() == "Residents (people)"


def test_flows_are_drawn_per_day_so_that_a_short_period_is_no_dip(towns):
    ax = viz.fan_chart(towns, "arrivals").axes[0]
    means = column(towns.table("date"), "arrivals", "date").to_numpy()
    assert ax.lines[0].get_ydata() == approx((means / [31, 29, 31, 9]).repeat(2))
    assert ax.get_ylabel() == "Arrivals (people a day)"
    assert ax.get_ylim()[0] == 0
    as_given = viz.fan_chart(towns.table("date"), "arrivals").axes[0]
    assert as_given.lines[0].get_ydata() == approx(means)
    assert as_given.get_ylabel() == "Arrivals (people a period)"


def test_the_first_stock_allows_for_moves_and_ageing():
    results = run(ageing=True, replicates=3, moves={"profile": [{"share": 1, "rate": 3}]})
    for key in ("cohort", "place"):
        ax = viz.fan_chart(results, by=key).axes[0]
        labels = [each.get_text() for each in ax.get_legend().get_texts()]
        drawn = {label: line.get_ydata()[0] for label, line in zip(labels, ax.lines, strict=False)}
        assert drawn == approx(results.scenario.stock.groupby(key)["count"].sum().to_dict())


def test_a_baseline_is_dashed_beside_the_scenario(towns, shocked_towns):
    figure = viz.fan_chart(shocked_towns, baseline=towns, names=("War", "Peace"))
    ends = {line.is_dashed(): line.get_ydata()[-1] for line in figure.axes[0].lines}
    for dashed, results in ((True, towns), (False, shocked_towns)):
        assert ends[dashed] == approx(results.table().set_index("measure")["mean"]["stock"])
    assert {"War", "Peace"} <= set(texts(figure))


def test_one_replicate_has_no_band():
    results = run(replicates=1)
    for table in (results, results.table("date")):
        figure = viz.fan_chart(table)
        assert not figure.axes[0].collections
        assert "90% interval" not in texts(figure)


def test_every_form_of_table_draws_the_same_bars(towns):
    table = towns.table("nationality")
    means = column(table, "net", "nationality").sort_values(ascending=False)
    wide = table.pivot(index="nationality", columns="measure", values="mean")
    forms = [towns, table, towns.table("nationality", each_replicate=True), means, wide]
    for form in [*forms, wide[["arrivals", "exits"]].reset_index()]:
        drawn = bars(viz.ranking(form, "net").axes[0])
        assert list(drawn.index) == list(means.index)
        assert drawn.to_numpy() == approx(means.to_numpy())
    whiskers = np.array(viz.ranking(table, "net").axes[0].collections[0].get_segments())[:, :, 0]
    assert whiskers == approx(column(table, "net", "nationality", ["q05", "q95"]).loc[means.index])


def test_a_ranking_keeps_large_losses_and_says_what_it_leaves_out():
    figure = viz.ranking(pd.Series({"a": 5, "b": -900, "c": 1, "d": 1200}), "net", most=3)
    assert list(bars(figure.axes[0]).items()) == [("d", 1200), ("a", 5), ("b", -900)]
    assert {"+1,200", "−900", "Net migration (people)\nThe 3 largest of 4"} <= set(texts(figure))


def test_flows_by_age_come_in_order_of_age(towns):
    table = towns.table("cohort")
    ax = viz.flows_by_age(table.sort_values("cohort")).axes[0]
    assert [each.get_text() for each in ax.get_xticklabels()] == ["5-17", "18-64", "65+"]
    for drawn, measure in zip(ax.containers, ("arrivals", "exits"), strict=True):
        assert drawn.datavalues == approx(column(table, measure, "cohort").to_numpy())
    assert ax.lines[0].get_ydata() == approx(column(table, "net", "cohort").to_numpy())


def test_single_years_of_age_are_lines():
    ages = np.arange(100)
    table = pd.DataFrame({"cohort": ages.astype(str), "arrivals": ages * 2.0, "exits": 50.0})
    ax = viz.flows_by_age(table).axes[0]
    assert ax.lines[2].get_ydata() == approx(2 * ages - 50)
    assert len(ax.get_xticks()) <= 20


def test_age_structure_marks_the_baseline(towns, shocked_towns):
    ax = viz.age_structure(shocked_towns, baseline=towns).axes[0]
    after, before = (
        column(each.table("cohort"), "stock", "cohort")[::-1] for each in (shocked_towns, towns)
    )
    assert list(bars(ax).index) == ["65+", "18-64", "5-17"]
    assert bars(ax).to_numpy() == approx(after.to_numpy())
    assert [mark[0, 0] for mark in ax.collections[-1].get_segments()] == approx(list(before))


def test_the_grid_is_shaded_by_the_balance():
    table = pd.DataFrame(
        {
            "state": ["Tyrol", "Tyrol", "Vienna", "Vienna"],
            "cohort": ["70+", "2-17", "70+", "2-17"],
            "arrivals": [10, 0, 100, 900],
            "exits": [30, 0, 100, 100],
        }
    )
    ax = viz.cohort_grid(table, days=10).axes[0]
    assert [each.get_text() for each in ax.get_yticklabels()] == ["Vienna", "Tyrol"]
    assert ax.collections[0].get_array().round(9).tolist() == [[0.8, 0], [None, -0.5]]
    cells = {each.xy: each.get_text() for each in ax.texts}
    assert cells == {(0, 0): "90 | 10", (1, 0): "10 | 10", (0, 1): "0 | 0", (1, 1): "1 | 3"}


def test_half_lives_are_those_of_the_scenario():
    years = {"Syria": 0.5, "Ukraine": 0.25, "Italy": 1}
    results = run(diaspora="live", arrivals=None, exits={"half_life_years": years}, days=60)
    drawn = bars(viz.half_lives(results).axes[0])
    assert list(drawn.index) == ["Ukraine", "Syria", "Italy"]
    # Each rests on over 5,000 exits, so its standard error is under 1.5%.
    assert drawn.to_dict() == approx(years, rel=0.06)


def test_an_endless_half_life_is_noted():
    figure = viz.half_lives(pd.Series({"Serbia": 18.63, "Monaco": np.inf}))
    assert bars(figure.axes[0]).to_dict() == {"Serbia": 18.63}
    assert "1 with no exits left out" in figure.axes[0].get_xlabel()


def test_cumulative_flows_lie_against_the_poisson_band():
    starts = pd.date_range("2024-01-01", periods=4, freq="7D")
    flows = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(days=6), "arrivals": 700})
    ax = viz.cumulative_flows(forecast.constant_rate_band(flows, "arrivals", [])).axes[0]
    expected = 700 * np.arange(1, 5)
    assert [line.get_ydata() for line in ax.lines] == [approx(expected)] * 2
    assert band(ax.collections[0])["max"].to_numpy() == approx(expected + 4 * expected**0.5)


def test_the_pull_line_is_the_least_squares_fit():
    table = pd.DataFrame(
        {"nationality": list("abcd"), "stock": [100, 2e3, 5e4, 70], "arrivals": [9, 90, 4e3, 0]}
    )
    figure = viz.diaspora_pull(table, days=200)
    ax = figure.axes[0]
    (slope,), *_ = np.linalg.lstsq(table[["stock"]], table["arrivals"])
    x, y = ax.lines[0].get_data()
    assert y == approx(slope * x)
    assert ax.collections[0].get_offsets().tolist() == [[100, 9], [2e3, 90], [5e4, 4e3]]
    assert "1 with a zero left out" in ax.get_xlabel()
    x, y = viz.diaspora_pull(table, days=200, rate=3e-4).axes[0].lines[0].get_data()
    assert y == approx(0.06 * x)


def test_the_pull_of_a_run_is_its_rate(towns):
    x, y = viz.diaspora_pull(towns).axes[0].lines[0].get_data()
    assert y / x / towns.days == approx(2e-3, rel=0.02)


def test_placement_ratios_are_modelled_over_observed():
    table = pd.DataFrame(
        {
            "nationality": list("aabbb"),
            "place": ["1", "2", "1", "2", "3"],
            "observed": [10, 60, 10, 40, 0],
            "diaspora": [15, 50, 15, 40, 0],
            "gravity": [30, 25, 30, 25, 10],
        }
    )
    names = pd.DataFrame({"place": ["1", "2", "3"], "name": ["Wieden", "Favoriten", "Neubau"]})
    ax = viz.placement_ratios(table, places=names).axes[0]
    assert [each.get_text() for each in ax.get_yticklabels()] == ["Favoriten", "Wieden"]
    assert [list(line.get_xdata()) for line in ax.lines[1:]] == [[0.9, 1.5], [0.5, 3]]
    assert [each.get_text() for each in ax.get_legend().get_texts()] == ["Diaspora", "Gravity"]


def test_calibration_draws_each_method_of_a_backtest():
    starts = pd.date_range("2023-01-02", periods=40, freq="7D")
    counts = np.random.default_rng(1).negative_binomial(10, 0.05, 40)
    flows = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(days=6)})
    backtest = migrasim.backtest(
        flows.assign(nationality="a", arrivals=counts), horizon=2, origins=3
    )
    lines = viz.calibration(backtest).axes[0].lines[:-1]
    for line, method in zip(lines, backtest.scores["method"], strict=True):
        rows = backtest.forecasts[backtest.forecasts["method"] == method]
        held = [rows[f"held_{round(100 * level)}"].mean() for level in line.get_xdata()]
        assert line.get_ydata() == approx(held)
    with pytest.raises(InputError, match="no measure 'exits'"):
        viz.calibration(backtest, "exits")


@pytest.mark.parametrize("motif", ["A", "AB", "ABA", "ABCA", "ABABAC", "ABCDEFGHIJKLB"])
def test_a_diagram_can_be_read_back_as_its_motif(motif):
    ax = viz.motif_diagrams(pd.Series({motif: 7})).axes[0]
    homes = {each.get_text(): each.xy for each in ax.texts if len(each.get_text()) == 1}

    def nearest(point):
        return min(homes, key=lambda letter: np.hypot(*(homes[letter] - point)))

    shafts, heads, _ = ax.collections
    assert "".join(nearest(each[0]) for each in shafts.get_segments()) == motif[:-1]
    assert "".join(nearest(each.vertices[0]) for each in heads.get_paths()) == motif[1:]
    is_orange = [red > blue for red, _, blue, _ in heads.get_facecolors()]
    assert is_orange == [motif[at] in motif[:at] for at in range(1, len(motif))]


def test_motifs_show_their_shares_of_all_people(real_data):
    found = texts(
        viz.motif_diagrams(migrasim.motifs(real_data / "panels/nlsy_regions.csv"), most=3)
    )
    assert [each for each in found if ":" in each] == ["A: 88.3%", "AB: 7.89%", "ABA: 2.57%"]


def test_the_profile_and_lorenz_curve_of_colombia():
    ax = viz.mobility_profile(COLOMBIA, years=9).axes[0]
    assert bars(ax).to_dict() == approx(
        {"No moves": 0.6926, "1.28 moves": 0.2826, "3.03 moves": 0.0248}
    )
    figure = viz.lorenz_curve(COLOMBIA)
    people, moves = figure.axes[0].lines[1].get_data()
    assert 1 - 2 * np.trapezoid(moves, people) == approx(0.7206, abs=1e-4)
    assert "Gini 0.72" in texts(figure)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda r: viz.fan_chart(r.table("cohort")), "no column 'date'.*by='date'"),
        (lambda r: viz.fan_chart(r, "arivals"), "Did you mean 'arrivals'"),
        (lambda r: viz.fan_chart(r.table("date"), start="2025-01-01"), "after the table's first"),
        (lambda r: viz.flows_by_age(r.table("cohort,date")), "also split by date"),
        (lambda r: viz.place_map(r.table("place,date")), "also split by date"),
        (lambda r: viz.ranking(r.table()), "no column of labels"),
        (lambda r: viz.ranking(r.table("cohort")[:0]), "no rows"),
        (lambda r: viz.ranking(r, most=0), "1 or more"),
        (lambda r: viz.ranking("towns.h5"), "cannot be drawn from a str"),
        (lambda r: viz.fan_chart("towns.h5"), "cannot be drawn from a str"),
        (lambda r: viz.half_lives([1, 2]), "cannot be drawn from a list"),
        (lambda r: viz.cumulative_flows(r.table("date")), "constant_rate_band"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(towns, draw, message):
    with pytest.raises(InputError, match=message):
        draw(towns)
