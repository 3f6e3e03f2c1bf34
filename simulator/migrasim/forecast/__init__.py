"""Forecasts from flows, a register or counts of residents; backtests; the papers' estimators."""

import sys
from types import ModuleType
from typing import NoReturn

from migrasim.forecast.flows.backtesting import Backtest
from migrasim.forecast.flows.fitting import Forecast
from migrasim.forecast.flows.papers.diagnostics import (
    allocation_error,
    constant_rate_band,
    constant_rate_test,
    placement_errors,
    placement_table,
    rate_errors,
    stability_error,
)
from migrasim.forecast.flows.papers.estimators import daily_rate, rate_per_resident
from migrasim.forecast.interface import backtest, fit
from migrasim.forecast.population import PopulationBacktest, PopulationForecast
from migrasim.registers.counting import RegisterCounts, from_register

__all__ = [
    "Backtest",
    "Forecast",
    "PopulationBacktest",
    "PopulationForecast",
    "RegisterCounts",
    "allocation_error",
    "backtest",
    "constant_rate_band",
    "constant_rate_test",
    "daily_rate",
    "fit",
    "from_register",
    "placement_errors",
    "placement_table",
    "rate_errors",
    "rate_per_resident",
    "stability_error",
]


class _NotAFunction(ModuleType):
    """This package, with advice for whoever takes its name for a function's."""

    def __call__(self, *arguments: object, **options: object) -> NoReturn:
        """Raise a TypeError that names the functions which make a forecast."""
        raise TypeError(
            "`migrasim.forecast` is a package, not a function. Use `migrasim.make_forecast(...)` "
            "to fit, run and report a forecast, or `migrasim.fit(...)` for its scenario alone."
        )


sys.modules[__name__].__class__ = _NotAFunction
