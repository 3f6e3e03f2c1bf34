"""Control totals beside stated paths, on synthetic towns."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from forecast.population import towns
from migrasim.exceptions import InputError

AGES = towns.with_ages(years=3)
COUNTS = towns.in_bands(AGES)


def totals(*without, factor=1.03):
    table = towns.summed(towns.of_years(AGES, 2003), *without)
    return table.assign(date="2006-01-01", count=(table["count"] * factor).round())


def fit(counts=COUNTS, **more):
    return migrasim.fit(population=counts, years=3, **more)


def last_year(forecast):
    return forecast._plan.central.years[-1]


def test_totals_by_single_age_hold():
    wanted = totals("place", "sex")
    found = last_year(fit(totals=wanted)).people.sum((0, 1, 2))
    np.testing.assert_allclose(found, wanted["count"], atol=0.1)


def test_a_place_keeps_its_net_migration_under_the_regions_total():
    wanted = totals("place", "sex", "cohort")
    stated = pd.DataFrame({"year": [2003], "place": "Town 0", "net_migration": -200})
    year = last_year(fit(totals=wanted, assumptions=stated))
    assert year.people.sum() == pytest.approx(wanted["count"].item(), abs=0.1)
    assert year.net_migration[0].sum() == pytest.approx(-200, abs=1)


def test_the_assumptions_written_under_a_total_give_that_total_again():
    wanted = totals("place", "sex", "cohort", factor=1.06)
    again = last_year(fit(assumptions=fit(totals=wanted).assumptions))
    assert again.people.sum() == pytest.approx(wanted["count"].item(), rel=1e-4)


def test_one_places_absurd_fall_is_refused_and_its_steep_rise_is_named():
    with pytest.raises(InputError, match="takes Town 0 from"):
        fit(totals=totals("sex", "cohort", factor=[0.1, 1, 1]))
    assert "takes Town 0" in " ".join(
        fit(totals=totals("sex", "cohort", factor=[2.2, 1, 1])).notices
    )


def test_totals_are_not_added_up_over_a_figure_that_is_missing():
    with pytest.raises(InputError, match="cannot be added up over `place`"):
        fit(towns.summed(COUNTS, "place"), totals=totals("sex", "cohort", factor=[np.nan, 1, 1]))


def test_stated_net_migration_fills_an_empty_place():
    counts = COUNTS.assign(count=COUNTS["count"] * (COUNTS["place"] != "Town 0"))
    stated = pd.DataFrame({"year": [2003], "place": "Town 0", "net_migration": 100})
    people = last_year(fit(counts, assumptions=stated)).people[0].sum()
    assert people == pytest.approx(300, rel=0.04)


def test_the_few_old_people_of_a_hamlet_do_not_all_leave():
    hamlets = towns.in_bands(towns.with_ages(years=4, sizes=(0.3, 60)))
    assert max(each.rates.exits[..., 75:].max() for each in fit(hamlets)._plan.central.years) < 0.3


def test_numbers_of_deaths_are_no_schedule():
    cohorts = ["0-44", "45-64", "65-84", "85+"]
    numbers = pd.DataFrame({"flow": "deaths", "cohort": cohorts, "value": [20, 100, 400, 300]})
    with pytest.raises(InputError, match="Give death rates"):
        fit(schedules=numbers)
