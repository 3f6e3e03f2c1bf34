"""The fitted components, judged as a demographer would."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from forecast.population import towns
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.projection import project
from migrasim.forecast.population.method.time_series import winsorise


def test_the_total_follows_deaths_that_overtake_births(monkeypatch):
    monkeypatch.setattr(towns, "FERTILITY", 0.65 * towns.FERTILITY)
    frame = towns.with_ages(years=45, sizes=(3000, 6000), gain=0)
    truth = towns.of_years(frame, 2045)["count"].sum()
    past = towns.history(frame[frame["date"].dt.year <= 2015])
    linear = past.totals[-1].sum() + 3 * (past.totals[-1] - past.totals[-11]).sum()
    with monkeypatch.context() as patch:  # this world's mortality does not fall
        patch.setattr(DEFAULTS, "mortality_fall", 0)
        found = project(past, 30).people[-1].sum()
    assert abs(found - truth) < 0.02 * truth < abs(linear - truth) / 2


@pytest.mark.parametrize("ages", [True, False])
@pytest.mark.parametrize("odd_year", [2013, 2014])
def test_one_odd_year_does_not_turn_a_trend(ages, odd_year, monkeypatch):
    frame = towns.with_ages(sizes=(600, 1200), gain=0.03)
    cohort = frame["cohort"].str.rstrip("+").astype(int) - (frame["date"].dt.year - odd_year)
    stayed_away = (frame["date"].dt.year >= odd_year) & cohort.between(18, 34)
    odd = frame.assign(count=(frame["count"] * np.where(stayed_away, 0.97, 1)).round())

    def growth(counts):
        past = towns.history(counts if ages else towns.summed(counts, "cohort", "sex"))
        return project(past, 10).people[-1].sum() - past.totals[-1].sum()

    lost = 1 - growth(odd) / growth(frame)
    monkeypatch.setattr(DEFAULTS, "odd_year", 1e9)
    assert abs(lost) < 0.15
    assert abs(lost) < (1 - growth(odd) / growth(frame)) * 0.8


def test_winsorising_keeps_a_step_that_has_lasted():
    series = np.array([10, 11, 10, 11, 30, 10, 11, 10, 20, 21, 20.0])
    np.testing.assert_array_equal(winsorise(series) != series, np.arange(11) == 4)


def test_the_old_die_rather_than_leave_and_bands_leave_no_sawtooth():
    frame = towns.in_bands(towns.with_ages(sizes=(600, 1200), wave=0.1))
    years = migrasim.fit(population=frame, years=12)._plan.central.years
    for year in years[0], years[-1]:
        net, people = (each.sum((0, 1, 2)) for each in (year.net_migration, year.person_years))
        rates = np.add.reduceat(net, [60, 65, 70, 75, 80, 85, 90, 95]) / np.add.reduceat(
            people, [60, 65, 70, 75, 80, 85, 90, 95]
        )
        assert np.abs(rates).max() < 0.004  # the truth is 0
        assert (year.rates.deaths[..., 0, 0] < year.rates.deaths[..., 1, 0]).all()
    deaths = np.array([(year.rates.deaths * year.person_years).sum() for year in years])
    assert np.abs(np.diff(deaths, 2)).max() < 0.01 * deaths.mean()


@pytest.mark.parametrize(("joining", "has_births"), [(0.25, False), (0.6, True), (1.0, False)])
def test_children_of_mixed_families_count_for_their_mothers(joining, has_births):
    frame = towns.with_ages(sizes=(2000,))
    infants = (frame["cohort"] == "0") * frame["count"] * joining / 4
    swiss = frame.assign(nationality="Swiss", count=(frame["count"] + infants).round())
    other = frame.assign(nationality="Other", count=(frame["count"] / 4 - infants).round())
    born = (
        frame[(frame["cohort"] == "0") & (frame["date"].dt.year > 2000)]
        .groupby("date")["count"]
        .sum()
    )
    births = [
        towns.yearly_flows([date.year - 1], births={"Town 0": count * share}).assign(
            nationality=name
        )
        for date, count in born.items()
        for name, share in (("Swiss", 1), ("Other", 0.25))
    ]
    past = towns.history(pd.concat([swiss, other]), *[pd.concat(births)] * has_births)
    projection = project(past, 1)
    assert projection.children[1, 0] == pytest.approx(joining, abs=0.02)
    fertility = projection.fertility[0, 0, :, 0].sum(-1)
    assert fertility[1] == pytest.approx(fertility[0], rel=0.03)
