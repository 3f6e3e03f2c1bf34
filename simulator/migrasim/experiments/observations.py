"""Matching each row of an observed table with the cells of a run that it counts."""

import numpy as np
import pandas as pd
from scipy import sparse

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import Fault, Faults, InputError, notify, suggest
from migrasim.experiments.comparing import breakdown_of
from migrasim.model.calendar import Calendar
from migrasim.results.counts import Counts
from migrasim.results.measures import kept_measures
from migrasim.scenario.loading import Scenario
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.people.selection import chosen_labels
from migrasim.tables import Source
from migrasim.tables.observations import read_observations

_MOST_FAULTS = 10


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
        rows = table.frame.assign(measure=table.frame["measure"].str.lower().str.replace(" ", "_"))
        keys = [key for key in rows if key not in ("start", "end", "measure", "value")]
        self.by = ["date"] * ("start" in rows) + [key for key in keys if (rows[key] != "").any()]
        cells = breakdown_of(scenario, self.by, None).cells()
        ages = age_bands(labels.of("cohort"), scenario.inputs.settings.cohorts)
        known = [*kept_measures(scenario.resolved.model), "net"]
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
        """Refuse yearly flows that are dated by a day, lest each be taken for one month's."""
        if "start" not in rows or calendar.every == "year":
            return
        flows = rows[(rows["measure"] != "stock") & (rows["start"] == rows["end"])]
        gaps = np.diff(np.unique(flows["end"])) / np.timedelta64(1, "D")
        if len(gaps) and np.isin(gaps, (365, 366)).all():
            problem = f"Flows are dated a year apart, but a date stands for one {calendar.every}."
            mend = "Write the year alone, as 2024, or set `record: {every: year}` in the scenario."
            raise InputError(self._table.fault(flows.index[0], problem, mend))


def _check_value(measure: str, value: float, known: list[str]) -> None:
    if measure not in known:
        problem = f"The scenario has no measure '{measure}'."
        raise InputError(Fault(problem, mend=suggest(measure, known)))
    if value < 0 and not measure.startswith("net"):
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
