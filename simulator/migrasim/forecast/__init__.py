"""Scenarios fitted to observed flows, and backtests of them."""
