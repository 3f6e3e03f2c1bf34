import numpy as np
import pandas as pd
import pytest

import migrasim
from migrasim.analysis import households, needs
from migrasim.exceptions import InputError, Notice

STOCK = pd.DataFrame(
    {
        "place": ["Young"] * 3 + ["Old"] * 3,
        "cohort": ["0-19", "20-64", "65+"] * 2,
        "count": [400, 500, 100, 100, 500, 400],
    }
)
COUNTS = pd.DataFrame({"date": "2020-01-01", "place": ["Young", "Old"], "count": [350, 480]})
HEADSHIP = pd.DataFrame({"cohort": ["20-64", "65+"], "rate": [0.5, 0.75]})


def still(stock=STOCK, start="2020-01-01", **keys):
    """A run in which nothing happens, unless `keys` say so."""
    keys = {"start": start, "days": 1, "stock": stock, "exits": {"rate": 0}, **keys}
    return migrasim.run(migrasim.load_scenario(keys), replicates=2)


def means(results, **options):
    table = households(results, "place", **options)
    return table.pivot(index="place", columns="measure", values="mean").loc[["Young", "Old"]]


def test_model_rates_are_scaled_to_each_count():
    found = means(still(), counts=COUNTS)
    assert found["households"].tolist() == pytest.approx([350, 480])
    assert found["household_size"].tolist() == pytest.approx([1000 / 350, 1000 / 480])
    assert found["dwellings_needed"].tolist() == pytest.approx([350 / 0.97, 480 / 0.97])


def test_one_count_for_the_region_gives_the_older_place_more():
    young, old = means(still(), counts=COUNTS[:1].drop(columns="place").assign(count=830))[
        "households"
    ]
    assert young + old == pytest.approx(830)
    assert old > 1.4 * young


def test_own_rates_institutions_and_vacancy():
    homes = pd.DataFrame({"cohort": ["65+"], "rate": [0.1]})
    found = means(still(), headship=HEADSHIP, institutions=homes, vacancy=0.2)
    heads = np.array([250 + 67.5, 250 + 270])
    assert found["households"].tolist() == pytest.approx(heads)
    assert found["household_size"].tolist() == pytest.approx([990, 960] / heads)
    assert found["dwellings_needed"].tolist() == pytest.approx(heads / 0.8)


def test_the_first_years_change_of_headship_counts():
    rates = pd.DataFrame({"cohort": "20+", "year": [2019, 2020], "rate": [0.5, 0.55]})
    found = means(still(days=366), counts=COUNTS, headship=rates)
    assert found["households"].tolist() == pytest.approx([350 * 1.1, 480 * 1.1])


def test_counted_dwellings_give_each_place_its_own_vacancy():
    results = still(households=COUNTS, dwellings=COUNTS.assign(count=[360, 900]))
    assert means(results)["dwellings_needed"].tolist() == pytest.approx([360, 900])
    other_days = COUNTS.assign(date=["2020-01-01", "2019-10-01"], count=[360, 900])
    results = still(households=COUNTS, dwellings=other_days)
    assert means(results)["dwellings_needed"].tolist() == pytest.approx([360, 900])


def test_children_form_no_households_and_the_old_do():
    def extra(cohort):
        shock = {"place": "Old", "cohort": cohort, "add": 100}
        results = still(shocks=[shock], arrivals={"per_day": 0})
        options = {"counts": COUNTS, "headship": HEADSHIP, "baseline": still()}
        added = results.table(measure="arrivals")["mean"].item()
        return means(results, **options)["households"]["Old"] / added

    assert extra("0-19") == 0
    assert extra("65+") == pytest.approx(0.75 * 480 / 550)


@pytest.mark.filterwarnings("ignore:Nobody grows older")
def test_a_past_rise_carries_on_at_less_than_its_pace_and_later_counts_are_not_seen():
    dates = pd.date_range("2010", "2020", freq="YS")
    history = pd.concat(STOCK.assign(date=date) for date in dates)
    counts = pd.concat(
        COUNTS.assign(date=date, count=COUNTS["count"] * 1.01 ** (date.year - 2020))
        for date in dates
    )
    results = still(history=history, days=3653, record={"every": "year"})
    found = means(results, counts=counts)["households"]
    assert (found / [350, 480]).tolist() == pytest.approx([1.01 ** (0.5 * 8.025)] * 2, abs=1e-4)
    with pytest.warns(Notice, match="after the forecast's start"):
        later = means(results, counts=pd.concat([counts, COUNTS.assign(date="2025-01-01")]))
    assert later["households"].equals(found)


def test_a_place_without_a_count_takes_the_regions_rates():
    with pytest.warns(Notice, match="lacks Old"):
        found = means(still(), counts=COUNTS[:1], headship=HEADSHIP)["households"]
    assert found.tolist() == pytest.approx([350, 550 * 350 / 325])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no count of households"),
        ({"counts": COUNTS.assign(place=["Young", "Olt"])}, "Did you mean 'Old'"),
        ({"counts": COUNTS.assign(count=[3, 4])}, "residents for each household"),
        ({"counts": COUNTS.assign(date="2001-01-01")}, "no count from a time"),
        ({"counts": COUNTS, "vacancy": 3}, "0.03 for 3%"),
        ({"counts": COUNTS, "by": "cohort"}, "cannot be split by cohort"),
        ({"headship": HEADSHIP.assign(rate=[50, 75])}, "percent"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        households(still(), **options)


def test_barnets_official_households(real_data):
    folder = real_data / "official" / "barnet_households"
    private, communal, official = (
        pd.read_csv(folder / f"{name}.csv")
        for name in ("household_population", "institutional_population", "official_households")
    )
    rates, keys = folder / "representative_rates.csv", ["year", "place", "sex", "cohort", "status"]
    people = private.merge(communal, on=keys, suffixes=("", "_communal"))
    people["count"] += people["count_communal"]
    shares = people[keys].assign(rate=(people["count_communal"] / people["count"]).fillna(0))
    assert official["year"].tolist() == list(range(2011, 2040))
    for year, count in zip(official["year"], official["count"], strict=True):

        def run(frame, year=year):
            stock = frame.loc[frame["year"] == year, [*keys[1:], "count"]]
            return still(stock, f"{year}-07-01", attributes=["sex", "status"])

        assert needs(run(private), rates)["mean"].item() == pytest.approx(count, rel=1e-3)
        if year % 10 == 9:
            found = households(run(people), headship=rates, institutions=shares)
            assert found["mean"][0] == pytest.approx(count, rel=1e-3)
