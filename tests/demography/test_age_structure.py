import numpy as np
from pytest import approx

from migrasim.demography.age_structure import age_structure


def test_a_rectangular_population_has_its_closed_forms():
    found = age_structure(np.outer([10.0, 9.0], np.arange(101) < 90))
    assert {name: float(each) for name, each in found.items()} == approx(
        {
            **{"median_age": 45, "mean_age": 45, "sex_ratio": 90},
            **{"under_15": 15 / 90, "15_to_64": 50 / 90, "65_and_over": 25 / 90},
            **{"80_and_over": 10 / 90, "young_age_dependency": 30},
            **{"old_age_dependency": 50, "total_dependency": 80},
        }
    )


def test_the_median_is_that_of_the_people_one_by_one():
    ages = np.random.default_rng(0).gamma(4, 9, 200_000).clip(max=100.5)
    found = age_structure(np.bincount(ages.astype(int), minlength=101)[None].astype(float))
    assert found["median_age"] == approx(np.median(ages), abs=0.02)
    assert "sex_ratio" not in found


def test_an_empty_place_has_no_indicators():
    assert np.isnan([*age_structure(np.zeros((2, 101))).values()]).all()
