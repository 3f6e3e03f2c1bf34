"""Forecasts of residents from a history of counts, and their backtests."""

from migrasim.forecast.population.backtesting import PopulationBacktest, backtest_population
from migrasim.forecast.population.fitting import PopulationForecast, fit_population

__all__ = ["PopulationBacktest", "PopulationForecast", "backtest_population", "fit_population"]
