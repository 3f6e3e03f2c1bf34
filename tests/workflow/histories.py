"""Small synthetic histories, as an office would publish them."""

import numpy as np
import pandas as pd

MARKUP = "<img src=x onerror=alert(1)>"
DISTRICTS = ["Aub", "Bex", MARKUP]
AGES = [*(f"{age}-{age + 4}" for age in range(0, 80, 5)), "80+"]


def residents():
    index = pd.MultiIndex.from_product(
        [range(2016, 2024), DISTRICTS, ["Chile", "Peru"], AGES],
        names=["year", "district", "nationality", "age"],
    )
    table = index.to_frame(index=False)
    means = 30 + 2 * (table["year"] - 2016) + 15 * (table["district"] == "Aub")
    table["residents"] = np.random.default_rng(1).poisson(means)
    return table.assign(year=table["year"].astype(str) + "-01-01").rename(columns={"year": "date"})


def flows():
    index = pd.MultiIndex.from_product(
        [pd.date_range("2021-01-01", periods=36, freq="MS").strftime("%Y-%m"), ["Chile", "Peru"]],
        names=["month", "nationality"],
    )
    return index.to_frame(index=False).assign(arrivals=np.random.default_rng(2).poisson(40, 72))


def written(table, path):
    table.to_csv(path, index=False)
    return path
