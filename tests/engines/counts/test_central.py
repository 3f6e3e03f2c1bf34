"""The central run: against closed forms and the fit's own projection, and in the commands."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from forecast.population import towns
from migrasim.engines.limits import AgentsNeededError
from migrasim.experiments.central import central_projection
from migrasim.scenario.bundled import bundled_files

CITY = bundled_files()["city"].parent
YEARS = {"start": "2025-01-01", "end": "2028-12-31", "record": {"every": "year"}}
PEOPLE = pd.DataFrame({"nationality": "A", "place": ["East", "West"], "count": [3000, 1000]})


def figures(results, by=(), **options):
    return results.table(by, **options).set_index([*by, "measure"])["mean"]


def test_a_steady_inflow_and_competing_risks_follow_their_closed_form():
    flows = {"arrivals": {"per_year": 500}, "exits": {"rate": 0.2}, "deaths": {"rate": 0.05}}
    found = figures(migrasim.run(YEARS | flows | {"stock": PEOPLE}, central=True))
    stock = 2000 + 2000 * np.exp(-0.25 * 4)
    assert found["stock"] == pytest.approx(stock, rel=2e-4)  # a count is the same in a leap year
    assert found["arrivals"] == pytest.approx(2000)
    assert found["exits"] == pytest.approx(4 * found["deaths"])
    assert found["exits"] + found["deaths"] == pytest.approx(6000 - found["stock"])


def test_moves_between_two_places_follow_their_closed_form():
    results = migrasim.run(YEARS | {"stock": PEOPLE, "moves": {"rate": 0.1}}, central=True)
    east = figures(results, ["place"])["East", "stock"]
    assert east == pytest.approx(2000 + 1000 * np.exp(-0.2 * 4), rel=1e-3)


def test_counted_exits_are_met_to_the_person_or_refused():
    given = YEARS | {"stock": PEOPLE, "deaths": {"rate": 0.01}}
    results = migrasim.run(given | {"exits": {"per_year": 600}}, central=True)
    assert results.table("year", measure="exits")["mean"].tolist() == pytest.approx([600] * 4)
    with pytest.raises(migrasim.InputError, match="`exits` needs more events than there are"):
        migrasim.run(given | {"exits": {"per_year": 1500}}, central=True)


@pytest.mark.parametrize("components", [None, CITY / "components.csv"])
def test_the_central_run_of_a_fitted_scenario_is_the_fits_own_projection(components):
    fitted = migrasim.fit(population=CITY / "population.csv", components=components, years=4)
    years = central_projection(fitted)
    assert len(years) == 4
    fit, model = fitted._plan.projection.history.labels, fitted.scenario.resolved.model
    places = [model.labels.place_names.index(each) for each in fit["place"]]
    strata = pd.MultiIndex.from_product([fit.get("nationality", ["all"]), fit["sex"]])
    strata = pd.MultiIndex.from_frame(model.strata.frame).get_indexer(strata)
    for ours, theirs in zip(years, fitted._plan.central.years, strict=True):
        people = ours.projected.people[strata][:, places].swapaxes(0, 1)
        people = np.add.reduceat(people, np.arange(theirs.people.shape[-1]), axis=-1)
        np.testing.assert_allclose(people.reshape(theirs.people.shape), theirs.people, 1e-6, 1e-5)


def test_a_capacity_is_refused_by_an_error_that_names_it():
    with pytest.raises(AgentsNeededError) as refused:
        central_projection("city")
    assert refused.value.cause.startswith("`capacity` needs")


def test_a_central_file_has_one_replicate_of_fractions_whatever_the_seed(tmp_path):
    city = migrasim.load_scenario("city-shock", {"capacity": None, "end": "2028-12-31"})
    migrasim.run(city, tmp_path / "central.h5", central=True)
    results = migrasim.open_results(tmp_path / "central.h5")
    found = figures(results, ["place", "cohort"])
    assert results.replicates == 1
    assert (found % 1 != 0).mean() > 0.5
    assert found.equals(figures(migrasim.run(city, central=True, seed=9), ["place", "cohort"]))
    last = central_projection(city)[-1].projected.people
    assert found[:, :, "stock"].sum() == pytest.approx(last.sum())
    effect = migrasim.compare(results).set_index("measure")["mean"]
    assert effect["arrivals"] == pytest.approx(3000)
    assert effect["stock"] == pytest.approx(effect["net"] + effect["births"] - effect["deaths"])
    assert migrasim.report(results, tmp_path / "report.html")


def test_a_fits_totals_hold_to_the_person_in_the_central_run_of_its_saved_folder(tmp_path):
    ages = towns.with_ages(years=3)
    wanted = towns.summed(towns.of_years(ages, 2003), "sex", "cohort")
    wanted = wanted.assign(date="2006-01-01", count=(wanted["count"] * 1.03).round())
    migrasim.fit(population=towns.in_bands(ages), years=3, totals=wanted).save(tmp_path / "fit")
    found = migrasim.run(tmp_path / "fit", central=True).table("place").query("measure == 'stock'")
    np.testing.assert_allclose(found["mean"], wanted["count"], atol=0.5)
