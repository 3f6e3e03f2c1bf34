import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim
from forecast.population import towns
from migrasim.exceptions import InputError

AGED, TOTALS = towns.with_ages(years=8, sizes=(40, 60, 80)), towns.totals_only(8, 4, noise=0)
NOW = pd.Timestamp("2008-01-01")


def stock(population, size=2.5):
    counts = population.groupby(["date", "place"], as_index=False)["count"].sum()
    return counts.assign(count=counts["count"] / size)


def plan(*rows):
    columns = ["variant", "year", "place", "added"][-len(rows[0]) :]
    return pd.DataFrame(rows, columns=columns)


def count(date, place, homes, **more):
    return pd.DataFrame({"date": [pd.Timestamp(date)], "place": place, "count": homes, **more})


def fit(population, added, years=6, more=(), **options):
    dwellings = [pd.concat([stock(population), *more]), added]
    return migrasim.fit(population=population, dwellings=dwellings, years=years, **options)


def people(forecast, **options):
    """The central run's residents, with a row for each year and a column for each place."""
    table = migrasim.run(forecast, central=True).table("year,place", measure="stock", **options)
    return table.pivot(index="year", columns="place", values="mean")


def effect(forecast, **options):
    return people(forecast.variants["more"], **options) - people(forecast, **options)


def estate(place="Town 0", added=500, year=2009):
    return plan(("main", year, place, 0), ("more", year, place, added))


def test_500_new_homes_hold_their_people_for_15_years_and_their_children_grow_up():
    forecast = fit(AGED, estate(), years=17)
    runs = [migrasim.run(each, replicates=40) for each in (forecast.variants["more"], forecast)]

    def extra(ages):
        where = {"place": "Town 0", "cohort": ages}
        more, base = (each.table("year", measure="stock", where=where) for each in runs)
        return pd.Series((more["mean"] - base["mean"]).to_numpy(), more["year"])

    everybody, small, teens = extra("0+"), extra("0-4"), extra("15-19")
    assert abs(everybody[2008]) < 30
    assert 2.2 * 500 < everybody[2009] < 3.3 * 500
    assert 0.85 < everybody[2024] / everybody[2009] < 1.15
    assert small[2009] / everybody[2009] > 0.09  # the town has 6%
    assert teens[2024] > 1.5 * teens[2009]
    assert 0.7 < teens[2024] / small[2009] < 1.1


@settings(max_examples=8)
@given(st.lists(st.integers(-150, 300), min_size=3, max_size=3))
def test_without_ages_residents_are_dwellings_times_a_steady_occupancy(added):
    rows = [(2008 + year, "Town 2", homes) for year, homes in enumerate(added)]
    homes = stock(TOTALS).query("place == 'Town 2'")["count"].iloc[-1] + np.cumsum(added)
    found = people(fit(TOTALS, plan(*rows), years=3))["Town 2"]
    assert found.to_numpy() == pytest.approx(2.5 * homes, rel=1e-3)


def test_a_planned_stock_is_the_same_as_homes_added_and_both_have_variants():
    homes = stock(TOTALS).query("place == 'Town 1'")["count"].iloc[-1]
    later = [
        count("2010-01-01", "Town 1", homes + n, variant=v) for v, n in (("", 40), ("more", 300))
    ]
    table = pd.concat([stock(TOTALS).assign(variant=""), *later])
    ours = migrasim.fit(population=TOTALS, dwellings=table, years=4)
    rows = [(v, y, "Town 1", n) for v, n in (("main", 20), ("more", 150)) for y in (2008, 2009)]
    theirs = fit(TOTALS, plan(*rows), years=4)
    assert people(ours).to_numpy() == pytest.approx(people(theirs).to_numpy(), abs=0.5)
    assert effect(ours)["Town 1"][2009] == pytest.approx(260 * 2.5, rel=0.01)


@pytest.mark.parametrize(("building", "low", "high"), [(1.01, 0.96, 0.985), (0.99, 0.998, 1.002)])
def test_falling_occupancy_carries_on_and_a_shortage_does_not(building, low, high):
    homes = stock(TOTALS)
    homes["count"] *= building ** (homes["date"].dt.year - 2008)
    forecast = migrasim.fit(
        population=TOTALS, dwellings=[homes, plan((2012, "Town 2", 0))], years=5
    )
    start = TOTALS.query("place == 'Town 2'")["count"].iloc[-1]
    assert low < people(forecast)["Town 2"][2012] / start < high


