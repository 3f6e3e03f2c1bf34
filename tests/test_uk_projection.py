"""The United Kingdom's 2012-based projection, from the national office's own assumptions."""

import numpy as np
import pandas as pd
import pytest

import migrasim

FIVE_YEARS = [*(f"{age}-{age + 4}" for age in range(0, 100, 5)), "100+"]


def read(real_data, name):
    return pd.read_csv(real_data / f"official/uk_2012/{name}.csv", dtype={"cohort": str})


def death_rates(mortality):
    """The office gives probabilities by age at the start. A newborn has half a year at risk."""
    older = {"birth": "0", "90-94": "91-95", "95-99": "96-100", "100+": "101+"}
    cohort = mortality["cohort"].map(lambda age: older.get(age) or str(int(age) + 1))
    rate = -np.log1p(-mortality["qx"]) * np.where(cohort == "0", 2, 1)
    return mortality[["year", "sex"]].assign(cohort=cohort, rate=rate)


def scenario(real_data):
    net = read(real_data, "net_migration")
    rows = net[["year", "sex", "cohort"]]
    return {
        "start": "2012-07-01",
        "end": "2037-06-30",
        "years": "from_start",
        "replicates": 20,
        "record": {"every": "year"},
        "stock": read(real_data, "projection").query("year == 2012").drop(columns="year"),
        "attributes": ["sex"],
        "births": {"rate": read(real_data, "fertility")},
        "deaths": {"rate": death_rates(read(real_data, "mortality")), "age_at": "year_end"},
        "arrivals": {"per_year": rows.assign(per_year=net["count"].clip(lower=0))},
        "exits": {"per_year": rows.assign(per_year=(-net["count"]).clip(lower=0))},
    }


@pytest.mark.parametrize("engine", ["central", "counts"])
def test_the_offices_projection_for_2037_is_reproduced(real_data, engine):
    office = read(real_data, "projection").query("year == 2037")
    band = office["cohort"].str.extract(r"(\d+)")[0].astype(int) // 5
    office = (
        office.assign(cohort=np.take(FIVE_YEARS, band)).groupby(["sex", "cohort"])["count"].sum()
    )
    results = migrasim.run(scenario(real_data), engine=engine)
    ours = results.table("sex", cohorts=FIVE_YEARS, measure="stock").set_index(["sex", "cohort"])
    gaps = ours["mean"] - office
    assert gaps.notna().all()
    assert gaps.sum() == pytest.approx(0, abs=0.001 * office.sum())
    assert gaps.abs().sum() < 0.003 * office.sum()
