"""Describe how a forecast's method did in the backtest on its own history."""

from math import inf
from typing import Any

import pandas as pd

from migrasim.viz.numbers import percent, some

_METHODS = {
    "migrasim": "This method",
    "no change": "No change",
    "linear": "Linear trend",
    "hamilton-perry": "Hamilton-Perry",
}


def record_of(table: pd.DataFrame | None) -> dict[str, Any] | None:
    """Return the backtest's `rows`, a short `verdict` and a `sentence` that explains the error."""
    if table is None:
        return None
    numbers = table.reindex(columns=["horizon_years", "error", "coverage"])
    numbers = numbers.apply(pd.to_numeric, errors="coerce")
    rows = [
        {
            "method": _METHODS.get(method, method),
            "isOurs": method == "migrasim",
            "cells": str(cells).replace("cohort", "age").replace(" x ", " and "),
            "years": float(years),
            "error": float(error),
            "coverage": None if pd.isna(coverage) else float(coverage),
        }
        for method, cells, (years, error, coverage) in zip(
            table["method"], table["cells"], numbers.to_numpy(float), strict=True
        )
        if not pd.isna(error + years)
    ]
    if not any(row["isOurs"] for row in rows):
        return None
    sentence = (
        "The method was tried on earlier years, seeing only the counts before them, beside simpler "
        "ones. The error is the sum of all misses as a share of the people: less is better."
    )
    return {"rows": rows, "sentence": sentence, "verdict": _verdict(rows)}


def _verdict(rows: list[dict[str, Any]]) -> str:
    own = [row for row in rows if row["isOurs"]]
    cells = "place" if any(row["cells"] == "place" for row in own) else own[0]["cells"]
    ours = max((row for row in own if row["cells"] == cells), key=lambda row: row["years"])
    text = (
        f"Tried on this history, {some(round(ours['years']), 'year')} ahead, the method missed by "
        f"{percent(ours['error'])} ({cells if cells in ('total', 'all') else f'by {cells}'})"
    )
    tried = [row for row in rows if row["years"] == ours["years"]]
    best: dict[str, float] = {}
    for row in (row for row in tried if not row["isOurs"]):
        best[row["cells"]] = min(row["error"], best.get(row["cells"], inf))
    text += f"; the best simpler one missed by {percent(best[cells])}." if cells in best else "."
    wins = [
        row["error"] < best[row["cells"]] for row in tried if row in own and row["cells"] in best
    ]
    if len(wins) > 1:
        text += f" It did best in {sum(wins)} of {len(wins)} comparisons."
    held = sorted(row["coverage"] for row in tried if row in own and row["coverage"] is not None)
    if shares := " to ".join(dict.fromkeys(map(percent, held[:1] + held[-1:]))):
        text += f" Its 90% intervals held {shares} of the outcomes."
    return text
