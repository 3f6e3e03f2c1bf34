"""Giving a forecast and its variants the rates of needs and the counts of households."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.headship import HouseholdModel, households
from migrasim.analysis.outcomes.need_counts import needs
from migrasim.analysis.outcomes.rate_tables import RateTable
from migrasim.exceptions import Fault, InputError, Notice
from migrasim.forecast import Forecast
from migrasim.forecast.population import PopulationForecast
from migrasim.results.opening import Results
from migrasim.results.summary import aligned
from migrasim.scenario.loading import Scenario
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.text.document import as_text
from migrasim.scenario.text.yaml_text import yaml_text
from migrasim.tables import Source, read_population
from migrasim.viz.reporting.counts.scope import Scope

Fitted = TypeVar("Fitted", bound=Forecast | PopulationForecast)
# The user's own files may lie in the same folder, under the obvious names.
_FILES = {
    "needs": "rates-of-needs.csv",
    "households": "counts-of-households.csv",
    "headship": "rates-of-headship.csv",
    "institutions": "rates-of-institutions.csv",
}


def with_needs(
    fitted: Fitted, sources: Mapping[str, Source | None], vacancy: float | None
) -> Fitted:
    """Return the forecast with these tables, by their keys, in its scenario and its variants'.

    They are tried on the scenario here, so that a mistake is found before the wait for the run.
    """
    given = {key: source for key, source in sources.items() if source is not None}
    if not given and vacancy is None:
        return fitted
    if "exits" not in fitted.scenario.resolved.processes:
        problem = "Needs and households follow from residents, and only arrivals are forecast."
        raise InputError(Fault(problem, mend="Give `population=`, or a stock and its exits."))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Notice)
        tables, notices = _checked(fitted.scenario, given, vacancy)
    notices += [str(each.message) for each in caught if each.category is Notice]
    keys: dict[str, Any] = {key: _FILES[key] for key in tables}
    text = yaml_text(as_text(keys if vacancy is None else keys | {"vacancy": vacancy}))

    def amended(forecast: Any) -> Any:
        own = forecast._files.tables | {_FILES[key]: frame for key, frame in tables.items()}
        files = replace(forecast._files, text=f"{forecast._files.text}{text}", tables=own)
        if isinstance(forecast, PopulationForecast):
            forecast = replace(
                forecast, variants={k: amended(v) for k, v in forecast.variants.items()}
            )
        return replace(forecast, _files=files)

    return replace(amended(fitted), notices=[*fitted.notices, *notices])


def _checked(
    scenario: Scenario, given: Mapping[str, Source], vacancy: float | None
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Read the tables and apply them to the scenario's cells. Return them, and their notices."""
    labels = scenario.resolved.labels
    ages = age_bands(labels.of("cohort"), scenario.inputs.settings.cohorts)
    rates = {k: RateTable.read(v, labels, ages) for k, v in given.items() if k != "households"}
    tables = {key: each.table for key, each in rates.items()}
    for each in rates.values():
        for need in each.needs:
            each.of(need, np.array([scenario.start.year]), labels.groups, labels.places)
    if "households" in given:
        tables["households"] = read_population(given["households"])
    notices = [notice for table in tables.values() for notice in table.notices]
    if set(given) != {"needs"} or vacancy is not None:
        own = tables.get("households"), rates.get("headship"), rates.get("institutions")
        notices += HouseholdModel.of(scenario, *own, vacancy).notices
    return {key: table.frame.reset_index(drop=True) for key, table in tables.items()}, notices


def need_headlines(results: Results, variants: Mapping[str, Results]) -> str:
    """Return a text table of each variant's needs and households at the end, or "" without any."""
    rows, centrals = [], None
    for name, run in {"main": results, **variants}.items():
        spreads = [*_measures(run)]
        centrals = Scope(run).centrals if spreads else None
        for spread, row in zip(
            spreads, _measures(centrals[0]) if centrals else spreads, strict=True
        ):
            title = f"{name}, {row['measure']}" if variants else row["measure"]
            rows.append([title, *_figures(spread | {"mean": row["mean"]})])
    head = ["", "Central run" if centrals else "Mean", "90% interval"]
    return f"Needs and households at the end\n{aligned([head, *rows])}" if rows else ""


def _measures(results: Results) -> Iterator[dict[Any, Any]]:
    """Yield the region's row of each need and of households, as far as the scenario has them."""
    settings = results.scenario.inputs.settings
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # they were given when the tables were read
        tables = [needs(results)] if settings.needs else []
        tables += [households(results)] if settings.households or settings.headship else []
    for table in tables:
        yield from table.to_dict("records")


def _figures(row: Mapping[str, Any]) -> list[str]:
    form = "{:,.2f}" if row["measure"] == "household_size" else "{:,.0f}"
    return [form.format(row["mean"]), f"{form} to {form}".format(row["q05"], row["q95"])]
