"""Forecasts of residents from a history of counts."""
