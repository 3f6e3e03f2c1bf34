"""Synthetic tables with one fault each, set against the forecast from the sound table."""

import numpy as np
import pandas as pd
import pytest

from forecast.population import towns
from migrasim.exceptions import InputError
from migrasim.forecast.population.history.checks import with_credible_components
from migrasim.forecast.population.history.reading import read_population_data
from migrasim.forecast.population.method.projection import project

COUNTS = towns.in_bands(towns.with_ages(years=6))
YEAR, IS_FIRST = COUNTS["date"].dt.year, COUNTS["place"] == "Town 0"
EVENTS = {"Town 0": 110, "Town 1": 220, "Town 2": 440}
FLOWS = towns.yearly_flows(range(2000, 2006), births=EVENTS, deaths=EVENTS)


def times(frame, rows, factor):
    return frame.assign(count=frame["count"] * np.where(rows, factor, 1))


def outcome(counts, flows=None):
    """Return the residents, births and deaths of the first year, and all the notices."""
    data = read_population_data(counts, flows, None, None, None)
    people, projection = data.history.people[-1], project(data.history, 1)
    events = [(rates[0] * people).sum() for rates in (projection.fertility, projection.mortality)]
    notices = data.notices + with_credible_components(data.history)[1]
    return [people.sum(), *events], " ".join(notices)


def only_a_total(year, key):
    total = towns.summed(COUNTS[year == YEAR], key).assign(**{key: "Total"})
    return pd.concat([COUNTS[year != YEAR], total])


@pytest.mark.parametrize("with_empty_rows", [False, True])
def test_a_place_that_joins_one_of_two_others_is_counted_once(with_empty_rows):
    joins = IS_FIRST & (YEAR == 2006)
    merged = towns.summed(COUNTS.assign(place=COUNTS["place"].mask(joins, "Town 1")))
    merged = pd.concat([merged, COUNTS[joins & with_empty_rows].assign(count=np.nan)])
    np.testing.assert_allclose(outcome(merged)[0], outcome(COUNTS)[0], rtol=0.03)


@pytest.mark.parametrize(
    ("year", "counts"),
    [
        (2004, times(COUNTS, YEAR == 2004, np.nan)),
        (2004, times(COUNTS, YEAR == 2004, 0)),
        (2004, only_a_total(2004, "place")),
        (2004, only_a_total(2004, "cohort")),
    ],
)
def test_a_date_without_a_real_count_is_left_out(year, counts):
    figures, notices = outcome(counts)
    np.testing.assert_allclose(figures, outcome(COUNTS[year != YEAR])[0])
    assert f"only a total, for {year}-01-01" in notices


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (only_a_total(2006, "place"), "people of 2006-01-01 lack place"),
        (COUNTS[IS_FIRST | (YEAR < 2006)], "and the one before"),
    ],
)
def test_an_incomplete_last_count_is_refused(counts, words):
    with pytest.raises(InputError, match=words):
        outcome(counts)


def test_people_who_were_never_counted_are_named():
    assert "nobody in Town 0 male" in outcome(COUNTS[~IS_FIRST | (COUNTS["sex"] != "male")])[1]
    assert "No count at all is known of Town 0" in outcome(times(COUNTS, IS_FIRST, np.nan))[1]


@pytest.mark.parametrize(
    ("flows", "words"),
    [
        (times(FLOWS, FLOWS["start"] >= "2005", 0), "births of 2005 are far fewer"),
        (times(FLOWS, FLOWS["start"] >= "2005", 0.5), "deaths of 2005 are far fewer"),
        (
            times(FLOWS, (FLOWS["place"] == "Town 0") & (FLOWS["flow"] == "births"), 3),
            "births of Town 0 do not fit",
        ),
    ],
)
def test_components_that_are_wrong_in_one_year_or_place_are_not_believed(flows, words):
    figures, notices = outcome(COUNTS, flows)
    np.testing.assert_allclose(figures, outcome(COUNTS, FLOWS)[0], rtol=0.025)
    assert words in notices
