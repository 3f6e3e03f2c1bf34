import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim
from forecast.population import towns
from migrasim.demography.age_bands import sum_bands
from migrasim.exceptions import InputError
from migrasim.forecast.population import fit_population

YEARS = range(2000, 2015)


def _stock(scenario, by, replicates=100):
    table = migrasim.run(scenario, replicates=replicates).table(by=by)
    return table[table["measure"] == "stock"].set_index(by)


def _two_nationalities():
    natives, foreigners = towns.with_ages(), towns.with_ages(sizes=(20, 10, 60), gain=0.06)
    frame = pd.concat([natives.assign(nationality="Swiss"), foreigners.assign(nationality="Other")])
    places = [f"Town {n}" for n in range(3)]
    flows = towns.yearly_flows(
        YEARS,
        arrivals=dict(zip(places, (150, 200, 500), strict=True)),
        exits=dict(zip(places, (100, 150, 350), strict=True)),
        moves_in=dict(zip(places, (400, 500, 700), strict=True)),
        moves_out=dict(zip(places, (350, 550, 700), strict=True)),
    )
    sworn = towns.yearly_flows(YEARS, naturalisations=dict.fromkeys(places, 80))
    return towns.in_bands(frame), [flows, sworn.assign(nationality="Other")]


def _a_wave():
    frame = towns.totals_only(years=8, places=3)
    growth = np.array([1, 1.1, 1.2, 1.4, 1.6, 2.1, 3.6, 7, 9.5]).repeat(3)
    return frame.assign(nationality="Syria", count=(frame["count"] * growth / 50).round()), ()


CASES = {
    "a wave": _a_wave,
    "single ages": lambda: (towns.with_ages(), ()),
    "two censuses": lambda: (towns.of_years(towns.in_bands(towns.with_ages()), 2004, 2014), ()),
    "three bands": lambda: (
        towns.summed(towns.in_bands(towns.with_ages(), (0, 15, 65)), "sex"),
        (),
    ),
    "totals": lambda: (towns.totals_only(), ()),
    "every flow": _two_nationalities,
}


@pytest.mark.parametrize("case", CASES)
def test_a_run_has_the_forecasts_mean_and_the_planned_spread(case, tmp_path):
    population, components = CASES[case]()
    forecast = fit_population(population, components=components, years=6)
    inputs = forecast._plan
    history = inputs.projection.history
    results = migrasim.run(forecast.save(tmp_path), replicates=100, workers=1)
    wanted = sum_bands(inputs.central.years[-1].people, history.edges)
    for axis, key in enumerate(["place", "nationality", "sex", "cohort"]):
        if key not in history.labels or wanted.shape[axis] > 50:
            continue
        table = results.table(by=key).query("measure == 'stock'").set_index(key)
        table = table.loc[history.labels[key]]
        mean = wanted.sum(tuple({0, 1, 2, 3} - {axis}))
        assert (np.abs(table["mean"] - mean) < 4 * table["sd"] / 10).all()
        if key == "place":
            planned = np.sqrt(inputs.errors.variance((1, 2), 6)).ravel()
            # Mirrored pairs leave 50 draws, so an sd is sure to 10%.
            # A wave's errors are so wide that their long tails double that.
            np.testing.assert_allclose(table["sd"], planned, rtol=0.5 if case == "a wave" else 0.35)


