import numpy as np
import pytest

import migrasim
from migrasim import InputError, Notice
from migrasim.experiments.sensitivities import saltelli_design, sobol_table
from small_country import country


def test_the_ishigami_function_has_its_known_indices():
    rng = np.random.default_rng(0)
    x, y, z = np.moveaxis(np.pi * (2 * saltelli_design(3, 1024, rng) - 1), -1, 0)
    table = sobol_table(np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x), rng)
    first, second, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225
    parts = {"first_order": [first, second, 0], "total": [first + both, second, both]}
    for name, part in parts.items():
        exact = np.array(part) / (first + second + both)
        assert list(table[name]) == pytest.approx(exact, abs=0.03)
        assert ((table[f"{name}_q05"] <= exact) & (exact <= table[f"{name}_q95"])).all()


def test_a_rate_times_a_shock_has_the_indices_of_a_product():
    """The expected arrivals are days × rate × multiplier, and exits play no part."""
    scenario = country(days=60, shocks=[{"name": "war", "multiply": 2}])
    vary = {"exits.per_day": (1, 9), "arrivals.per_day": (10, 50), "shocks.war.multiply": (0, 4)}
    table = migrasim.sensitivity(scenario, vary, measure="arrivals", replicates=2, workers=1)
    rate, shock = 40**2 / 12, 4**2 / 12
    alone, both = np.array([shock * 30**2, rate * 2**2, 0]), rate * shock
    variance = alone.sum() + both
    assert list(table["parameter"]) == list(vary)[::-1]
    assert list(table["first_order"]) == pytest.approx(alone / variance, abs=0.06)
    exact = (alone + np.array([both, both, 0])) / variance
    assert list(table["total"]) == pytest.approx(exact, abs=0.06)
    assert table["total_q95"][2] == 0  # common random numbers leave no noise


def test_an_outcome_that_is_mostly_chance_is_reported():
    scenario = country(diaspora="live", exits={"push_rate": 0.01})
    with pytest.warns(Notice, match="variance is chance"):
        migrasim.sensitivity(
            scenario, {"exits.push_rate": (0.01, 0.0102)}, where={"place": "Dun"}, samples=8
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "arrivals"}, "whatever the parameters"),
        ({"measure": "exit"}, "Did you mean 'exits'"),
        ({"samples": 100}, "cannot be 100"),
        ({"where": {"place": "Oz"}}, "Oz"),
    ],
)
def test_a_question_without_an_answer_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        migrasim.sensitivity(country(), {"exits.per_day": (1, 9)}, **{"samples": 8} | options)


def test_a_central_run_is_ranked_without_noise():
    yearly = country(days=366, record={"every": "year"}, exits={"rate": 0.1}, engine="central")
    vary = {"exits.rate": (0.1, 0.2), "arrivals.per_day": (10, 50)}
    table = migrasim.sensitivity(yearly, vary, measure="arrivals", samples=16)
    assert list(table["total"]) == pytest.approx([1, 0], abs=0.15)
