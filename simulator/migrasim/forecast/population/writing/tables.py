"""A forecast's arrays as tidy tables, with no key and no row that says nothing."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints, ratio
from migrasim.demography.age_bands import band_labels, sum_bands
from migrasim.demography.schedules import MOTHERS
from migrasim.forecast.core.cells import cell_table, round_significant, round_to_people
from migrasim.forecast.population.history.counts import KEYS, PopulationHistory
from migrasim.forecast.population.scenario.inputs import ScenarioInputs

_DIGITS = 7
"""Enough for the written rates to meet a country's control totals to the person."""


def flow_tables(inputs: ScenarioInputs) -> dict[str, list[pd.DataFrame]]:
    """Return the tables of a forecast's births, deaths, migration and naturalisations, by process.

    Each has a table of yearly rates or counts, and perhaps a second of factors by place. A process
    that never happens is left out.
    """
    history, central = inputs.projection.history, inputs.central
    bands, is_inhabited = central.bands, inhabited(inputs)[:, None, None, None]

    def of(name: str) -> Floats:
        """Return the rates of the process `name`, by forecast year, place, nationality, sex and
        age.
        """
        return np.stack(
            [np.broadcast_to(getattr(y.rates, name), y.people.shape) for y in central.years]
        )

    single = np.arange(history.ages)
    mothers = np.array([0, *range(MOTHERS[0], MOTHERS[1] + 2)]) if history.ages > 1 else single
    arrivals = round_significant(np.round(bands.sums(of("arrivals")), 6), _DIGITS)
    shown = np.broadcast_to(arrivals.any(0), arrivals.shape)
    tables = {
        "births": _rates_and_factors(history, of("births"), mothers, is_inhabited),
        "deaths": _rates_and_factors(history, of("deaths"), single, is_inhabited),
        "naturalisations": [_rates(history, of("naturalisations"), single, is_inhabited)],
        "arrivals": [_table(arrivals, shown, _labels(history, bands.edges), "per_year")],
        "exits": [_rates(history, of("exits"), bands.edges, is_inhabited)],
        "moves": [_rates(history, of("moves"), bands.edges, is_inhabited)],
    }
    return {name: own for name, own in tables.items() if len(own[0])}


def inhabited(inputs: ScenarioInputs) -> Bools:
    """Flag the places that have residents at the start or in any year of the forecast."""
    people = inputs.central.stock + sum(year.people for year in inputs.central.years)
    return people.sum((1, 2, 3)) > 1e-3


def stock_table(inputs: ScenarioInputs, edges: Ints) -> pd.DataFrame:
    """Return the forecast's starting population as a table, in age bands that begin at `edges`.

    Rows of zero are left out, except as needed to keep every category and every place that still
    exists.
    """
    stock = sum_bands(inputs.central.stock, edges)
    shown = stock[None] > 0
    place, nationality = np.unravel_index(stock.sum((2, 3)).argmax(), stock.shape[:2])
    shown[0, place, :, 0, 0] = shown[0, place, nationality] = True
    is_kept = inhabited(inputs) | ~inputs.projection.adjusted.redrawn.any(0)
    shown[0, :, nationality, 0, 0] |= ~stock.any((1, 2, 3)) & is_kept
    labels = _labels(inputs.projection.history, edges) | {"year": None}
    return _table(stock[None].astype(np.int64), shown, labels, "count")


def history_table(history: PopulationHistory, edges: Ints) -> pd.DataFrame:
    """Return the past population counts as a table by date, in age bands that begin at `edges`."""
    years = np.flatnonzero(history.counted)[int(history.is_single_count) :]
    people = history.people[years] * ~np.isin(np.arange(history.ages), history.missing_ages)
    cells = round_to_people(sum_bands(people, edges)).astype(np.int64)
    labels = _labels(history, edges) | {"date": [history.date(year) for year in years]}
    return _table(cells, cells > 0, labels, "count")


def _rates_and_factors(
    history: PopulationHistory, rates: Floats, edges: Ints, is_inhabited: Bools
) -> list[pd.DataFrame]:
    """Return a list with one table of `rates`, or two if places differ only by a factor.

    The two are the mean rates and the factors. `rates` is by year, place, nationality, sex and age;
    `edges` are the first ages of the bands to write, and `is_inhabited` flags the places.
    """
    sums = rates.sum(-1, keepdims=True)
    usual = rates.mean(1, keepdims=True)
    factors = ratio(sums, usual.sum(-1, keepdims=True), 1.0)
    if (
        rates.shape[-1] == 1
        or np.allclose(factors, 1)
        or not np.allclose(usual * factors, rates, 1e-9, 0)
    ):
        return [_rates(history, rates, edges, is_inhabited)]
    # Men have no births, so their factor is free to be the women's.
    factors = np.where(usual.any(-1, keepdims=True), factors, factors[:, :, :, :1])
    by_place = _rates(history, factors, edges[:1], is_inhabited).drop(columns="cohort")
    return [
        _rates(history, usual, edges, is_inhabited),
        by_place.rename(columns={"rate": "factor"}),
    ]


def _rates(
    history: PopulationHistory, rates: Floats, edges: Ints, is_inhabited: Bools
) -> pd.DataFrame:
    """Return `rates` (years, places, nationalities, sexes, ages) as a compact table.

    Columns that they do not vary by are left out, as are rows that repeat the year before. `edges`
    are the first ages of the bands to write, and `is_inhabited` flags the places to write.
    """
    rates, labels = rates[..., edges], _labels(history, edges)
    for axis, key in enumerate(("year", *KEYS[:3])):
        if np.allclose(rates, rates.take([0], axis), 1e-9, 0):
            rates, labels[key] = rates.take([0], axis), None
    rates = round_significant(rates, _DIGITS)
    changes = np.diff(rates, axis=0, prepend=0) != 0
    return _table(rates, changes & (is_inhabited if labels.get("place") else True), labels, "rate")


def _labels(history: PopulationHistory, edges: Ints) -> dict[str, list | None]:
    """Return the labels of a forecast's years, places, nationalities, sexes and age bands, by key.

    `edges` are the bands' first ages. A key that `history` lacks is left out.
    """
    years = [str(history.last_date.year + year) for year in range(200)]
    labels: dict[str, list | None] = {"year": years, **history.keys}
    if history.ages > 1 and not np.array_equal(edges, history.edges):
        labels["cohort"] = band_labels(edges)
    return labels


def _table(
    values: Floats | Ints, shown: Bools, labels: Mapping[str, list | None], name: str
) -> pd.DataFrame:
    """Return the entries of `values` that are flagged in `shown` as a table, in a column `name`.

    The axes are time, place, nationality, sex and age, and each that has `labels` gets a column.
    """
    keys = ["date" if "date" in labels else "year", *KEYS]
    return cell_table(values, shown, {key: labels.get(key) for key in keys}, name)