def test_ageing_residents_fill_the_same_homes_with_fewer_people():
    young = AGED[AGED["date"] == NOW]
    young = young.assign(
        count=young["count"] * young["cohort"].isin(map(str, range(8, 16))).map({True: 4, False: 1})
    )
    stated = pd.DataFrame({"year": [2008], "fertility": [1.8]})
    forecast = fit(young, plan((2022, "Town 2", 0)), years=15, assumptions=stated)
    assert people(forecast)["Town 2"][2022] < 0.9 * young.query("place == 'Town 2'")["count"].sum()


@pytest.mark.parametrize("population", [AGED, TOTALS], ids=["ages", "no ages"])
def test_a_new_district_and_a_demolition(population):
    new = fit(population, estate("Green"), more=[count(NOW, "Green", 0)])
    green = people(new.variants["more"])["Green"]
    assert green[2008] < 0.01
    assert green[1:].between(2.3 * 500, 3.3 * 500).all()
    assert effect(fit(population, estate(added=-400)))["Town 0"][1:].between(-1100, -900).all()


def test_a_place_that_is_pulled_down_empties():
    homes = stock(AGED).query("place == 'Town 0'")["count"].iloc[-1]
    assert (people(fit(AGED, plan((2009, "Town 0", -homes))))["Town 0"][3:] < 20).all()


@pytest.mark.parametrize("share", [0, 0.6, 1])
def test_the_share_from_within_the_region(share):
    extra = effect(fit(AGED, estate(), years=3, from_region=share)).loc[2009]
    assert extra["Town 0"] > 1100
    assert extra.sum() / extra["Town 0"] == pytest.approx(1 - share, abs=0.01)


def test_a_count_shortly_after_the_start_is_the_present_and_no_plan():
    counts = stock(TOTALS).assign(date=lambda t: t["date"] + pd.DateOffset(months=6), variant="")
    homes = counts.query("place == 'Town 3'")["count"].iloc[-1]
    later = count("2012-01-01", "Town 3", homes + 500, variant="more")
    forecast = migrasim.fit(population=TOTALS, dwellings=pd.concat([counts, later]), years=4)
    trend = people(migrasim.fit(population=TOTALS, years=4))
    assert people(forecast).to_numpy() == pytest.approx(trend.to_numpy(), abs=0.5)
    gained = people(forecast.variants["more"])["Town 3"].diff()
    assert gained[2010] == pytest.approx(500 / 3.5 * 2.5, rel=0.03)


def test_totals_and_stated_migration_still_hold():
    region = AGED.query("date == @NOW")["count"].sum()
    totals = pd.DataFrame({"date": ["2011-01-01", "2014-01-01"], "count": [region + 300, region]})
    forecast = fit(AGED, estate(), totals=totals)
    for each in (forecast, forecast.variants["more"]):
        assert people(each).sum(axis=1)[[2010, 2013]].tolist() == pytest.approx(
            totals["count"], abs=1
        )
    assert effect(forecast)["Town 0"][2013] > 700
    stated = fit(AGED, estate(), assumptions=pd.DataFrame({"year": [2008], "net_migration": [50]}))
    assert stated.assumptions["net_migration"].tolist() == pytest.approx([50] * 12, abs=0.5)
    assert effect(stated)["Town 0"][2013] > 700
    for each in (forecast, stated):
        assert "come from outside the region" not in " ".join(each.scenario.assumptions)


def test_the_trend_takes_over_smoothly_and_other_places_keep_it():
    led = people(fit(TOTALS, plan(*[(y, "Town 1", 60) for y in range(2008, 2013)]), years=14))
    trend = people(migrasim.fit(population=TOTALS, years=14))
    beyond = (led - trend)["Town 1"].diff()
    assert beyond[2012] > 100
    assert beyond[[2013, 2014]].tolist() == pytest.approx(
        [beyond[2012] / 2, beyond[2012] / 4], rel=0.1
    )
    assert abs(beyond[2021]) < 1
    assert led["Town 3"].to_numpy() == pytest.approx(trend["Town 3"].to_numpy(), rel=2e-3)


