"""The yearly assumptions of each variant, worked out from its central projection."""

import pandas as pd

from migrasim.forecast.population.assumptions.meeting import measure
from migrasim.forecast.population.assumptions.quantities import (
    BOTH_SEXES,
    BY_SEX,
    COLUMNS,
    why_not_measurable,
)
from migrasim.forecast.population.scenario.inputs import EVERYBODY, ScenarioInputs

_DECIMALS = {"fertility": 4, "net_migration": 1}


def assumptions_table(variants: dict[str, ScenarioInputs]) -> pd.DataFrame:
    """Return a table of fertility, life expectancy and net migration by variant and year.

    It has the columns that `fit(assumptions=)` reads. `variants` holds the forecasts by name. A
    place or nationality has rows of its own only for what some variant assumes of it.
    """
    history = next(iter(variants.values())).projection.history
    left_out = (BOTH_SEXES,) if history.people.shape[-2] == 2 else BY_SEX
    columns = [each for each in COLUMNS if each not in left_out]
    regional = {each: EVERYBODY for each in columns if not why_not_measurable(each, history)}
    scopes = {("", ""): regional}
    for stated in (each for inputs in variants.values() for each in inputs.paths):
        scopes.setdefault(stated.labels, {}).setdefault(stated.column, stated.scope)
    rows = [
        {"variant": name, "year": history.last_date.year + index}
        | dict(zip(("place", "nationality"), labels, strict=True))
        | {
            column: round(measure(column, scope, year), _DECIMALS.get(column, 3)) + 0.0
            for column, scope in quantities.items()
        }
        for name, inputs in variants.items()
        for labels, quantities in scopes.items()
        for index, year in enumerate(inputs.central.years)
    ]
    table = pd.DataFrame(rows)
    keys = [key for key in ("place", "nationality") if (table[key] != "").any()]
    shown = [each for each in COLUMNS if each in columns or each in table]
    return table.reindex(columns=["variant", "year", *keys, *shown])
