"""Forecasts from earlier counts beside what came true: errors, intervals and backtests."""
