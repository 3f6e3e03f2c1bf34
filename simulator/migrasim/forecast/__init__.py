"""Forecasts from flows, a register or counts of residents; backtests; the papers' estimators."""

from migrasim.forecast.backtesting import Backtest, backtest
from migrasim.forecast.fitting import Forecast, fit
from migrasim.forecast.papers.diagnostics import (
    allocation_error,
    constant_rate_band,
    constant_rate_test,
    placement_errors,
    placement_table,
    rate_errors,
    stability_error,
)
from migrasim.forecast.papers.estimators import daily_rate, rate_per_resident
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
