"""Scoring methods on data that they have not seen: `backtesting.backtest` makes a `rehearsal` from
past origins, takes its `scores`, and gives a `verdict`.
"""
