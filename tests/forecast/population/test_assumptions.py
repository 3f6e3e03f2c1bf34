"""Stated paths and variants. Figures are worked out here from the tables that a fit writes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim
from forecast.population import towns
from migrasim.exceptions import InputError

HEADER = "variant,year,fertility,life_expectancy_female,life_expectancy_male,net_migration\n"
THREE = (
    f"{HEADER}main,2018,1.45,,,200\nmain,2024,1.6,88,84.5,\nhigh,2024,1.9,,,\nclosed,2014,,,,0\n"
)


@pytest.fixture(scope="module")
def counts():
    return towns.in_bands(towns.with_ages())


def stated(tmp_path, text):
    (tmp_path / "stated.csv").write_text(text)
    return tmp_path / "stated.csv"


@pytest.fixture(scope="module")
def forecast(counts, tmp_path_factory):
    file = stated(tmp_path_factory.mktemp("stated"), THREE)
    return migrasim.fit(population=counts, years=12, assumptions=file, standard_variants=True)


def years_of(forecast):
    return forecast._plan.central.years


def path(forecast, column, variant="main", **labels):
    rows = forecast.assumptions.query("variant == @variant")
    for key in ("place", "nationality"):
        rows = rows[rows[key] == labels.get(key, "")] if key in rows else rows
    return rows.set_index("year")[column]


def test_a_path_runs_straight_from_the_fitted_present_and_then_holds(counts, forecast):
    present = path(migrasim.fit(population=counts, years=12), "fertility")[2014]
    wanted = np.interp(range(2014, 2026), [2014, 2018, 2024], [present, 1.45, 1.6])
    np.testing.assert_allclose(path(forecast, "fertility"), wanted, atol=1e-3)
    np.testing.assert_allclose(path(forecast, "net_migration").loc[2018:], 200, atol=0.5)
    np.testing.assert_allclose(path(forecast, "life_expectancy_male").loc[2024:], 84.5, atol=0.01)


def test_the_table_gives_what_a_textbook_makes_of_the_years_events(forecast):
    year = years_of(forecast)[-1]
    births, deaths = (
        getattr(year.rates, each) * year.person_years for each in ("births", "deaths")
    )
    lived = year.person_years.sum((0, 1))
    assert (births.sum((0, 1))[0] / lived[0]).sum() == pytest.approx(1.6, abs=1e-3)
    # A survival curve in steps of a week, on which the rate of age x holds from x - 1/2.
    ages = np.arange(0.01, 130, 0.02)
    rates = (deaths.sum((0, 1)) / lived)[:, np.minimum(ages.round().astype(int), 100)]
    alive = np.exp(-0.02 * (np.cumsum(rates, axis=1) - rates / 2))
    np.testing.assert_allclose(0.02 * alive.sum(1), [88, 84.5], atol=0.02)
    before = years_of(forecast)[-2].people.sum()
    assert year.people.sum() - before - births.sum() + deaths.sum() == pytest.approx(200, abs=0.5)


def test_a_variant_takes_from_main_each_column_that_it_does_not_state(forecast):
    for column in ("life_expectancy_female", "net_migration"):
        np.testing.assert_allclose(path(forecast, column, "high"), path(forecast, column), atol=0.1)
    np.testing.assert_allclose(
        np.diff(path(forecast, "fertility", "high").loc[:2024], 2), 0, atol=1e-3
    )
    assert path(forecast, "fertility", "high")[2024] == pytest.approx(1.9, abs=1e-3)


@pytest.mark.parametrize("variant", ["high", "high-fertility"])
def test_higher_fertility_changes_nobody_who_is_older_than_the_forecast(forecast, variant):
    pairs = zip(years_of(forecast), years_of(forecast.variants[variant]), strict=True)
    for passed, (main, high) in enumerate(pairs, 1):
        np.testing.assert_allclose(high.people[..., passed:], main.people[..., passed:], atol=1e-9)
    # The further children stay: they are not lost through the exits that were only assumed.
    runs = [years_of(forecast), years_of(forecast.variants[variant])]
    born = np.diff([sum(year.newborn.sum() for year in each) for each in runs]).item()
    assert high.people.sum() - main.people.sum() == pytest.approx(born, rel=0.01)


def test_a_closed_region_is_a_plain_leslie_projection(forecast):
    for name in ("closed", "no-migration"):
        central = forecast.variants[name]._plan.central
        people = central.stock.sum((0, 1))[:, :60]
        for year in central.years:
            lived = year.person_years.sum((0, 1))
            deaths = (year.rates.deaths * year.person_years).sum((0, 1)) / lived
            people = people * np.exp(-deaths[:, 1:][:, np.arange(60) + central.years.index(year)])
        found = year.people.sum((0, 1))[:, 12:72]
        np.testing.assert_allclose(found[:, :18], people[:, :18], rtol=1e-5)
        # From the age of 30, migration is written in five-year bands, and nets to zero in each.
        np.testing.assert_allclose(found[:, 18:], people[:, 18:], rtol=0.02)
        assert found.sum() == pytest.approx(people.sum(), rel=5e-4)
    assert "arrivals" not in forecast.variants["no-migration"].scenario.resolved.processes


def test_standard_variants_lie_on_both_sides_of_main(forecast):
    totals = {name: years_of(each)[-1].people.sum() for name, each in forecast.variants.items()}
    main = years_of(forecast)[-1].people.sum()
    for name in ("fertility", "life-expectancy", "migration"):
        assert totals[f"low-{name}"] + 10 < main < totals[f"high-{name}"] - 10
    assert path(forecast, "fertility", "low-fertility")[2025] == pytest.approx(1.35, abs=1e-3)


def test_the_written_assumptions_give_the_same_forecast_again(counts, forecast, tmp_path):
    forecast.save(tmp_path)
    again = migrasim.fit(population=counts, years=12, assumptions=tmp_path / "assumptions.csv")
    assert list(again.variants) == list(forecast.variants)
    for name, first in {"main": forecast, **forecast.variants}.items():
        second = again.variants.get(name, again)
        assert years_of(second)[-1].people.sum() == pytest.approx(
            years_of(first)[-1].people.sum(), rel=3e-4
        )


def test_variants_are_folders_that_share_their_draws(forecast, tmp_path):
    forecast.save(tmp_path)
    main, high = (
        migrasim.run(folder, replicates=2).table(by="cohort", measure="stock").set_index("cohort")
        for folder in (tmp_path, tmp_path / "variants/high")
    )
    pd.testing.assert_frame_equal(main.iloc[3:], high.iloc[3:])
    assert high["mean"].iloc[0] > 1.05 * main["mean"].iloc[0]


def test_a_variant_that_is_gone_leaves_no_folder_behind(counts, forecast, tmp_path):
    forecast.save(tmp_path)
    (tmp_path / "variants/high/notes.txt").write_text("mine")
    plain = migrasim.fit(population=counts, years=2)
    plain.save(tmp_path, force=True)
    assert [each.name for each in (tmp_path / "variants").rglob("*")] == ["high", "notes.txt"]
    assert any("no part of this forecast" in each for each in plain.notices)


def test_an_edited_variant_is_refused_before_anything_is_replaced(forecast, tmp_path):
    forecast.save(tmp_path)
    (tmp_path / "variants/high/births.csv").write_text("mine")
    (tmp_path / "stock.csv").unlink()
    with pytest.raises(InputError, match="changed since"):
        forecast.save(tmp_path, force=True)
    assert not (tmp_path / "stock.csv").exists()


def test_one_columns_decimal_point_tells_anothers_thousands(counts, tmp_path):
    file = stated(tmp_path, 'year,fertility,net_migration\n2014,1.45,"1,200"\n')
    forecast = migrasim.fit(population=counts, years=1, assumptions=file)
    assert path(forecast, "net_migration")[2014] == pytest.approx(1200, abs=1)


def test_a_place_and_a_nationality_hold_beside_the_region(counts):
    both = pd.concat(
        [
            counts.assign(nationality="Swiss"),
            counts.assign(nationality="Other", count=counts["count"] // 3),
        ]
    )
    rows = pd.DataFrame(
        {
            "year": 2014,
            "place": [None, "town 0", None],
            "nationality": [None, None, "Other"],
            "fertility": [1.7, 2.2, 2.0],
            "mean_age_at_birth": [33, None, None],
            "life_expectancy": [83, 80, None],
            "net_migration": [300, -50, 400],
        }
    )
    fitted = migrasim.fit(population=both, years=4, assumptions=rows)
    for column in ("fertility", "net_migration"):
        found = [
            path(fitted, column, **each)[2017]
            for each in ({}, {"place": "Town 0"}, {"nationality": "Other"})
        ]
        np.testing.assert_allclose(found, rows[column], rtol=3e-3)
    assert path(fitted, "life_expectancy", place="Town 0")[2017] == pytest.approx(80, abs=0.02)
    assert path(fitted, "mean_age_at_birth")[2017] == pytest.approx(33, abs=0.02)
    again = migrasim.fit(population=both, years=4, assumptions=fitted.assumptions)
    np.testing.assert_allclose(years_of(again)[-1].people, years_of(fitted)[-1].people, atol=0.2)


def test_one_count_is_enough_with_assumptions(counts, tmp_path):
    last = towns.of_years(counts, 2014)
    with pytest.raises(InputError, match="one is enough"):
        migrasim.fit(population=last, years=5)
    file = stated(tmp_path, "year,life_expectancy\n2030,70\n")
    fitted = migrasim.fit(population=last, years=5, assumptions=file)
    np.testing.assert_allclose(path(fitted, "life_expectancy"), 70, atol=0.01)
    assert path(fitted, "net_migration").abs().max() < 0.5
    assert path(fitted, "fertility")[2014] == pytest.approx(towns.FERTILITY.sum(), rel=0.1)
    assert any("taken as zero" in each for each in fitted.notices)
    assert set(fitted.scenario.history["date"].dt.year) == {2014}


def test_own_schedules_replace_the_model_ones(counts):
    rows = [("births", "20-39", 90), ("migration", "20-24", 3), ("migration", "60-64", 1)]
    rows += [
        ("deaths", cohort, rate)
        for cohort, rate in zip(towns.COHORTS, towns.MORTALITY, strict=True)
    ]
    schedules = pd.DataFrame(rows, columns=["flow", "cohort", "value"])
    assumptions = pd.DataFrame({"year": [2014], "net_migration": [400]})
    fitted = migrasim.fit(population=counts, years=1, schedules=schedules, assumptions=assumptions)
    year = years_of(fitted)[0]
    np.testing.assert_allclose(year.rates.births[0, 0, 0, 21:40], towns.FERTILITY[21:40], rtol=0.1)
    np.testing.assert_allclose(year.rates.deaths[1, 0, 0, 30:90], towns.MORTALITY[30:90], rtol=0.15)
    net = year.net_migration.sum((0, 1, 2))
    assert [net[20:25].sum(), net[60:65].sum(), net[:20].sum()] == pytest.approx(
        [300, 100, 0], abs=0.5
    )


def test_single_ages_change_no_number_and_keep_the_bands(counts):
    banded, single = (
        migrasim.fit(population=counts, years=2, single_ages=each) for each in (False, True)
    )
    with pytest.raises(InputError, match="cuts through"):
        migrasim.run(banded, replicates=1).table(cohorts="6-14")
    assert migrasim.run(single, replicates=1).table(cohorts="6-14,90+")["mean"].max() > 0
    stock = single._files.tables["stock.csv"]
    pd.testing.assert_frame_equal(
        towns.in_bands(stock), banded._files.tables["stock.csv"], check_dtype=False
    )
    np.testing.assert_array_equal(years_of(single)[-1].people, years_of(banded)[-1].people)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,fertility\n2020,1.5\n2030,16\n", r"stated.csv, \w+ 3: `fertility` of 16 is not"),
        ("year,life_expectancy\n2020,8.2\n", "of 8.2 is not plausible"),
        ("year,net_migration\n2020,900000\n", "of 900,000 is not plausible"),
        ("year,fertilty\n2020,1.5\n", "fertil"),
        ("year,children\n2020,1.5\n", "'children' is not known"),
        ("fertility\n1.5\n", "no column 'year'"),
        ("year,fertility\n20,1.5\n", "no year"),
        ("year,fertility\n2020,1.5\n2020,1.6\n", "stated twice"),
        ("year,place,fertility\n2020,Tovn 1,1.5\n", "Did you mean 'Town 1'"),
        ("year,nationality,fertility\n2020,Swiss,1.5\n", "not by nationality"),
        ("variant,year,fertility\n../up,2020,1.5\n", "cannot be a variant's name"),
        ("variant,year,fertility\nhigh,2020,1.5\n,2030,1.9\n", "variant is empty"),
        ("variant,year,fertility\nhigh,2020,1.5\nHigh,2030,1.9\n", "two ways"),
        ("year,fertility\n2020,high\n", "high"),
        (
            "year,place,net_migration\n2014,,90\n2014,Town 0,9\n2014,Town 1,9\n2014,Town 2,9\n",
            r"2: `net_migration` cannot be 90 in 2014",
        ),
    ],
)
def test_bad_assumptions_are_refused_with_their_row(counts, tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        migrasim.fit(population=counts, years=2, assumptions=stated(tmp_path, text))


def test_counts_without_ages_cannot_have_a_fertility(tmp_path):
    with pytest.raises(InputError, match="it has no ages"):
        migrasim.fit(
            population=towns.totals_only(),
            years=2,
            assumptions=stated(tmp_path, "year,fertility\n2020,1.5\n"),
        )


def test_a_spreadsheets_semicolons_commas_and_dashes_are_read(counts, tmp_path):
    text = "Year;Fertility;Net migration;Note\n2014;1,45;-;as agreed\n2015;;-120;\n"
    fitted = migrasim.fit(population=counts, years=2, assumptions=stated(tmp_path, text))
    assert path(fitted, "fertility").tolist() == pytest.approx([1.45, 1.45], abs=1e-3)
    assert path(fitted, "net_migration")[2014] > 20
    assert path(fitted, "net_migration")[2015] == pytest.approx(-120, abs=0.5)


def test_totals_hold_in_main_and_variants_differ_from_them(counts, tmp_path):
    now = towns.of_years(counts, 2014)["count"].sum()
    totals = pd.DataFrame({"date": ["2019-01-01"], "count": [now + 5000]})
    arguments = {"population": counts, "years": 5, "totals": totals}
    fitted = migrasim.fit(**arguments, standard_variants=True)
    assert years_of(fitted)[-1].people.sum() == pytest.approx(now + 5000, abs=0.05)
    assert 20 < years_of(fitted.variants["high-fertility"])[-1].people.sum() - now - 5000 < 300
    with pytest.raises(InputError, match="control totals already decide it"):
        migrasim.fit(**arguments, assumptions=stated(tmp_path, "year,net_migration\n2014,10\n"))


@settings(max_examples=8)
@given(st.floats(0.5, 6), st.floats(50, 98), st.floats(-2000, 6000), st.integers(2010, 2016))
def test_any_plausible_statement_comes_back(counts, fertility, life, net, year):
    row = {"year": year, "fertility": fertility, "life_expectancy": life, "net_migration": net}
    fitted = migrasim.fit(population=counts, years=3, assumptions=pd.DataFrame([row]))
    last = fitted.assumptions.iloc[-1]
    assert last[list(row)[1:]].tolist() == pytest.approx([fertility, life, net], rel=1e-3, abs=0.06)
    assert years_of(fitted)[-1].people.min() >= 0