def test_own_ages_of_new_residents():
    ages = pd.DataFrame({"cohort": ["0-64", "65-84", "85+"], "count": [0, 100, 0]})
    forecast = fit(AGED, estate(), years=2, new_residents=ages)
    old = effect(forecast, where={"cohort": "65+"})["Town 0"][2009]
    assert old == pytest.approx(effect(forecast)["Town 0"][2009], rel=0.05)
    assert old < 2 * 500


def test_the_plans_error_widens_the_interval_by_what_it_says_and_keeps_the_mean():
    def run(error):
        forecast = fit(TOTALS, plan((2008, "Town 0", 600)), years=1, plan_error=error)
        where = {"place": "Town 0"}
        return migrasim.run(forecast, replicates=600).table(measure="stock", where=where).iloc[0]

    certain, unsure = run(0), run(0.25)
    # The standard errors are 4% of the deviation, and 15 people.
    assert np.sqrt(unsure["sd"] ** 2 - certain["sd"] ** 2) == pytest.approx(0.25 * 1500, rel=0.15)
    assert unsure["mean"] == pytest.approx(certain["mean"], abs=50)


def test_no_population_after_the_cut_is_seen():
    homes, cut = stock(TOTALS), "2004-01-01"
    whole = migrasim.fit(population=TOTALS, until=cut, dwellings=homes, years=4)
    past = migrasim.fit(population=TOTALS[TOTALS["date"] <= cut], dwellings=homes, years=4)
    assert whole.scenario.packed.fingerprint() == past.scenario.packed.fingerprint()


HOMES = stock(TOTALS)
COMPLETIONS = HOMES.assign(date=HOMES["date"] + pd.DateOffset(years=4), count=25)


@pytest.mark.parametrize(
    ("dwellings", "options", "message"),
    [
        ([HOMES, plan((2009, "Twon 1", 5))], {}, "Did you mean 'Town 1'.*new district"),
        (pd.concat([HOMES, count("2010", "Green", 70)]), {}, "'Green' is not in"),
        (COMPLETIONS, {}, "100 dwellings for .* `added`"),
        (COMPLETIONS.query("date > @NOW"), {}, "no count for .* `added`"),
        (pd.concat([HOMES, count("2010", "Town 1", 70)]), {}, "Town 1 fall from .* `added`"),
        (COMPLETIONS.assign(count=range(-1, 35)), {}, "negative.* `added`"),
        ([HOMES, COMPLETIONS], {}, "second table of the stock"),
        ([HOMES, plan((2009, "Town 1", 1700), (2010, "Town 1", 1750))], {}, "For a stock"),
        ([HOMES, plan((2009, "Town 1", -9000))], {}, "more homes than it has"),
        ([HOMES, plan((20.5, "Town 1", 5))], {}, "no year"),
        ([HOMES, plan(("../up", 2009, "Town 1", 5))], {}, "variant's name"),
        (
            [pd.concat([HOMES, count("2012", "Town 1", 1700)]), plan((2009, "Town 1", 5))],
            {},
            "once",
        ),
        (HOMES.groupby("date", as_index=False)["count"].sum(), {}, "no places"),
        (HOMES, {"from_region": 40}, "0.2 for 20%"),
        (None, {"plan_error": 0}, "needs a building plan"),
    ],
)
def test_bad_input_is_refused(dwellings, options, message):
    with pytest.raises(InputError, match=message):
        migrasim.fit(population=TOTALS, dwellings=dwellings, years=3, **options)


def test_england_with_its_building_known(real_data):
    folder = real_data / "populations" / "england"
    counts, missed, everybody = pd.read_csv(folder / "population.csv.gz"), 0, 0
    for year, years in ((2001, 10), (2011, 10), (2001, 20)):
        past = counts[counts["date"] <= f"{year}-07-01"]
        forecast = migrasim.fit(population=past, dwellings=folder / "dwellings.csv.gz", years=years)
        truth = counts[counts["date"] == f"{year + years}-07-01"].set_index("place")["count"]
        missed += (people(forecast).iloc[-1] - truth).abs().sum()
        everybody += truth.sum()
    assert missed / everybody <= 0.028
