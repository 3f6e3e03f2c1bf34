import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecast.population import towns
from migrasim.demography.age_bands import split_bands, sum_bands
from migrasim.exceptions import InputError
from migrasim.forecast.population.history.breaks import adjust_for_breaks
from migrasim.forecast.population.history.reading import read_population_data
from migrasim.forecast.population.history.single_ages import with_single_ages
from migrasim.forecast.population.method.projection import project
from migrasim.forecast.population.method.trends import regional_trend
from migrasim.forecast.population.writing.summary import break_notices


@given(st.sets(st.integers(1, 100), min_size=1, max_size=20), st.integers(0, 99))
def test_single_ages_keep_each_bands_sum(edges, seed):
    edges = np.array([0, *sorted(edges)])
    counts = np.random.default_rng(seed).integers(0, 3, (2, len(edges))) ** 8.0
    single = split_bands(counts, edges, 101)
    assert single.min() >= 0
    np.testing.assert_allclose(sum_bands(single, edges), counts, atol=1e-6)


def test_yearly_bands_reveal_large_and_small_cohorts():
    frame = towns.with_ages(sizes=(20_000,), wave=0.15)
    truth, bands = towns.history(frame), towns.history(towns.in_bands(frame))

    def missed(history):
        return np.abs(history.people[-1] - truth.people[-1])[..., 20:80].sum()

    assert missed(with_single_ages(bands, bands.totals)) < 0.6 * missed(bands)


def test_years_between_censuses_follow_the_cohorts():
    frame = towns.with_ages(years=10, sizes=(20_000,), wave=0.15)
    truth, filled = towns.history(frame), towns.history(towns.of_years(frame, 2000, 2010))
    assert filled.counted.tolist() == [True, *[False] * 9, True]
    np.testing.assert_allclose(filled.people[5, ..., :80], truth.people[5, ..., :80], rtol=0.06)


def test_counts_may_have_other_bands_and_other_days():
    frame = towns.with_ages(years=10)
    early = towns.in_bands(towns.of_years(frame, 2000), range(0, 80, 10))
    late = towns.in_bands(towns.of_years(frame, 2010))
    observed = read_population_data(
        pd.concat([early.assign(date=pd.Timestamp("2000-03-27")), late]), (), *[None] * 3
    )
    assert observed.history.years == 10
    assert observed.history.labels["cohort"][-1] == "85+"
    assert any("other days" in notice for notice in observed.notices)


def test_an_unknown_count_is_not_a_zero():
    frame = towns.totals_only(noise=0)
    known = frame["count"].iloc[-1]
    frame.loc[frame.index[-1], "count"] = np.nan
    observed = read_population_data(frame, (), None, None, None)
    assert observed.history.totals[-1, -1, 0] == pytest.approx(known, rel=0.002)
    assert any("not known" in notice for notice in observed.notices)


def test_an_unknown_first_count_does_not_pass_for_growth():
    frame = towns.of_years(towns.totals_only(), 2000, 2005)
    frame.loc[0, "count"] = np.nan
    assert _growth(frame)[0]["Town 0"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("key", "label", "year"),
    [("place", "Town 1", 2004), ("sex", "male", 2004), ("cohort", "20-24", 2006)],
)
def test_rows_that_cannot_be_zero_are_carried_on(key, label, year):
    frame = towns.in_bands(towns.with_ages(years=6))
    holed = frame[(frame[key] != label) | (frame["date"].dt.year != year)]
    observed = read_population_data(holed, (), None, None, None)
    np.testing.assert_allclose(observed.history.totals, towns.history(frame).totals, rtol=0.005)
    assert f"missing on {year}-01-01" in observed.notices[0]


def test_people_who_are_counted_elsewhere_for_a_year_are_not_doubled():
    frame = towns.totals_only(places=4)
    is_lumped = (frame["place"] == "Town 1") & (frame["date"] == "2005")
    lumped = towns.summed(frame.assign(place=frame["place"].mask(is_lumped, "Town 2")))
    assert towns.history(lumped).totals.sum() == pytest.approx(frame["count"].sum())


def test_a_place_whose_births_are_missing_does_not_get_its_children_twice():
    frame = towns.with_ages()
    infants = towns.summed(frame.query("cohort == '0' and date > '2000-01-01'"), "sex", "cohort")
    births = infants.assign(
        start=infants["date"] - pd.DateOffset(years=1),
        end=infants["date"] - pd.Timedelta(days=1),
        flow="births",
    ).drop(columns="date")
    whole, partial = (
        project(towns.history(frame, each), 5).people[-1, 2, ..., :5].sum()
        for each in (births, births.query("place != 'Town 2'"))
    )
    assert partial == pytest.approx(whole, rel=0.03)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda frame: towns.of_years(frame, 2001), "needs two counts"),
        (lambda frame: frame[frame["cohort"].isin(["0-4", "5-9"])], "do not cover all ages"),
        (lambda frame: frame.assign(cohort=frame["cohort"] + " club"), "are not ages"),
        (lambda frame: frame.assign(count=0), "holds nobody"),
    ],
)
def test_unusable_counts_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        towns.history(change(towns.in_bands(towns.with_ages(years=2))))


