"""What a type checker, and somebody who guesses a name, learn of `fit` and `backtest`."""

import ast
import inspect

import pytest

import migrasim
from migrasim.forecast import interface

USES = """
from typing import assert_type
assert_type(fit("flows.csv", days=30), Forecast)
assert_type(fit(register="stays.csv", years=1), Forecast)
assert_type(fit(population="people.csv", years=10), PopulationForecast)
assert_type(backtest(arrivals="arrivals.csv"), Backtest)
assert_type(backtest(population="people.csv", horizon=5), PopulationBacktest)
fit(population="people.csv", days=30)  # type: ignore[call-overload]
"""


def test_a_type_checker_knows_which_result_comes_back(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    # The signatures alone, so that mypy need not read NumPy and the whole package.
    functions = [n for n in ast.parse(inspect.getsource(interface)).body if hasattr(n, "args")]
    for function in functions:
        function.body = ast.parse("raise NotImplementedError").body
    results = ("Forecast", "PopulationForecast", "Backtest", "PopulationBacktest")
    lines = ["from typing import Sequence, overload", "Source = str", "Sources = str"]
    lines += ["Day = str | None", "from pathlib import Path"]
    lines += [*(f"class {name}: ..." for name in results), *map(ast.unparse, functions), USES]
    (tmp_path / "uses.py").write_text("\n".join(lines))
    options = ["--config-file=", "--warn-unused-ignores", f"--cache-dir={tmp_path}"]
    report, _, status = mypy.run([*options, str(tmp_path / "uses.py")])
    assert status == 0, report


def test_calling_the_package_says_what_to_call():
    with pytest.raises(TypeError, match=r"migrasim\.make_forecast\("):
        migrasim.forecast(population="people.csv", years=10)
