"""Clean tables with invented figures, from which a forecast once went wrong without a word."""

from pathlib import Path

import pandas as pd
import pytest

import migrasim
from migrasim.exceptions import InputError

CASES = Path(__file__).with_name("cases")


def fit(case, **files):
    folder = CASES / case
    found = {name: folder / f"{name}.csv" for name in ("components", "totals")}
    given = {"population": next(folder.glob("pop*.csv"))}
    given |= {name: file for name, file in found.items() if file.exists()}
    return migrasim.fit(**given | {key: folder / name for key, name in files.items()}, years=10)


def start(forecast):
    return forecast.scenario.resolved.model.stock.sum()


def says(forecast, words):
    return any(words in each for each in [*forecast.notices, *forecast.scenario.notices])


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("total-only-last-year", "people of 2025-01-01 lack age"),
        ("places-on-different-days", "A, B, D on 2025-01-01, and the others on 2025-06-30"),
        ("totals-for-a-part", "covers only the cohort 15-64"),
        ("totals-typo-later-year", "totals of 2030 add up to 219,000"),
    ],
)
def test_what_cannot_give_a_right_forecast_is_refused(case, words):
    with pytest.raises(InputError, match=words):
        fit(case)


def test_places_that_merged_are_not_carried_on():
    assert start(fit("merged-places-counted-twice")) == 11_327


def test_a_place_that_is_only_late_is_carried_on_and_the_start_is_explained():
    table = pd.read_csv(CASES / "merged-places-counted-twice/pop.csv").drop(index=2)
    forecast = migrasim.fit(population=table, years=1)
    assert start(forecast) == pytest.approx(11_327, abs=50)
    assert says(forecast, "not from the 8,203")


def test_a_missing_age_is_named_and_does_not_pass_for_migration():
    forecast = fit("missing-age-unnoticed")
    assert says(forecast, "age 38 is missing")
    assert start(forecast) == 5_007
    assert forecast._plan.central.years[3].rates.exits[..., 35:40].max() < 0.1


def test_a_small_places_unknown_components_are_not_zero():
    events = []
    for files in ({}, {"components": "control-components.csv"}):
        years = fit("small-place-lacks-components", **files)._plan.central.years
        deaths = sum((year.rates.deaths * year.person_years)[-1].sum() for year in years)
        events.append([sum(year.newborn[-1].sum() for year in years), deaths])
    assert events[0] == pytest.approx(events[1], rel=0.1)
    assert events[0] == pytest.approx([200, 216], rel=0.12)


def test_components_that_contradict_the_counts_are_named_and_not_believed():
    forecast = fit("components-disagree")
    assert says(forecast, "deaths do not fit the counts")
    assert says(forecast, "components do not fit the counts")
    assert forecast.assumptions["life_expectancy_female"].max() < 88
    assert not says(fit("small-place-lacks-components"), "do not fit")


def test_totals_fill_an_empty_place():
    people = fit("totals-for-empty-place")._plan.central.years[-1].people.sum((1, 2, 3))
    assert sorted(people) == pytest.approx([2_000, 4_500, 5_000, 10_500], abs=0.1)


def test_one_places_break_does_not_widen_the_others_intervals():
    broken, control = (
        fit("break-widens-other-places", **files)._plan.errors.variance((1, 2), 10) ** 0.5
        for files in ({}, {"population": "control.csv"})
    )
    assert broken == pytest.approx(control, rel=0.15)


def test_a_fit_does_not_doubt_its_own_birth_rates():
    assert not says(fit("own-forecast-told-to-halve-births"), "halve them")


def test_a_file_for_each_year_is_asked_about():
    files = sorted((CASES / "a-file-a-year").glob("*.csv"))
    with pytest.raises(InputError, match="Is each the flow of a year"):
        migrasim.fit(files, days=365)
    told = migrasim.fit([{"file": str(each), "period": "year"} for each in files], days=365)
    assert migrasim.run(told, replicates=50).table(measure="arrivals")["mean"].item() == (
        pytest.approx(4_380, rel=0.1)
    )


@pytest.mark.parametrize("apart", ["7D", "364D"])
def test_weeks_without_any_variation_are_carried_on(apart):
    starts = pd.date_range("2001-06-04", periods=6, freq=apart)
    flows = pd.DataFrame({"start": starts, "end": starts + pd.Timedelta(days=6), "arrivals": 70})
    assert "Arrivals: 3,65" in migrasim.fit(flows, days=365).summary()


def test_weeks_with_two_digit_years_are_read_in_their_order():
    forecast = migrasim.fit(CASES / "steady-weeks/flows.csv", days=365)
    assert str(forecast.scenario.start) == "2023-02-13"
    assert "Arrivals: 3,65" in forecast.summary()