def test_monthly_components_add_up_to_years_between_midyear_counts():
    frame = towns.totals_only(years=3, places=1)
    frame["date"] += pd.DateOffset(months=6)
    months = pd.date_range("2000-01-01", "2003-12-01", freq="MS")
    births = pd.DataFrame(
        {"start": months, "end": months + pd.offsets.MonthEnd(), "flow": "births"}
    )
    flow = towns.history(frame, births.assign(count=np.arange(48) / 4)).flows["births"]
    assert flow.counts.ravel().tolist() == [sum(range(at, at + 12)) / 4 for at in (6, 18, 30)]


def test_a_calendar_year_that_ends_after_a_count_is_not_known_at_it():
    frame = towns.totals_only(years=4, places=1)
    frame["date"] += pd.DateOffset(months=6)
    history = towns.history(frame, towns.yearly_flows(range(2000, 2005), births={"Town 0": 30}))
    assert history.flows["births"].given.tolist() == [True, True, True, False]
    assert history.until(3).flows["births"].given.tolist() == [True, True, False]


def test_components_of_other_places_or_given_twice_are_refused():
    frame, years = towns.totals_only(), range(2000, 2015)
    with pytest.raises(InputError, match="has no place 'Tovn 1'"):
        towns.history(frame, towns.yearly_flows(years, births={"Tovn 1": 30}))
    with pytest.raises(InputError, match="of the same people"):
        towns.history(frame, towns.yearly_flows(years, births={"Town 1": 30_000}))
    with pytest.raises(InputError, match="count twice"):
        towns.history(frame, *[towns.yearly_flows(years, births={"Town 1": 30})] * 2)


def _growth(frame, *components):
    history = towns.history(frame, *components)
    ahead = project(history, 5).people[-1].sum((1, 2, 3))
    growth = ahead / np.maximum(history.totals[-1, :, 0], 1)
    return dict(zip(history.labels["place"], growth, strict=True)), break_notices(
        history, adjust_for_breaks(history)
    )


@pytest.mark.parametrize("seed", range(5))
def test_steady_growth_has_no_breaks(seed):
    assert _growth(towns.totals_only(places=60, seed=seed))[1] == []


@pytest.mark.parametrize("years", [range(2000, 2016), (2005, 2010, 2015)])
def test_a_merger_is_named_and_sets_no_trend(years):
    frame = towns.of_years(towns.totals_only(), *years)
    merged = frame["place"].mask((frame["place"] == "Town 5") & (frame["date"] > "2014"), "Town 6")
    growth, notices = _growth(towns.summed(frame.assign(place=merged)))
    assert growth["Town 6"] == pytest.approx(_growth(frame)[0]["Town 6"], abs=0.015)
    assert "Town 6 +" in notices[0]
    assert "nobody in Town 5" in notices[1]


@pytest.mark.parametrize("year", [2011, 2015])
def test_a_census_correction_is_named_and_sets_no_trend(year):
    frame = towns.totals_only()
    corrected = frame.assign(
        count=frame["count"] * np.where(frame["date"].dt.year >= year, 0.96, 1)
    )
    growth, notices = _growth(corrected.round({"count": 0}))
    assert growth == pytest.approx(_growth(frame)[0], abs=0.01)
    assert "the whole population -" in notices[0]
    assert f"{year}-01-01" in notices[0]


def test_a_place_that_joins_late_has_its_own_fertility():
    frame = towns.in_bands(towns.with_ages())
    late = frame[(frame["place"] != "Town 2") | (frame["date"] >= "2014")]
    whole, joined = (project(towns.history(each), 5).people[-1] for each in (frame, late))
    assert joined[..., :5].sum() == pytest.approx(whole[..., :5].sum(), rel=0.04)


def test_noisy_estimates_are_not_carried_on_as_a_trend():
    counts = np.random.default_rng(1).normal(10_000, 100, (200, 16))
    misses = [regional_trend(each, 5)[-1] - 10_000 for each in counts]
    # The last count alone is out by 100, and carrying its change on would make that 470.
    assert np.std(misses) < 250


def test_a_wave_that_has_passed_adds_little():
    counts = 3000 + np.cumsum([0, 50, 100, 200, 900, 1700, 5300, 11_000, 9000, 2300, 800, 500])
    linear = 5 * (counts[-1] - counts[-11]) / 10
    assert 0 < regional_trend(counts, 5)[-1] - counts[-1] < linear / 3


def test_adjustments_set_no_trend():
    frame = towns.totals_only()
    found = 40 * np.maximum(frame["date"].dt.year - 2010, 0) * (frame["place"] == "Town 3")
    adjusted = frame.assign(count=frame["count"] + found)
    adjustments = towns.yearly_flows(range(2010, 2015), adjustment={"Town 3": 40, "Town 4": 0})
    usual = _growth(frame)[0]["Town 3"]
    assert _growth(adjusted)[0]["Town 3"] > usual + 0.03
    assert _growth(adjusted, adjustments)[0]["Town 3"] == pytest.approx(usual, abs=0.005)


def test_heby_moving_to_uppsala_county_is_the_one_break_in_sweden(real_data):
    history = towns.history(real_data / "populations/sweden/population.csv.gz")
    years, places, _ = np.nonzero(adjust_for_breaks(history).broken)
    assert {history.date(year + 1).year for year in years} == {2007}
    assert {history.labels["place"][place] for place in places} == {"Uppsala", "Vastmanland"}
