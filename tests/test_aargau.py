"""The Swiss Federal Statistical Office's projection for Aargau, from its own assumptions.

Its deaths, exits and naturalisations are shares of the people present on 1 January, by the age
reached in that year, and for newborns of the year's births. `as_rates` turns them into rates.
"""

import numpy as np
import pandas as pd
import pytest

import migrasim

KEYS = ["nationality", "sex", "cohort"]
FIVE_YEARS = [*(f"{age}-{age + 4}" for age in range(0, 100, 5)), "100+"]


def read(real_data, name):
    table = pd.read_csv(real_data / f"populations/aargau/{name}.csv", dtype={"cohort": str})
    return table.assign(year=table["date"].str[:4].astype(int))


def as_rates(given):
    """The rates that take the office's shares of a cohort, when all of them act at once."""
    shares = pd.DataFrame({"exits": given.eval("emi_int + emi_nat"), "naturalisations": given.acq})
    shares["deaths"] = given["mor"] * (
        1 - shares.sum(axis=1) / 2
    )  # leavers die at home half as often
    gone = shares.sum(axis=1).clip(1e-12, 1 - 1e-6)
    years_at_risk = np.where(given["cohort"] == "0", 0.5, 1)
    return shares.mul(-np.log1p(-gone) / gone / years_at_risk, axis=0)


def scenario(real_data):
    given, counts = read(real_data, "reference_input"), read(real_data, "population")
    rows, rates = given[["year", *KEYS]], as_rates(given)

    def by_stay(rate):
        # The office spares migrants until the year's end, which is half of their first year.
        return pd.concat([rows.assign(stay="0", rate=rate / 2), rows.assign(stay="1+", rate=rate)])

    swiss_children = given["int_mothers"].mean()
    (foreign,) = set(given["nationality"]) - {"Swiss"}
    processes = {
        "births": {
            "rate": rows.assign(rate=given["birthrate"]).query("sex == 'female'"),
            "nationality": {foreign: {"Swiss": swiss_children}},
        },
        "deaths": {"rate": rows.assign(rate=rates["deaths"])},
        "exits": {"rate": by_stay(rates["exits"])},
        "naturalisations": {"rate": by_stay(rates["naturalisations"]), "to": "Swiss"},
        "arrivals": {"per_year": rows.assign(per_year=given.eval("imm_int_n + imm_nat_n"))},
    }
    return {
        "start": "2024-01-01",
        "end": "2054-12-31",
        "replicates": 8,
        "record": {"every": "year", "trajectories": 0},
        "stock": counts.query("year == 2024")[[*KEYS, "count"]],
        "attributes": ["sex"],
        **{name: block | {"age_at": "year_end"} for name, block in processes.items()},
    }


def errors(results, real_data, year):
    """Of the total, and of five-year ages by sex and nationality, over the office's people."""
    office = read(real_data, "reference_output").query("year == @year")
    band = office["cohort"].str.rstrip("+").astype(int) // 5
    office = office.assign(cohort=np.take(FIVE_YEARS, band)).groupby(KEYS)["count"].sum()
    table = results.table(["year", *KEYS], cohorts=FIVE_YEARS)
    ours = table.query("measure == 'stock' and year == @year - 1").set_index(KEYS)["mean"]
    gaps = ours.sub(office)
    assert gaps.notna().all()
    return gaps.sum() / office.sum(), gaps.abs().sum() / office.sum()


@pytest.mark.parametrize("engine", ["agents", "counts", "central"])
def test_the_offices_projection_is_reproduced(real_data, engine):
    results = migrasim.run(scenario(real_data), engine=engine)
    for year in (2035, 2055):
        total, ages = errors(results, real_data, year)
        assert total == pytest.approx(0, abs=0.005)
        assert ages < 0.015
