from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from migrasim import InputError, run
from small_country import CELL, PLACES, STOCK, VARIANTS, country, counts

KEYS = ["date", "nationality", "cohort", "place", "state"]


@cache
def results_of(variant):
    return run(country(**VARIANTS[variant]))


def counted_from_trajectories(results, replicate):
    """A row for each change to a cell, by following every agent."""
    events = results.trajectories(replicate)
    events = events.astype(dict.fromkeys(["event", *CELL], str))
    events["date"] = (events["date"] + pd.offsets.MonthEnd(0)).clip(upper=pd.Timestamp(results.end))
    before = events.assign(**events.groupby("agent")[CELL].shift())
    changes = [
        (events, "start", "start", 1),
        (events, "arrival", "arrivals", 1),
        (events, "exit", "exits", 1),
        (events, "move", "moves_in", 1),
        (before, "move", "moves_out", 1),
        (events, "age", "net_ageing", 1),
        (before, "age", "net_ageing", -1),
    ]
    parts = [rows[rows.event == event].assign(measure=m, value=v) for rows, event, m, v in changes]
    return pd.concat(parts).pivot_table("value", [*CELL, "date"], "measure", "sum", fill_value=0)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("replicate", [0, 2])
def test_trajectories_add_up_to_the_summaries(variant, replicate):
    results = results_of(variant)
    table = counts(results, [*CELL, "date"])[replicate].unstack("measure")
    signs = {
        "start": 1,
        "arrivals": 1,
        "exits": -1,
        "moves_in": 1,
        "moves_out": -1,
        "net_ageing": 1,
    }
    followed = counted_from_trajectories(results, replicate)
    followed = followed.reindex(index=table.index, columns=list(signs), fill_value=0)
    followed["stock"] = (followed @ pd.Series(signs)).groupby(CELL).cumsum()
    followed["net"] = followed["arrivals"] - followed["exits"]
    assert table["arrivals"].sum() > 0
    np.testing.assert_array_equal(table, followed[table.columns])


@pytest.mark.parametrize("variant", ["moves", "everything"])
def test_every_life_is_in_order(variant):
    events = results_of(variant).trajectories().astype({"event": str, "place": str})
    agents = events.groupby("agent")
    assert set(agents["event"].first()) == {"start", "arrival"}
    assert not agents["event"].shift().eq("exit").any()
    assert (agents["nationality"].nunique() == 1).all()
    assert (agents["date"].diff().dropna() >= pd.Timedelta(0)).all()
    later = events[agents.cumcount() > 0]
    moved = later["place"] != agents["place"].shift()[later.index]
    assert (moved == (later["event"] == "move")).all()


@pytest.mark.parametrize("by", [by for size in (0, 1, 2) for by in combinations(KEYS, size)])
def test_every_grouping_is_a_sum_of_the_finest(by):
    results = results_of("everything")
    finest = counts(results, KEYS).reset_index()
    if "date" not in by:
        finest = finest[(finest.measure != "stock") | (finest.date == finest.date.max())]
    expected = finest.groupby([*by, "measure"])[[0, 1, 2]].sum()
    pd.testing.assert_frame_equal(
        counts(results, by).sort_index(), expected, check_names=False, check_column_type=False
    )


def test_statistics_are_those_of_sums_within_each_replicate():
    results = run(country(replicates=37))
    table = results.table("state,cohort")
    assert list(table) == ["state", "cohort", "measure", "mean", "sd", "q05", "q50", "q95"]
    table = table.set_index(["state", "cohort", "measure"])
    values = counts(results, "state,cohort").loc[table.index]
    expected = [values.mean(axis=1), values.std(axis=1), *np.quantile(values, [0.05, 0.5, 0.95], 1)]
    np.testing.assert_allclose(table, np.transpose(expected))


def test_columns_and_measures_are_as_documented():
    each = results_of("fixed").table("place", each_replicate=True)
    assert list(each) == ["place", "replicate", "measure", "value"]
    assert each["measure"].unique().tolist() == ["stock", "arrivals", "exits", "net"]
    assert results_of("moves").table()["measure"].tolist()[4:] == ["moves_in", "moves_out"]
    assert list(results_of("fixed").trajectories()) == ["agent", "date", "event", *CELL]


@pytest.mark.parametrize(
    ("keys", "dates"),
    [
        ({"days": 10, "record": {"every": "week"}}, ["2024-01-07", "2024-01-10"]),
        ({"start": "2023-12-15", "days": 50}, ["2023-12-31", "2024-01-31", "2024-02-02"]),
        ({"days": 367, "record": {"every": "year"}}, ["2024-12-31", "2025-01-01"]),
        (
            {"start": "2024-02-28", "days": None, "end": "2024-03-01", "record": {"every": "day"}},
            ["2024-02-28", "2024-02-29", "2024-03-01"],
        ),
    ],
)
def test_dates_are_the_last_days_of_periods_short_ones_too(keys, dates):
    table = run(country(**keys)).table("date")
    assert table["date"].dt.strftime("%Y-%m-%d").unique().tolist() == dates


def test_where_keeps_a_part():
    results = results_of("everything")
    part = results.table("place", each_replicate=True, where={"cohort": "0-17", "state": "West"})
    whole = results.table("place,cohort", each_replicate=True)
    whole = whole[(whole.cohort == "0-17") & whole.place.isin(["Bex", "Dun"])]
    np.testing.assert_array_equal(part, whole.drop(columns="cohort"))


def test_agents_carry_further_attributes():
    stock = pd.concat([STOCK.assign(sex="f"), STOCK.assign(sex="m", count=1)])
    results = run(country(stock=stock, attributes=["sex"], ageing=True))
    by_sex = counts(results, "sex")[0].unstack()
    assert (by_sex["stock"] - by_sex["net"]).tolist() == [STOCK["count"].sum(), len(STOCK)]
    assert (results.trajectories().groupby("agent")["sex"].nunique() == 1).all()


def test_with_no_cohort_or_place_there_is_one_called_all():
    stock = pd.DataFrame({"nationality": ["NA"], "count": [10]})
    table = run(country(stock=stock, places=None)).table(CELL)
    assert table[CELL].drop_duplicates().to_numpy().tolist() == [["NA", "all", "all"]]


def test_a_place_with_nobody_has_its_rows():
    places = pd.concat([PLACES, PLACES[:1].assign(place="Eck", lat=47.0)])
    assert (counts(run(country(places=places)), "place").loc["Eck"] == 0).all(axis=None)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda results: results.table("nationalty"), "Did you mean 'nationality'"),
        (lambda results: results.table(where={"place": "Aup"}), "Aub"),
        (lambda results: results.trajectories(3), "from 0 to 2"),
        (lambda results: results.trajectories(-1), "from 0 to 2"),
    ],
)
def test_a_wrong_request_is_refused_with_the_mend(ask, message):
    with pytest.raises(InputError, match=message):
        ask(results_of("fixed"))


def test_a_column_date_of_the_places_does_not_split_a_table_by_date():
    dated = PLACES.assign(date=["2020-01-01", "2021-01-01"] * 2)
    pd.testing.assert_frame_equal(
        run(country(places=dated)).table("date"), results_of("fixed").table("date")
    )
