"""Forecasts of arrivals and exits from their own history, and their backtests."""