def test_a_history_simulated_from_known_rates_gives_them_back(tmp_path):
    known = {"births": towns.FERTILITY, "deaths": towns.MORTALITY}
    known["exits"] = np.where(towns.AGE < 40, 0.05, 0.02)
    for name, rates in known.items():
        table = pd.DataFrame({"cohort": towns.COHORTS, "rate": rates})
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    first = towns.with_ages(years=0, sizes=(1500,)).drop(columns=["date", "place"])
    first.to_csv(tmp_path / "stock.csv", index=False)
    (tmp_path / "world.yaml").write_text(
        "start: 2000-01-01\nend: 2011-12-31\nstock: stock.csv\nattributes: [sex]\n"
        "record: {every: year}\narrivals: {per_year: 9000}\n"
        + "".join(f"{name}: {{rate: {name}.csv}}\n" for name in known)
    )
    world = migrasim.run(migrasim.load_scenario(tmp_path / "world.yaml"), replicates=1)
    table = world.table(by="date,sex,cohort").rename(columns={"mean": "count", "measure": "flow"})
    table["date"] = pd.to_datetime(table["date"])
    population = table.query("flow == 'stock'")[["date", "sex", "cohort", "count"]]
    flows = table.query("flow in ['deaths', 'exits', 'arrivals', 'births']")
    flows = flows.assign(start=flows["date"] - pd.offsets.YearBegin(), end=flows["date"])
    flows = flows[["start", "end", "flow", "sex", "cohort", "count"]]
    births = towns.summed(flows.query("flow == 'births'"), "cohort")
    components = [flows.query("flow != 'births'"), births]

    ahead = migrasim.run(
        fit_population(population, components=components, years=1).scenario, replicates=40
    )
    found = ahead.table(by="cohort").pivot(index="cohort", columns="measure", values="mean")
    found = found.loc[towns.COHORTS]
    last = population[population["date"] == population["date"].max()]
    person_years = (last.groupby("cohort")["count"].sum()[towns.COHORTS] + found["stock"]) / 2
    for name, ages in [
        ("exits", slice(5, 35)),
        ("exits", slice(45, 80)),
        ("deaths", slice(60, 90)),
    ]:
        expected = (person_years * known[name]).iloc[ages].sum()
        # The method expects mortality to fall, and the history's did not.
        tolerance = 0.1 if name == "deaths" else 0.04
        assert found[name].iloc[ages].sum() == pytest.approx(expected, rel=tolerance)
    assert found["births"].sum() == pytest.approx(
        (person_years * known["births"]).sum() / 2, rel=0.04
    )
    assert found["arrivals"].sum() == pytest.approx(9000, rel=0.04)


def test_counts_alone_give_fertility_and_the_ages_that_gain():
    frame = towns.with_ages(years=19, sizes=(3000, 6000), gain=0.02)
    truth = towns.history(frame).people[-1].sum((0, 1, 2))
    forecast = fit_population(frame, years=5, until="2014-01-01")
    found = forecast._plan.projection.people[-1].sum((0, 1, 2))
    edges = np.arange(0, 80, 5)
    np.testing.assert_allclose(sum_bands(found, edges), sum_bands(truth, edges), rtol=0.04)
    assert "model age schedule" in " ".join(forecast.summary().split())
    assert "Only the net is a finding" in " ".join(forecast.summary().split())


def test_given_flows_keep_their_meaning():
    population, components = _two_nationalities()
    scenario = fit_population(population, components=components, years=1).scenario
    found = migrasim.run(scenario, replicates=40).table().set_index("measure")["mean"]
    assert found["moves_in"] == found["moves_out"] == pytest.approx(1600, rel=0.15)
    assert found["naturalised_in"] == pytest.approx(240, rel=0.15)


@pytest.mark.parametrize("is_listed", [True, False])
def test_an_empty_place_has_a_row_unless_the_places_lack_it(is_listed, tmp_path):
    frame = towns.totals_only(places=3)
    frame.loc[frame["place"] == "Town 0", "count"] = 0
    places = None if is_listed else pd.DataFrame({"place": ["Town 1", "Town 2"]})
    saved = fit_population(frame, years=1, places=places).save(tmp_path)
    assert _stock(saved, "place", 2)["mean"].get("Town 0") == (0 if is_listed else None)


def test_intervals_widen_and_places_share_a_part_of_them():
    scenario = fit_population(towns.totals_only(), years=8).scenario
    results = migrasim.run(scenario, replicates=100)
    by_date = results.table(by="date").query("measure == 'stock'")["sd"].to_numpy()
    by_place = results.table(by="place").query("measure == 'stock'")["sd"]
    assert by_date[-1] > 1.5 * by_date[3] > 3 * by_date[0]
    assert np.sqrt((by_place**2).sum()) * 1.1 < by_date[-1] < by_place.sum() / 1.1


def test_the_mean_meets_an_offices_totals():
    frame = towns.in_bands(towns.with_ages())
    now = towns.of_years(frame, 2014)["count"].sum()
    totals = pd.DataFrame({"date": ["2016-01-01", "2019-01-01"], "count": [now + 2000, now + 6000]})
    stock = _stock(fit_population(frame, years=5, totals=totals).scenario, "date").iloc[[1, 4]]
    assert (
        np.abs(stock["mean"].to_numpy() - totals["count"]) < 4 * stock["sd"].to_numpy() / 10
    ).all()


