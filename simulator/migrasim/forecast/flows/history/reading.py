"""Reading the flows, stock and places of a forecast, and matching their labels."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.days import Day, as_dates, day_numbers, day_of, day_text
from migrasim.exceptions import Fault, InputError, listed, nearest, suggest
from migrasim.forecast.core.arguments import Sources, rows_between, source_list
from migrasim.forecast.flows.history.counts import FlowHistory, build_flow_history
from migrasim.forecast.flows.history.gaps import KEYS
from migrasim.forecast.flows.history.periods import Periods, periods_of
from migrasim.model.dimensions import in_order
from migrasim.tables import (
    Question,
    Source,
    Table,
    read_flows,
    read_places,
    read_population,
    read_values,
)

MEASURES = ("arrivals", "exits")


@dataclass(frozen=True, eq=False)
class FlowData:
    """All that a forecast of flows may know: the flows, and perhaps a stock and places."""

    name: str
    flows: pd.DataFrame
    """A count that is not known is NaN."""
    next_day: int
    """The forecast's first."""
    counts: dict[int, pd.DataFrame] = field(default_factory=dict)
    """The residents, by the day at whose dawn they were counted."""
    undated: pd.DataFrame | None = None
    """Or residents that stand for those of a forecast's first morning."""
    places: pd.DataFrame | None = None
    notices: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)
    """What each table's columns were taken for, and its sums."""

    @cached_property
    def measures(self) -> list[str]:
        """Which of "arrivals" and "exits" have any known count."""
        return [name for name in MEASURES if name in self.flows and self.flows[name].notna().any()]

    @property
    def stock_day(self) -> int:
        """The day of the latest count of residents up to `next_day`, or else `next_day` itself."""
        return max((day for day in self.counts if day <= self.next_day), default=self.next_day)

    @property
    def stock(self) -> pd.DataFrame | None:
        """The residents at the latest count up to `next_day`, or the undated stock, or None."""
        return self.counts.get(self.stock_day, self.undated)

    @property
    def place_names(self) -> list[str]:
        """The places that any of the tables names, in order."""
        return self.labels("place")

    def labels(self, key: str) -> list[str]:
        """Return the labels that `key` has in any of the tables, in order."""
        frames = (self.flows, self.stock, self.places if key == "place" else None)
        having = (frame for frame in frames if frame is not None and key in frame)
        return in_order(label for frame in having for label in frame[key].unique())

    @cached_property
    def periods(self) -> Periods:
        """The periods that the flows cover."""
        return periods_of(self.flows)

    def history(self, measure: str, periods: Periods | None = None) -> FlowHistory:
        """Lay out the "arrivals" or "exits" as arrays, over these periods or else their own."""
        return build_flow_history(self.flows, measure, self.place_names, periods or self.periods)

    @property
    def populations(self) -> Floats | None:
        """The population of each of `place_names`, or None unless every place has one."""
        places = self.place_names
        if self.places is None or "population" not in self.places or not places:
            return None
        people = self.places.set_index("place")["population"].reindex(places).to_numpy(float)
        return people if np.isfinite(people).all() and people.any() else None

    def before(self, day: int) -> "FlowData":
        """Return only the flows and counts that were known on the morning of `day`."""
        counts = {when: count for when, count in self.counts.items() if when <= day}
        flows = self.flows[self.flows["end"] < as_dates(day)]
        return replace(self, flows=flows, counts=counts, next_day=day)


def flows_within(
    flows: Sources | None, arrivals: Sources | None, exits: Sources | None, since: Day, until: Day
) -> Table:
    """Read tables of `flows`, or of `arrivals` and `exits` alone, and return them joined as one.

    Only the whole periods from the day `since` to the day `until` are kept.
    """
    tables: list[Source | Table] = [*source_list(flows)]
    tables += [read_flows(each, direction="arrivals") for each in source_list(arrivals)]
    tables += [read_flows(each, direction="exits") for each in source_list(exits)]
    table = read_flows(tables[0] if len(tables) == 1 else tables)
    if len(tables) > 1:
        _check_days_are_days(table)
    absent = {f"{name}_absent": flags for name, flags in table.absent.items()}
    table = replace(table, frame=table.frame.assign(**absent))
    return replace(table, frame=rows_between(table, since, until))


def _check_days_are_days(table: Table) -> None:
    """Refuse joined files that each hold one date, weeks apart: each is a whole period's flow."""
    days = table.frame["start"].drop_duplicates().sort_values()
    gap = days.diff().min()
    if (table.frame["start"] == table.frame["end"]).all() and gap >= pd.Timedelta(days=7):
        lengths = {"week": 7, "month": 30, "quarter": 91, "year": 365}
        period = min(lengths, key=lambda name: abs(lengths[name] - gap.days))
        problem = f"Their dates lie {gap.days} days apart or more. Is each the flow of a {period}?"
        mend = f'If so, add `read="period: {period}"`. If each is one day, join them in one file.'
        raise InputError(Fault(problem, table.name, mend=mend))


