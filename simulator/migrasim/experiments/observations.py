"""Matching each row of an observed table with the cells of a run that it counts."""

import numpy as np
import pandas as pd
from scipy import sparse

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Fault, Faults, InputError, notify, suggest
from migrasim.experiments.comparing import breakdown_of
from migrasim.model.calendar import Calendar
from migrasim.results.counts import Counts
from migrasim.results.measures import MEASURES, kept_measures
from migrasim.scenario.loading import Scenario
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.people.selection import chosen_labels
from migrasim.tables import Source
from migrasim.tables.observations import read_observations

SIGNED = tuple(each for each in MEASURES if each.startswith("net"))
"""The measures that can be negative."""
_MOST_FAULTS = 10
_SPANS = {1: ("month", "2024-03"), 3: ("quarter", "2024-Q1"), 12: ("year", "2024")}


class Observations:
    """Observed values, and the means to get the same values from a run.

    Attributes:
        frame: Any `date` and keys, `measure` and `value`. A date is the last day that is counted.
        by: The keys by which a run must be counted.
    """

    def __init__(self, source: Source, scenario: Scenario) -> None:
        """Read the table, and refuse each row that the scenario's runs cannot give."""
        labels, calendar = scenario.resolved.labels, scenario.resolved.calendar
        self._table = table = read_observations(source, [*labels.dimensions, *labels.place_keys])
        notify(*table.notices)
        known = [*kept_measures(scenario.resolved.model), "net"]
        rows = table.frame.assign(measure=[_named(each, known) for each in table.frame["measure"]])
        keys = [key for key in rows if key not in ("start", "end", "measure", "value")]
        self.by = ["date"] * ("start" in rows) + [key for key in keys if (rows[key] != "").any()]
        cells = breakdown_of(scenario, self.by, None).cells()
        ages = age_bands(labels.of("cohort"), scenario.inputs.settings.cohorts)
        faults, members, dates = Faults(), [], []
        masks: dict[tuple[str, str], Bools] = {}
        for number, row in zip(rows.index, rows.to_dict("records"), strict=True):
            try:
                _check_value(row["measure"], row["value"], known)
                chosen = np.ones(len(cells), bool)
                if "start" in row:
                    first, last = _span(calendar, row["start"], row["end"], row["measure"])
                    chosen &= cells["date"].between(first, last).to_numpy()
                    dates.append(last)
                for key, label in ((key, row[key]) for key in keys if row[key]):
                    if (key, label) not in masks:
                        found = chosen_labels(label, key, labels, ages)
                        masks[key, label] = cells[key].isin(found).to_numpy()
                    chosen &= masks[key, label]
                if not chosen.any():
                    raise InputError(Fault("No place fits all of its labels."))
                members.append(np.flatnonzero(chosen))
            except InputError as error:
                faults.add(*(table.fault(number, each.problem, each.mend) for each in error.faults))
                if len(faults.found) >= _MOST_FAULTS:
                    break
        faults.raise_any()
        self._check_spacing(rows, calendar)
        starts = np.cumsum([0, *map(len, members)])
        self._sums = sparse.csr_array(
            (np.ones(starts[-1]), np.concatenate(members), starts), (len(rows), len(cells))
        )
        self.frame = rows[[*keys, "measure", "value"]].reset_index(drop=True)
        if dates:
            self.frame.insert(0, "date", dates)

    def of(self, counts: Counts) -> Floats:
        """Return what each replicate gives for the rows, shaped (replicates, rows)."""
        values = np.empty((counts.replicates, len(self.frame)))
        for measure, rows in self.frame.groupby("measure").indices.items():
            values[:, rows] = (self._sums[rows] @ counts.of(measure).T).T
        return values

    def _check_spacing(self, rows: pd.DataFrame, calendar: Calendar) -> None:
        """Refuse flows of whole months that are dated by a day, lest each pass for one period's."""
        if "start" not in rows or calendar.every == "year":
            return
        flows = rows[(rows["measure"] != "stock") & (rows["start"] == rows["end"])]
        for _, own in flows.groupby("measure"):
            months = _months_apart(pd.DatetimeIndex(own["end"]).unique().sort_values())
            if months in _SPANS and (span := _SPANS[months])[0] != calendar.every:
                problem = f"Flows are dated a {span[0]} apart, but a date stands for one"
                mend = f"Write the {span[0]} alone, as {span[1]}, or change `record.every`."
                raise InputError(
                    self._table.fault(own.index[0], f"{problem} {calendar.every}.", mend)
                )


def _months_apart(dates: pd.DatetimeIndex) -> int:
    """Return the step in months on which sorted dates lie, gaps allowed, or 0 if there is none."""
    if len(dates) < 2 or not (dates.is_month_end.all() or dates.day.nunique() == 1):
        return 0
    step = int(np.gcd.reduce(np.diff(dates.year * 12 + dates.month)))
    return int(np.gcd(step, 12))


def _named(measure: str, known: list[str]) -> str:
    """Return the known measure that differs from a text by case and spaces at most, or the text."""
    spelt = {each.lower(): each for each in known}
    return measure if measure in known else spelt.get(measure.lower().replace(" ", "_"), measure)


def _check_value(measure: str, value: float, known: list[str]) -> None:
    if measure not in known:
        problem = f"The scenario has no measure '{measure}'."
        raise InputError(Fault(problem, mend=suggest(measure, known)))
    if value < 0 and measure not in SIGNED:
        raise InputError(Fault(f"'{measure}' cannot be {value:g}.", mend="Correct it."))


def _span(
    calendar: Calendar, start: pd.Timestamp, end: pd.Timestamp, measure: str
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the last days of the first and the last recorded period that a row counts.

    A stock is that of an evening, or of the morning after. A flow is that of whole periods, and a
    single day stands for the period that it ends or begins.
    """
    lasts = calendar.period_last_days
    firsts = np.append(0, lasts[:-1] + 1)
    first, last = calendar.day_of(start.date()), calendar.day_of(end.date())
    named = f"{start:%Y-%m-%d}" + f" to {end:%Y-%m-%d}" * (start != end)
    if measure == "stock":
        if first == last and last not in lasts:
            last -= 1
        if last == -1:
            problem = "The stock of the first morning is the scenario's input, and no outcome."
            raise InputError(Fault(problem, mend="Leave that row out."))
        first = firsts[np.argmax(lasts == last)]
    elif first == last and last in lasts:
        first = firsts[lasts == last][0]
    elif first == last and first in firsts:
        last = lasts[firsts == first][0]
    if first < 0 or not 0 <= last < calendar.days:
        problem = f"{named} lies outside the run, from {calendar.start} to {calendar.end}."
        raise InputError(Fault(problem, mend="Leave that row out, or change `start` or `end`."))
    if first not in firsts or last not in lasts:
        problem = f"{named} does not fit the periods of a {calendar.every} that the run records."
        mend = "Give a period's last day, or record shorter periods, as `record: {every: month}`."
        raise InputError(Fault(problem, mend=mend))
    return calendar.dates[lasts[firsts == first][0]], calendar.dates[last]