def test_totals_may_be_of_regions_or_ages():
    frame = towns.in_bands(towns.with_ages())
    places = pd.DataFrame({"place": [f"Town {n}" for n in range(3)], "state": list("NNS")})
    totals = pd.DataFrame(
        {
            "date": "2019-01-01",
            "place": ["N", "N"],
            "cohort": ["0-19", "20+"],
            "count": [7000, 21000],
        }
    )
    bound, free = (
        fit_population(frame, years=5, places=places, totals=each)._plan.central.years[-1].people
        for each in (totals, None)
    )
    assert [bound[:2, ..., :20].sum(), bound[:2, ..., 20:].sum()] == pytest.approx([7000, 21000])
    np.testing.assert_allclose(bound[2].sum(), free[2].sum(), rtol=2e-3)


@pytest.mark.parametrize(
    ("totals", "words"),
    [
        ({"date": ["2020-01-01"], "count": [60]}, "in persons"),
        ({"date": ["2010-01-01"], "count": [60_000]}, "no total after the last count"),
        ({"date": ["2020-01-01"], "place": ["Tovn 1"], "count": [3000]}, "no place Tovn 1"),
    ],
)
def test_totals_of_other_people_are_refused(totals, words):
    with pytest.raises(InputError, match=words):
        fit_population(towns.totals_only(), years=5, totals=pd.DataFrame(totals))


def test_totals_are_summed_over_a_key_that_the_population_lacks():
    totals = {"date": "2020-01-01", "nationality": ["Swiss", "Other"], "count": [50_000, 14_000]}
    forecast = fit_population(towns.totals_only(), years=5, totals=pd.DataFrame(totals))
    assert "to 64,000" in forecast.summary()


def test_more_cells_than_the_memory_holds_are_refused():
    labels = [f"L{n}" for n in range(100_000)]
    frame = pd.DataFrame({"place": labels, "nationality": labels})
    frame = pd.concat([frame.assign(date=date, count=5) for date in ("2010-01-01", "2020-01-01")])
    with pytest.raises(InputError, match="Join the small"):
        fit_population(frame, years=5)


def test_the_saved_scenario_is_the_same_and_takes_a_shock(tmp_path):
    forecast = fit_population(towns.in_bands(towns.with_ages()), years=2)
    saved = migrasim.load_scenario(forecast.save(tmp_path))
    pd.testing.assert_frame_equal(_stock(saved, "place", 2), _stock(forecast.scenario, "place", 2))
    assert saved.history["count"].sum() == towns.with_ages()["count"].sum()
    assert "migrasim" in set(saved.track_record["method"])
    shock = {"name": "more", "flow": "arrivals", "start": "2014-01-01", "end": "2014-12-31"}
    effect = migrasim.compare(saved.changed({"shocks": [shock | {"add": 500}]}), replicates=20)
    assert effect.set_index("measure")["mean"]["arrivals"] == pytest.approx(500, abs=20)


@settings(max_examples=12)
@given(st.data())
def test_any_history_gives_a_scenario_that_runs(data):
    frame = towns.in_bands(towns.with_ages(years=6), (0, 20, 40, 65))
    frame = pd.concat([frame.assign(nationality=each) for each in ("Swiss", "Other")])
    frame = towns.of_years(frame, *data.draw(st.sets(st.integers(2000, 2006), min_size=2)))
    keys = ["place", "nationality", "sex", "cohort"]
    frame = towns.summed(frame, *data.draw(st.sets(st.sampled_from(keys))))
    generator = np.random.default_rng(data.draw(st.integers(0, 99)))
    size = data.draw(st.sampled_from([0.2, 3, 300]))
    frame["count"] = generator.poisson(size * generator.lognormal(0, 1, len(frame)))
    frame.loc[frame.index[-1], "count"] += 1
    forecast = fit_population(frame, years=3)
    assert np.isfinite(migrasim.run(forecast.scenario, replicates=2).table()["mean"]).all()
    assert "nan" not in forecast.summary().split()