def read_flow_data(
    flows: Table, stock: Source | None, stock_date: Day, places: Source | None
) -> FlowData:
    """Return `flows` together with the residents read from `stock` and the table of `places`.

    Their labels are matched with those of the flows. `stock_date` is the day on which the residents
    were counted, if their table does not say.
    """
    if stock is None and stock_date is not None:
        raise InputError(Fault("There is a stock's date, but no stock.", mend="Give both."))
    known = None if places is None else read_places(places)
    people = None if stock is None else _read_stock(stock)
    if known is not None:
        flows = _in_places(flows, known)
        people = people and _in_places(people, known)
    for key in KEYS:
        if people is not None and key in people.frame and key in flows.frame:
            people = _spelt_like(people, flows, key)
    if flows.frame.filter(MEASURES).isna().all(axis=None):
        raise InputError(Fault("No count is known in these periods.", flows.name))
    observed = FlowData(
        flows.name,
        flows.frame,
        next_day=int(day_numbers([flows.frame["end"].max()])[0]) + 1,
        places=known.frame if known else None,
        notices=[each for table in (flows, people, known) if table for each in table.notices],
        readings=[table.summary for table in (flows, people) if table and table.roles],
    )
    if people is None:
        return observed
    if "date" in people.frame:
        return replace(observed, counts=_counts(people, stock_date, observed.notices))
    day = _stock_day(people, stock_date, observed)
    if day is None:
        return replace(observed, undated=people.frame)
    return replace(observed, counts={day: people.frame})


def _read_stock(source: Source) -> Table:
    """Read a table of residents: one count, or several with a column `date`."""
    try:
        return read_values(source, "count", KEYS)
    except InputError as refusal:
        if any(isinstance(fault, Question) for fault in refusal.faults):
            with suppress(InputError):
                if (table := read_population(source)).frame["date"].nunique() > 1:
                    return table
        raise


def _counts(stock: Table, stock_date: Day, notices: list[str]) -> dict[int, pd.DataFrame]:
    """Return a table of residents with several dates as a table for each, by day number.

    Dates with some unknown counts are left out, with a sentence in `notices`. A `stock_date` beside
    the table's own dates raises an InputError.
    """
    if stock_date is not None:
        mend = "Leave out `stock_date=`, or keep one date with `where`."
        raise InputError(Fault("It has several dates of its own.", stock.name, mend=mend))
    frame = stock.frame.drop(columns="sex", errors="ignore")
    by_day = frame.drop(columns="date").groupby(day_numbers(frame["date"]))
    counts = {int(str(day)): rows for day, rows in by_day}
    # What is unknown at every date can only be left out, as it would be of a single count.
    cells = [frame[key] for key in KEYS if key in frame] or np.zeros(len(frame))
    is_lost = frame["count"].isna() & frame["count"].notna().groupby(cells).transform("any")
    if partial := sorted(set(day_numbers(frame["date"][is_lost]))):
        notices.append(
            f"{stock.name}: Left out the counts of {listed(map(day_text, partial), 4)}, parts of "
            "which are not known."
        )
    return {day: rows.fillna({"count": 0}) for day, rows in counts.items() if day not in partial}


def _stock_day(stock: Table, stock_date: Day, observed: FlowData) -> int | None:
    """Return the day number on which the residents in `stock` were counted, or None if unknown.

    It is `stock_date`, or else the table's own date. If the table names only a span, it is the day
    nearest to the forecast's start, and a notice is added to `observed`.
    """
    if date := stock_date or stock.date:
        return day_of(date, "the stock's date")
    if stock.counted_within is None:
        return None
    first, last = day_numbers(stock.counted_within)
    day = int(np.clip(observed.next_day, first, last + 1))
    observed.notices.append(
        f"{stock.name} does not name its day, so it is taken as of the morning of {day_text(day)}. "
        "For another, give `stock_date=`."
    )
    return day


def _in_places(table: Table, places: Table) -> Table:
    """Respell a table's places as in the table of `places`, and refuse any that it lacks."""
    if "place" not in table.frame:
        return table
    return table.aligned("place", places.frame["place"], places.name)


def _spelt_like(stock: Table, flows: Table, key: str) -> Table:
    """Return the table of residents, `stock`, with its column `key` spelt as in `flows`.

    Labels that either table lacks are named in its notices. If none match, it raises an InputError.
    """
    theirs, ours = (table.frame[key].unique().tolist() for table in (flows, stock))
    known = {label.casefold() for label in theirs}
    spare = [label for label in ours if label.casefold() not in known]
    if len(spare) == len(ours):
        problem = f"No {key} here is in {flows.name}, which has {listed(theirs, 4)}."
        mend = suggest(ours[0], theirs) if nearest(ours[0], theirs) else "Use the same labels."
        raise InputError(Fault(problem, stock.name, mend=mend))
    stock = stock.aligned(key, theirs + spare, flows.name)
    lacking = sorted(set(theirs) - set(stock.frame[key].unique()))
    notices = [
        f"{one.name} has the {key} {listed(labels, 6)}, which {other.name} lacks. {effect}"
        for one, other, labels, effect in [
            (flows, stock, lacking, "The stock there is taken as zero."),
            (stock, flows, spare, "The flows there are taken as zero."),
        ]
        if labels
    ]
    return replace(stock, notices=stock.notices + notices)
