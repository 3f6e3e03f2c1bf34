"""`factors` on a rate, `stock_ages`, and errors that revert, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from migrasim.exceptions import InputError
from migrasim.scenario.uncertainty import draws


def scenario(tmp_path, text, **tables):
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", index=False)
    head = "start: 2020-01-01\nend: 2021-12-31\nstock: stock.csv\nrecord: {every: year}\n"
    (tmp_path / "s.yaml").write_text(head + text)
    return migrasim.load_scenario(tmp_path / "s.yaml")


def test_factors_multiply_a_rate_and_are_one_where_silent(tmp_path):
    made = scenario(
        tmp_path,
        "deaths: {rate: 0.1, factors: factors.csv}",
        stock={"place": ["A", "B"], "count": 40_000},
        factors={"place": "A", "year": [2020, 2021], "factor": [3, 0.5]},
    )
    table = migrasim.run(made, replicates=1).table(by="place", measure="stock")
    wanted = 40_000 * np.exp([-0.35, -0.2])
    np.testing.assert_allclose(table["mean"], wanted, atol=4 * np.sqrt(40_000 / 4))


def test_factors_need_a_rate(tmp_path):
    with pytest.raises(InputError, match="multiply a `rate`"):
        scenario(
            tmp_path,
            "arrivals: {per_year: 9, factors: factors.csv}",
            stock={"count": [5]},
            factors={"factor": [2]},
        )


def test_stock_ages_say_who_reaches_the_next_band(tmp_path):
    made = scenario(
        tmp_path,
        "stock_ages: ages.csv\ndeaths: {rate: 0}",
        stock={
            "place": ["A", "B"] * 2,
            "cohort": ["0-9"] * 2 + ["10+"] * 2,
            "count": [100, 100, 7, 7],
        },
        ages={"place": "A", "cohort": ["0-5", "9"], "weight": [1, 3]},
    )
    table = migrasim.run(made, replicates=1).table(by="place,cohort", measure="stock")
    older = table.query("cohort == '10+'").set_index("place")["mean"]
    assert older.to_dict() == {"A": 7 + 75, "B": 7 + 20}


def test_a_reverting_error_has_mean_one_and_the_variance_of_an_autoregression():
    count, spreads = 20_000, np.tile(np.array([0.0, 0.1, 0.0])[:, None, None], (1, 20_000, 1))
    keys = np.random.default_rng(1).integers(0, 2**63, count).astype(np.uint64)
    factors = draws.reverting_paths(np.uint64(2), keys, spreads, 40, 1.0, 0.0, 5.0)
    kept, logs = 0.5**0.2, np.log(factors)
    variances = 0.01 * np.cumsum(kept ** (2 * np.arange(40)))
    np.testing.assert_allclose(logs.var(0), variances, rtol=4 * np.sqrt(2 / count))
    np.testing.assert_allclose(factors.mean(0), 1, atol=4 * np.sqrt(variances[-1] / count))
    assert np.corrcoef(logs[:, 34], logs[:, 39])[0, 1] == pytest.approx(0.5, abs=0.025)
