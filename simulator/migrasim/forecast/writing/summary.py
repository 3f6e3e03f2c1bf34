"""A fitted forecast in a few lines of text."""

import textwrap
from collections.abc import Iterator
from dataclasses import replace

from migrasim.days import day_text
from migrasim.forecast.backtests.rehearsal import choose_origins, pooled, rehearse
from migrasim.forecast.history.observed import KEYS, Observed
from migrasim.forecast.methods.projection import Projection
from migrasim.registers.counting import RegisterCounts

# The track record refits the method at each origin, so a large table gets one, and only one key.
_ORIGINS, _MOST_CELLS, _MOST_GROUPS = 3, 10_000, 300


def fit_summary(
    observed: Observed, projections: list[Projection], method: str, register: RegisterCounts | None
) -> str:
    periods, days = projections[0].history.periods, projections[0].days
    first = periods.stop[-1]
    paragraphs = [
        f"Forecast of {days:,} days, {day_text(first)} to {day_text(first + days - 1)}, "
        f"by method {method}\nLearnt from {periods.counted(len(periods))} since "
        f"{day_text(periods.start[0])}"
    ]
    if register is not None:
        paragraphs.append(_block("The register", _register(register)))
    for projection in projections:
        title = f"{projection.history.measure.capitalize()}: {projection.daily.sum():,.0f} expected"
        topics = (
            projection.choices | _spread(projection) | dict(_record(observed, projection, method))
        )
        paragraphs.append(_block(title, topics))
    return "\n\n".join(paragraphs)


def _block(title: str, topics: dict[str, str]) -> str:
    width = max(map(len, topics)) + 4
    lines = (
        textwrap.fill(
            words, 88, initial_indent=f"  {topic}".ljust(width), subsequent_indent=" " * width
        )
        for topic, words in topics.items()
    )
    return "\n".join([title, *lines])


def _register(register: RegisterCounts) -> dict[str, str]:
    numbers = {
        "stock at first": register.stock["count"].sum(),
        "arrivals": register.flows["arrivals"].sum(),
        "exits": register.flows["exits"].sum(),
        "stock at last": register.final_stock["count"].sum(),
    } | {reason.replace("_", " "): count for reason, count in register.exclusions.items()}
    return {topic: f"{number:>11,}" for topic, number in numbers.items()}


def _spread(projection: Projection) -> dict[str, str]:
    if projection.uncertainty is None:
        return {"intervals": "chance alone, with the rates taken as known"}
    years, periods = (
        projection.days / 365.25,
        len(projection.history.periods.following(projection.days)),
    )
    parts = []
    for error in projection.uncertainty.errors:
        drift = error.drift**2 * years * (periods + 1) * (2 * periods + 1) / (6 * periods**2)
        spread = (error.level**2 + drift + error.swing**2 / periods) ** 0.5
        parts.append(
            f"{spread:.0%} {'by ' + ' and '.join(error.by) if error.by else 'shared by all'}"
        )
    return {"intervals": f"chance, and typical errors of {', '.join(parts)}"}


def _record(observed: Observed, projection: Projection, method: str) -> Iterator[tuple[str, str]]:
    """How the same method did on the end of the history, fitted anew without it."""
    history = projection.history
    periods = history.periods
    horizon = max(min(round(projection.days / periods.usual_days), len(periods) // 3), 1)
    is_large = projection.shares.size > _MOST_CELLS or len(history.counts) > _MOST_GROUPS
    origins = choose_origins(periods, horizon, 1 if is_large else _ORIGINS)
    if not origins or not history.counts[:, origins[0] :].any():
        yield "record", "the history is too short, or too empty, to try the method on"
        return
    keys = [key for key in KEYS if key in observed.flows][: 1 if is_large else None]
    if is_large:
        sums = observed.flows.groupby(["start", "end", *keys], as_index=False)[observed.measures]
        observed = replace(observed, flows=sums.sum(), stock=None)
    # An undated stock is of the forecast's first day, so it has seen what the trials must foresee.
    known = observed if observed.stock_day is not None else replace(observed, stock=None)
    scores = pooled(
        rehearse(known, history.measure, origins, horizon, [method, "last"]), ["scope", "method"]
    )
    own, last = (scores[scores["method"] == each].iloc[0] for each in (method, "last"))
    times = {1: "once", 2: "twice"}.get(len(origins), f"{len(origins)} times")
    what = f"the counts by {' and '.join(keys)}" if own["scope"] == "cells" else "the total"
    held = f", and its 90% intervals held {own['coverage_90']:.0%} of {own['intervals']:,} outcomes"
    yield (
        "record",
        f"tried {times} on {periods.counted(horizon)} that it had not seen, it missed {what} by "
        f"{own['relative_error']:.1%} (repeating the stretch before: {last['relative_error']:.1%})"
        + (held if own["intervals"] else ""),
    )
