"""Synthetic histories whose true rates are known."""

import numpy as np
import pandas as pd

KEYS = ["nationality", "cohort", "place"]


def flows_of(counts, frequency="M", keys=("nationality",), first="2018-01-01", measure="arrivals"):
    """`counts` has an axis for each key, and then one for the periods."""
    counts = np.asarray(counts)
    periods = pd.period_range(first, periods=counts.shape[-1], freq=frequency)
    *labels, period = np.indices(counts.shape).reshape(counts.ndim, -1)
    columns = {
        key: [f"{key[0]}{n:02}" for n in numbers] for key, numbers in zip(keys, labels, strict=True)
    }
    dates = {"start": periods.start_time[period], "end": periods.end_time.normalize()[period]}
    return pd.DataFrame({**dates, **columns, measure: counts.ravel()})


def days_in(periods, frequency="M", first="2018-01-01"):
    spans = pd.period_range(first, periods=periods, freq=frequency)
    return np.array((spans.end_time - spans.start_time).days + 1)


def wandering(rng, groups, periods, step=0.08, shared=0.04):
    """Rates of many sizes that follow random walks, one of which they share."""
    steps = rng.normal(0, step, (groups, periods)) + rng.normal(0, shared, periods)
    return np.exp(rng.normal(4.5, 1, (groups, 1)) + steps.cumsum(axis=1))


def daily_rates(forecast):
    """The arrivals that a forecast's scenario expects, shaped (groups, days)."""
    process = forecast.scenario.resolved.processes["arrivals"]
    return process.per_day[:, None] * process.day_factors[process.day_factors_of_group]


def shares_of(forecast, flow="arrivals"):
    weights = forecast.scenario.resolved.processes[flow].weights
    return weights / weights.sum(axis=1, keepdims=True)
