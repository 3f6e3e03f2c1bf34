"""From a user's files to a history."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from migrasim.days import Day, as_dates, day_of
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.forecast.population.history.components import with_components
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.history.reading import history_of
from migrasim.tables import Source, read_components, read_places, read_population
from migrasim.tables.values.labels import REMAINDER

Sources = Source | Sequence[Source]


@dataclass(frozen=True, eq=False)
class Observed:
    history: History
    places: pd.DataFrame | None
    notices: list[str]


def observe(
    population: Source, components: Sources | None, places: Source | None, since: Day, until: Day
) -> Observed:
    table = read_population(population)
    frame, notices = table.frame, list(table.notices)
    if since is not None:
        frame = frame[frame["date"] >= as_dates(day_of(since, "since"))]
    if until is not None:
        # The count of 31 December is dated the next morning.
        frame = frame[frame["date"] <= as_dates(day_of(until, "until") + 1)]
    if frame.empty:
        span = f"{table.frame['date'].min():%Y-%m-%d} to {table.frame['date'].max():%Y-%m-%d}"
        problem = "No count lies between `since` and `until`."
        raise InputError(Fault(problem, table.name, mend=f"The counts run from {span}."))
    history = history_of(frame, table.name, notices)
    sources: Sequence[Any] = components if isinstance(components, list | tuple) else [components]
    tables = [read_components(source) for source in sources if source is not None]
    notices += [notice for each in tables for notice in each.notices]
    history = with_components(history, tables, notices)
    return Observed(history, _places(places, history, notices), notices)


def _places(source: Source | None, history: History, notices: list[str]) -> pd.DataFrame | None:
    if source is None:
        return None
    table, counted = read_places(source), history.labels.get("place")
    notices += table.notices
    if counted is None:
        notices.append(f"{table.name} is not used, since the population has no places.")
        return None
    frame = table.frame
    if REMAINDER in counted and REMAINDER not in set(frame["place"]):
        row = {column: [REMAINDER] for column in frame.select_dtypes(exclude="number")}
        frame = pd.concat([frame, pd.DataFrame(row)])
    known = set(frame["place"])
    for place, people in zip(counted, history.totals[-1].sum(1), strict=True):
        if people and place not in known:
            problem = f"It lacks the place '{place}' of {history.name}."
            raise InputError(Fault(problem, table.name, mend=suggest(place, table.frame["place"])))
    return frame[frame["place"].isin(counted)].reset_index(drop=True)
