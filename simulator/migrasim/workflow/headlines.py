"""What a forecast found, as a small table for the terminal."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.forecast.population.assumptions.reading import MAIN
from migrasim.results.breakdown import Cohorts
from migrasim.results.counting import stored_source
from migrasim.results.opening import Results
from migrasim.results.summary import aligned
from migrasim.viz.geography import geography_of
from migrasim.viz.numbers import day, some
from migrasim.viz.reporting.counts.headline import Headline
from migrasim.viz.reporting.counts.scope import Scope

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
    scope = Scope(results, baseline, cohorts=cohorts)
    central = _central_figures(scope) if has_residents and scope.centrals else {}
    for key in ("", "cohort", "nationality", "place"):
        rows += _block(key, measure, results, baseline, cohorts, central.get(key))
    if not (baseline or has_residents):
        rows = [[title, *rest] for title, _, *rest in rows]
    who = "Residents" if has_residents else "Arrivals"
    ages = cohorts and (cohorts if isinstance(cohorts, str) else ", ".join(cohorts))
    whom = f"{who} aged {ages}" if ages else who
    what = f"{whom} {'on' if has_residents else 'before'} {end}"
    what = f"The effect of the shocks. {what}" if baseline else what
    runs = some(results.replicates, "replicate")
    how = (
        f"in the central run, with the interval of {runs}" if central else f"as the mean of {runs}"
    )
    return f"{what}, {how}\n{aligned(rows)}"


def variant_headlines(results: Results, variants: Mapping[str, Results], cohorts: Cohorts) -> str:
    """Return a text table of each variant's people at the end, and of its difference from main."""
    if not variants:
        return ""
    end = day(results.end + dt.timedelta(1))
    rows, main = [["Variant", end, "90% interval", "Against main", "90% interval"]], None
    for name, run in {MAIN: results, **variants}.items():
        scope = Scope(run, cohorts=cohorts)
        people = Headline(scope).people(scope.classes())[-1, 0]
        draws = run.counted(cohorts=cohorts).of("stock").sum(axis=1)
        main = main or (people, draws)
        lead = [f"{people - main[0]:+z,.0f}", _interval(draws - main[1], "{:+z,.0f}")]
        row = [name, f"{people:,.0f}", _interval(draws, "{:,.0f}")]
        rows.append(row + (["", ""] if name == MAIN else lead))
    return aligned(rows)


def _interval(draws: Ints, form: str) -> str:
    """Return the middle 90% of the replicates' values, as text."""
    ends = np.quantile(draws, [0.05, 0.95])
    return f"{form} to {form}".format(*ends) if len(draws) > 1 else "-"


def _central_figures(scope: Scope) -> dict[str, pd.DataFrame]:
    """Return by key and label the central run's `first` and `last` columns, as in the workbook."""
    first = last = Headline(scope)
    if scope.base is not None:
        first = Headline(scope, 1)
        last = last.less(first)
    found = {}
    for key in ("", "nationality", "place", *["cohort"] * scope.is_regrouped):
        classes = scope.classes(**{key: True})
        columns: dict[str, Floats] = {
            "first": first.people(classes)[0 if scope.base is None else -1],
            "last": last.people(classes)[-1],
        }
        found[key] = pd.DataFrame(columns, scope.labels.get(key, ["All"]))
    return found


def _block(
    key: str,
    measure: str,
    results: Results,
    baseline: Results | None,
    cohorts: Cohorts,
    central: pd.DataFrame | None,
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
    means = ends.mean(axis=0)
    if central is not None:
        firsts, means = central.loc[labels].to_numpy().T
    shown = np.sort(np.argsort(-abs(means), kind="stable")[:_MOST_ROWS])
    if key:
        part = f", the largest {len(shown)} of {len(labels):,}" * (len(shown) < len(labels))
        yield [f"By {'age' if key == 'cohort' else key}{part}", "", "", ""]
    form = "{:+z,.0f}" if baseline else "{:,.0f}"
    for at in shown:
        interval = _interval(ends[:, at], form)
        title = "  " * bool(key) + names.get(labels[at], labels[at])
        yield [title, f"{firsts[at]:,.0f}", form.format(means[at]), interval]
