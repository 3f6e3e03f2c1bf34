"""Reading a user's own age schedules, which replace the model ones."""

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.demography.life_tables import survivorship
from migrasim.demography.schedules import MOTHERS
from migrasim.exceptions import InputError, suggest
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.tables import Source, Table
from migrasim.tables.exact import read_exact_columns
from migrasim.tables.values.ages import age_band

_FLOWS = ("births", "deaths", "migration")
_SEXES = {"": slice(None), "female": slice(0, 1), "male": slice(1, 2)}
_OLDEST_NEEDED = 80


def read_schedules(
    source: Source, history: PopulationHistory, notices: list[str]
) -> dict[str, Floats]:
    """Read a user's age schedules of births, deaths or migration, and return them by that name.

    The table has `flow`, `cohort` (the age at the event), `value` in any unit, and perhaps `sex`.
    Each array is shaped (sexes, ages) like `history`, is by age at the year's end, and adds up to
    1. Remarks are appended to `notices`.
    """
    table = read_exact_columns(
        source, ("flow", "sex", "cohort"), ("value",), ("flow", "cohort", "value")
    )
    notices += table.notices
    if history.ages == 1:
        problem = f"Age schedules cannot be used, since {history.name} has no ages."
        raise InputError(table.fault(table.frame.index[0], problem))
    schedules = {}
    for flow, rows in table.frame.groupby(table.frame["flow"].str.casefold()):
        if flow not in _FLOWS:
            raise InputError(
                table.fault(rows.index[0], f"'{flow}' is no flow.", suggest(flow, _FLOWS))
            )
        values = _by_single_age(flow, rows, table, history.ages)
        if flow != "migration":
            values[:, 1:] = (values[:, 1:] + values[:, :-1]) / 2
        if flow == "births":
            values[1], values[:, : MOTHERS[0]], values[:, MOTHERS[1] + 1 :] = 0, 0, 0
        if abs(values.sum()) <= 0.2 * np.abs(values).sum():
            problem = f"The schedule of {flow} adds up to about nothing, so it cannot be scaled."
            raise InputError(table.fault(rows.index[0], problem))
        values = values / values.sum()
        schedules[flow] = values if history.people.shape[-2] == 2 else values.sum(0, keepdims=True)
    return schedules


def _by_single_age(flow: str, rows: pd.DataFrame, table: Table, ages: int) -> Floats:
    """Return the age schedule in `rows` as an array shaped (2 sexes, `ages` single ages).

    `flow` is "births", "deaths" or "migration". A band's rate holds at each of its ages, while its
    migrants are split as the survivors of a life table; death rates hold on past the last age. A
    faulty row of `table` raises an InputError.
    """
    values, movers = np.full((2, ages), np.nan), survivorship(ages)
    sexes = rows["sex"].str.casefold() if "sex" in rows else [""] * len(rows)
    for row, sex, cohort, value in zip(
        rows.index, sexes, rows["cohort"], rows["value"], strict=True
    ):
        band = age_band(cohort)
        if band is None or sex not in _SEXES:
            mend = "Write ages like 23, 20-24 or 85+, and the sex as female or male."
            raise InputError(table.fault(row, "The age or the sex is not understood.", mend))
        if np.isnan(value) or (value < 0 and flow != "migration"):
            raise InputError(table.fault(row, "The value is missing or below zero."))
        cells = values[_SEXES[sex], band.first : None if band.last is None else band.last + 1]
        if not np.isnan(cells).all():
            raise InputError(table.fault(row, f"The ages {cohort} are given twice.", "Keep one."))
        weights = movers[band.first : band.first + cells.shape[1]]
        cells[:] = value * weights / weights.sum() / len(cells) if flow == "migration" else value
    if flow != "deaths":
        return np.nan_to_num(values)
    if (gaps := np.flatnonzero(~(values[:, :_OLDEST_NEEDED] > 0).all(0))).size:
        problem = f"The schedule of deaths has no rate above zero for the age {gaps[0]}."
        raise InputError(table.fault(rows.index[0], problem, "Give all ages of both sexes."))
    values = pd.DataFrame(values).ffill(axis=1).to_numpy(copy=True)
    if (values[:, 95:100].mean(1) < 0.9 * values[:, 60:90].max(1)).any():
        problem = "The schedule of deaths falls in old age, as numbers of deaths do."
        raise InputError(table.fault(rows.index[0], problem, "Give death rates."))
    return values
