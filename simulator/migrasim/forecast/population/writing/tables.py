"""A plan's arrays as tidy tables, with no key and no row that says nothing."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.forecast.population.history.ages import band_labels, banded
from migrasim.forecast.population.history.counts import KEYS, History
from migrasim.forecast.population.scenario.planning import Plan
from migrasim.forecast.population.schedules import AGES, MOTHERS


def flow_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    """By the name of their process. A process that never happens has none."""
    history, course = plan.projection.history, plan.course

    def of(name: str) -> Floats:
        return np.stack([getattr(each, name) for each in plan.forces])

    single = np.arange(min(history.ages, AGES))
    mothers = np.array([0, *range(MOTHERS[0], MOTHERS[1] + 1)]) if history.ages > 1 else single
    tables = {
        "births": _rates(history, of("births")[:1], mothers),
        "deaths": _rates(history, of("deaths"), single),
        "naturalisations": _rates(history, of("naturalisations")[:1], single),
        "arrivals": _counts(history, banded(of("arrivals"), course.edges), course.edges),
        "exits": _rates(history, of("exits"), course.edges),
        "moves": _rates(history, of("moves"), course.edges),
    }
    return {name: table for name, table in tables.items() if len(table)}


def stock_table(plan: Plan) -> pd.DataFrame:
    """Empty cells are left out, but for one of each label that was not merged away."""
    history, stock = plan.projection.history, plan.course.stock
    cells = stock[None]
    shown = cells > 0
    place, nationality = np.unravel_index(stock.sum((2, 3)).argmax(), stock.shape[:2])
    shown[0, place, :, 0, 0] = shown[0, place, nationality] = True
    shown[0, :, nationality, 0, 0] |= ~stock.any((1, 2, 3)) & ~plan.projection.mended.redrawn.any(0)
    return _table(cells.astype(np.int64), shown, history.keys, "count")


def history_table(history: History) -> pd.DataFrame:
    years = np.flatnonzero(history.counted)
    cells = np.round(banded(history.people[years], history.edges)).astype(np.int64)
    labels: dict[str, list] = {"date": [history.date(year) for year in years], **history.keys}
    return _table(cells, cells > 0, labels, "count")


def _rates(history: History, rates: Floats, edges: Ints) -> pd.DataFrame:
    """A row holds until the next, so a year has rows only for what changes."""
    rates = significant(rates[..., edges], 4)
    labels = _labels(history, edges)
    for axis, key in enumerate(KEYS[:3], 1):
        if (rates == rates.take([0], axis)).all():
            rates = rates.take([0], axis)
            labels.pop(key, None)
    changes = np.diff(rates, axis=0, prepend=0) != 0
    if not changes[1:].any():
        rates, changes = rates[:1], changes[:1]
        del labels["year"]
    if "place" in labels:
        changes &= _peopled(history)
    return _table(rates, changes, labels, "rate")


def _counts(history: History, counts: Floats, edges: Ints) -> pd.DataFrame:
    counts = significant(np.round(counts, 4), 5)
    shown = np.broadcast_to(counts.any(0) & _peopled(history), counts.shape)
    return _table(counts, shown, _labels(history, edges), "per_year")


def _labels(history: History, edges: Ints) -> dict[str, list]:
    labels = {"year": [str(history.last_date.year + year) for year in range(200)], **history.keys}
    return labels | ({"cohort": band_labels(edges)} if history.ages > 1 else {})


def _peopled(history: History) -> Bools:
    return history.totals[-1].any(1)[:, None, None, None]


def _table(
    values: Floats | Ints, shown: Bools, labels: Mapping[str, list], name: str
) -> pd.DataFrame:
    at = np.nonzero(shown)
    keys = ["date" if "date" in labels else "year", *KEYS]
    columns = {
        key: pd.Index(labels[key]).take(index)
        for key, index in zip(keys, at, strict=True)
        if key in labels
    }
    return pd.DataFrame(columns | {name: values[at]})


def significant(values: Floats, digits: int) -> Floats:
    size = np.floor(np.log10(np.where(values > 1e-9, values, 1)))
    scale = 10 ** np.maximum(digits - 1 - size, 0)
    return np.round(values * scale) / scale
