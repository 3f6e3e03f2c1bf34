import numpy as np
import pandas as pd
import pytest
from pytest import approx

import migrasim
from forecast.population.towns import in_bands, of_years, summed, totals_only, with_ages
from migrasim import InputError

COUNTS = in_bands(with_ages(10))
OWN = of_years(COUNTS, 2006, 2008, 2010)


def errors(projection, population=COUNTS, **options):
    tested = migrasim.backtest(population=population, projection=projection, **options)
    return tested.scores.set_index(["method", "cells"])["error"], tested


def test_a_projection_is_scored_from_its_first_date_beside_the_others():
    found, tested = errors(OWN.assign(count=OWN["count"] * 1.25))
    assert found["projection"].to_dict() == approx(
        dict.fromkeys(["total", "place", "cohort", "place x cohort"], 0.25), abs=1e-3
    )
    usual = migrasim.backtest(population=COUNTS, horizon=4, origins=1).scores
    assert found.drop("projection", level=0).tolist() == approx(usual["error"].tolist())
    assert "projection" in tested.summary() and "2006-01-01" in " ".join(tested.notices)


def test_all_methods_are_scored_on_the_places_and_keys_that_it_has():
    own = summed(OWN, "sex", "cohort").replace({"place": {"Town 2": "Elsewhere"}})
    found, tested = errors(own, horizon=2)
    wide = own.query("place != 'Elsewhere'").pivot(index="place", columns="date", values="count")
    then, now = wide.iloc[:, 0], wide.iloc[:, 1]
    assert found["no change", "place"] == approx((now - then).abs().sum() / now.sum())
    assert found["projection"].to_dict() == approx({"total": 0, "place": 0}, abs=1e-9)
    assert all(text in " ".join(tested.notices) for text in ("2 of 3 places", "Elsewhere"))


def test_one_date_needs_its_horizon():
    with pytest.raises(InputError, match="only one date"):
        errors(of_years(OWN, 2010))
    assert errors(of_years(OWN, 2010), horizon=4)[0].equals(errors(OWN)[0])


@pytest.mark.parametrize(
    ("projection", "options", "problem"),
    [
        (OWN.query("sex == 'male'"), {}, "Its sex is male"),
        (OWN.query("cohort in ['5-9', '10-14']"), {}, "do not cover each age"),
        (OWN.assign(place=OWN["place"].str.replace("Town", "Ort")), {}, "gives no place"),
        (OWN.assign(count=OWN["count"] * 1000), {}, "in persons"),
        (OWN.assign(date=OWN["date"] + pd.DateOffset(months=6)), {}, "must set out from"),
        (OWN.assign(date=OWN["date"] + pd.DateOffset(years=4)), {}, "has a count yet"),
        (OWN, {"horizon": 3}, "can be tried: 2, 4"),
    ],
)
def test_a_projection_of_other_people_or_dates_is_refused(projection, options, problem):
    with pytest.raises(InputError, match=problem):
        errors(projection, **options)


def test_the_interval_score_rises_by_twenty_times_a_miss():
    counts = totals_only(places=1)
    last = counts["count"].iloc[-1]
    scores = []
    for factor in (1.1, 1.2):
        surprised = counts.assign(count=np.r_[counts["count"][:-1], round(last * factor)])
        tested = migrasim.backtest(population=surprised, horizon=1, origins=1)
        own = tested.scores.query("method == 'migrasim'").iloc[0]
        assert own["coverage"] == 0 and tested.scores["interval_score"].count() == 1
        scores.append(own["interval_score"] * round(last * factor))
    assert scores[1] - scores[0] == approx(20 * (round(last * 1.2) - round(last * 1.1)))


@pytest.mark.parametrize(
    ("series", "file", "error"),
    [("england", "official_2012.csv", 0.0330), ("france", "official_2013.csv", 0.0190)],
)
def test_the_offices_miss_by_what_they_are_known_to(real_data, series, file, error):
    folder = real_data / "populations" / series
    found, _ = errors(folder / file, folder / "population.csv.gz")
    assert found["projection", "place"] == approx(error, abs=5e-5)
