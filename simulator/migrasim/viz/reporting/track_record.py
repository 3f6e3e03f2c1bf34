"""Describe how a forecast's method did in the backtest on its own history."""

from math import inf
from typing import Any

import pandas as pd

from migrasim.viz.numbers import percent
from migrasim.viz.stored_texts import tr_stored
from migrasim.viz.translation import tr, tr_noop, trn

_METHODS = {
    "migrasim": tr_noop("This method"),
    "no change": tr_noop("No change"),
    "linear": tr_noop("Linear trend"),
    "hamilton-perry": "Hamilton-Perry",
}
_WHOLE = ("total", "all")


def record_of(table: pd.DataFrame | None) -> dict[str, Any] | None:
    """Return the backtest's `rows`, and a `sentence` that explains the error.

    `trials` has a verdict for each level of detail and horizon, and `verdict` is that of places
    at the longest horizon.
    """
    if table is None:
        return None
    numbers = table.reindex(columns=["horizon_years", "error", "coverage"])
    numbers = numbers.apply(pd.to_numeric, errors="coerce")
    rows = [
        {
            "method": tr(_METHODS[method]) if method in _METHODS else method,
            "isOurs": method == "migrasim",
            "keys": (keys := [] if cells in _WHOLE else str(cells).split(" x ")),
            "cells": _level(keys),
            "years": float(years),
            "error": float(error),
            "coverage": None if pd.isna(coverage) else float(coverage),
        }
        for method, cells, (years, error, coverage) in zip(
            table["method"], table["cells"], numbers.to_numpy(float), strict=True
        )
        if not pd.isna(error + years)
    ]
    trials = [
        {"keys": row["keys"], "years": row["years"], "verdict": _verdict(row, rows)}
        for row in rows
        if row["isOurs"]
    ]
    if not trials:
        return None
    main = max(trials, key=lambda trial: (trial["keys"] == ["place"], trial["years"]))
    sentence = tr(
        "The method was tried on earlier years, seeing only the counts before them, beside simpler "
        "ones. The error is the sum of all misses as a share of the people: less is better."
    )
    return {"rows": rows, "sentence": sentence, "trials": trials, "verdict": main["verdict"]}


def _level(keys: list[str]) -> str:
    """Name a level of detail, as in "by place and age"."""
    names = [tr_stored(key.replace("cohort", "age")) for key in keys]
    return tr("by {keys}", keys=f" {tr('and')} ".join(names)) if keys else tr("in total")


def _verdict(ours: dict[str, Any], rows: list[dict[str, Any]]) -> str:
    """Say how far the method missed at the level and horizon of one of its rows."""
    text = trn(
        "Tried on this history, {n} year ahead, the method missed by {error} ({level})",
        "Tried on this history, {n} years ahead, the method missed by {error} ({level})",
        round(ours["years"]),
        error=percent(ours["error"]),
        level=ours["cells"],
    )
    tried = [row for row in rows if row["years"] == ours["years"]]
    best: dict[str, float] = {}
    for row in (row for row in tried if not row["isOurs"]):
        best[row["cells"]] = min(row["error"], best.get(row["cells"], inf))
    if ours["cells"] in best:
        error = percent(best[ours["cells"]])
        text += "; " + tr("the best simpler one missed by {error}", error=error)
    text += "."
    if ours["coverage"] is not None:
        share = percent(ours["coverage"])
        text += " " + tr("Its 90% intervals held {share} of the outcomes.", share=share)
    rivalled = [row for row in tried if row["isOurs"] and row["cells"] in best]
    if len(rivalled) > 1:
        wins = sum(row["error"] < best[row["cells"]] for row in rivalled)
        text += " " + tr("It did best at {wins} of {n} levels.", wins=wins, n=len(rivalled))
    return text
