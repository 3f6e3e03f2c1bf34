"""A fitted forecast in a few lines of text."""

import textwrap
from dataclasses import replace

import numpy as np

from migrasim.days import day_text
from migrasim.forecast.core.scores import mean_factor_variance, pool_forecasts
from migrasim.forecast.flows.history.gaps import KEYS
from migrasim.forecast.flows.history.reading import MEASURES, FlowData
from migrasim.forecast.flows.methods.projection import FlowProjection, Residents
from migrasim.forecast.flows.rolling_origins import choose_origins, evaluate_origins
from migrasim.registers.counting import RegisterCounts

# The track record refits the method at each origin, so a large table gets one, and only one key.
_ORIGINS, _MOST_CELLS, _MOST_GROUPS = 3, 10_000, 300
_REPLICATES = 100


def fit_summary(
    observed: FlowData,
    flows: list[FlowProjection],
    residents: Residents | None,
    method: str,
    register: RegisterCounts | None,
) -> str:
    """Return text on the forecast `flows` by `method`: their span, totals and past errors.

    The errors come from a backtest on `observed`. `residents` gives any exit rates per resident,
    and `register` the counts from a register of persons, if one was used.
    """
    periods, days, first = observed.periods, flows[0].days, observed.next_day
    paragraphs = [
        f"Forecast of {days:,} days, {day_text(first)} to {day_text(first + days - 1)}, "
        f"by method {method}\nLearnt from {periods.counted(len(periods))} since "
        f"{day_text(periods.start[0])}",
        "\n".join(observed.readings),
    ]
    if register is not None:
        paragraphs.append(_topic_block("The register", _register(register)))
    records = _track_records(observed, flows, method)
    for flow in flows:
        measure, people, topics = flow.history.measure, flow.daily.sum(), flow.choices
        if residents and residents.follows(flow):
            people = np.mean([each.sum() for each in residents.exit_intensities(_REPLICATES)])
            topics = residents.choices
        record = records.get(
            measure, "the history is too short, or too empty, to try the method on"
        )
        topics = topics | _spread(flow) | {"record": record}
        paragraphs.append(_topic_block(f"{measure.capitalize()}: {people:,.0f} expected", topics))
    if "stock" in records:
        paragraphs.append(_topic_block("Residents", {"record": records["stock"]}))
    return "\n\n".join(filter(None, paragraphs))


def _topic_block(title: str, topics: dict[str, str]) -> str:
    """Return a title, followed by each topic and its wrapped text in two aligned columns."""
    width = max(map(len, topics)) + 4
    indent = " " * width
    lines = (
        textwrap.fill(words, 88, initial_indent=f"  {topic}".ljust(width), subsequent_indent=indent)
        for topic, words in topics.items()
    )
    return "\n".join([title, *lines])


def _register(register: RegisterCounts) -> dict[str, str]:
    """Return a register's stocks, flows and exclusions as formatted totals, by topic."""
    numbers = {
        "stock at first": register.stock["count"].sum(),
        "arrivals": register.flows["arrivals"].sum(),
        "exits": register.flows["exits"].sum(),
        "stock at last": register.final_stock["count"].sum(),
    } | {reason.replace("_", " "): count for reason, count in register.exclusions.items()}
    return {topic: f"{number:>11,}" for topic, number in numbers.items()}


def _spread(projection: FlowProjection) -> dict[str, str]:
    """Return {"intervals": a phrase} on the typical percentage errors of a forecast flow."""
    if projection.uncertainty is None:
        return {"intervals": "chance alone, with the rates taken as known"}
    years = projection.days / 365.25
    periods = len(projection.history.periods.following(projection.days))
    parts = []
    for error in projection.uncertainty.errors:
        spread = mean_factor_variance(error.level, error.drift, error.swing, periods, years) ** 0.5
        whose = f"by {' and '.join(error.by)}" if error.by else "shared by all"
        parts.append(f"{spread:.0%} {whose}")
    return {"intervals": f"chance, and typical errors of {', '.join(parts)}"}


def _track_records(observed: FlowData, flows: list[FlowProjection], method: str) -> dict[str, str]:
    """Backtest `method` on the end of the `observed` data, against repeating the last counts.

    It returns a sentence on the errors for each of "arrivals", "exits" and "stock" that could be
    scored. `flows` are the real forecasts, whose length sets the horizon.
    """
    periods, first = observed.periods, flows[0]
    horizon = max(min(round(first.days / periods.usual_days), len(periods) // 3), 1)
    is_large = first.shares.size > _MOST_CELLS or len(first.shares) > _MOST_GROUPS
    origins = choose_origins(periods, horizon, 1 if is_large else _ORIGINS)
    keys = [key for key in KEYS if key in observed.flows][: 1 if is_large else None]
    measures = [flow.history.measure for flow in flows]
    table = observed.flows.drop(columns=list({*MEASURES} - {*measures}), errors="ignore")
    if is_large:
        by = [table[key] for key in ("start", "end", *keys)]
        sums = table[measures].groupby(by).sum().mask(table[measures].isna().groupby(by).any())
        table, observed = sums.reset_index(), replace(observed, counts={})
    # An undated stock is of the forecast's first day, so it has seen what the trials must foresee.
    known = replace(observed, flows=table, undated=None)
    forecasts = evaluate_origins(known, origins, horizon, [method, "last"])
    times = {1: "once", 2: "twice"}
    records = {}
    for measure, rows in forecasts.groupby("measure"):
        scores = pool_forecasts(rows, ["scope", "method"]).drop_duplicates("method")
        own, rival = scores.to_dict("records")
        if not rows["observed"].any():
            continue
        tries = rows["origin"].nunique()
        by_keys = rows.filter(keys).dropna(axis=1, how="all")
        what = f"the counts by {' and '.join(by_keys)}" if own["scope"] == "cells" else "the total"
        baseline = "no change" if measure == "stock" else "repeating the stretch before"
        held = f", and its 90% intervals held {own['coverage_90']:.0%} of {own['intervals']:,}"
        records[str(measure)] = (
            f"tried {times.get(tries, f'{tries} times')} on {periods.counted(horizon)} that it had "
            f"not seen, it missed {what} by {own['relative_error']:.1%} ({baseline}: "
            f"{rival['relative_error']:.1%})"
        ) + (f"{held} outcomes" if own["intervals"] else "")
    return records
