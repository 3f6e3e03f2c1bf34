"""What a forecast found, as a small table for the terminal."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.results.breakdown import Cohorts
from migrasim.results.counting import stored_source
from migrasim.results.opening import Results
from migrasim.results.summary import aligned
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import day, some

_MOST_ROWS = 25


def headlines(results: Results, baseline: Results | None, cohorts: Cohorts) -> str:
    """Return a text table of the people at the end, or with a baseline the shocks' effect."""
    end = day(results.end + dt.timedelta(1))
    # Where nobody leaves, the stock is no forecast of residents.
    has_residents = "exits" in results.scenario.resolved.processes
    measure = "stock" if has_residents else "arrivals"
    first, last = ("Without", "Effect") if baseline else (day(results.start), end)
    last = last if baseline or has_residents else "People"
    rows = [["", first, last, "90% interval"]]
    for key in ("", "cohort", "nationality", "place"):
        rows += _block(key, measure, results, baseline, cohorts)
    if not (baseline or has_residents):
        rows = [[title, *rest] for title, _, *rest in rows]
    who = "Residents" if has_residents else "Arrivals"
    ages = cohorts and (cohorts if isinstance(cohorts, str) else ", ".join(cohorts))
    whom = f"{who} aged {ages}" if ages else who
    what = f"{whom} {'on' if has_residents else 'before'} {end}"
    what = f"The effect of the shocks. {what}" if baseline else what
    return f"{what}, as the mean of {some(results.replicates, 'replicate')}\n{aligned(rows)}"


def _block(
    key: str, measure: str, results: Results, baseline: Results | None, cohorts: Cohorts
) -> Iterator[list[str]]:
    """Yield the rows for one key, or for the total. A key that needs a replay gets none."""
    breakdown = results.breakdown(key, None, cohorts)
    with stored_source(results.file, breakdown) as source:
        is_stored = source is not None  # a replay would take as long as the run
    if key and (not is_stored or (key == "cohort" and not cohorts)):
        return
    cells = breakdown.cells()
    # Ranges of ages split every table, so their cells are summed, within each replicate.
    codes, labels = pd.factorize(cells[key] if key else pd.Series("All", cells.index))
    if key and len(labels) == 1:
        return

    def summed(values: Ints) -> Ints:
        return pd.DataFrame(values.T).groupby(codes).sum().to_numpy().T

    ends = summed(results.counted(key, cohorts=cohorts).of(measure))
    if baseline is None:
        starts = breakdown.gather(results.file.first_stock)[None].transpose(breakdown.order)
        firsts = summed(starts.reshape(1, -1))[0]
    else:
        without = summed(baseline.counted(key, cohorts=cohorts).of(measure))
        firsts, ends = without.mean(axis=0), ends - without
    names: dict[Any, str] = geography_of(results).names.to_dict() if key == "place" else {}
    means, (lows, highs) = ends.mean(axis=0), np.quantile(ends, [0.05, 0.95], axis=0)
    shown = np.sort(np.argsort(-abs(means), kind="stable")[:_MOST_ROWS])
    if key:
        part = f", the largest {len(shown)} of {len(labels):,}" * (len(shown) < len(labels))
        yield [f"By {'age' if key == 'cohort' else key}{part}", "", "", ""]
    form = "{:+z,.0f}" if baseline else "{:,.0f}"
    for at in shown:
        interval = f"{form} to {form}".format(lows[at], highs[at]) if len(ends) > 1 else "-"
        title = "  " * bool(key) + names.get(labels[at], labels[at])
        yield [title, f"{firsts[at]:,.0f}", form.format(means[at]), interval]
