"""What a forecast may know: flows, and perhaps a stock and places, with their labels matched."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.days import Day, as_dates, day_numbers, day_of
from migrasim.errors import Fault, InputError, listed, nearest, suggest
from migrasim.scenario.people.labels import in_order
from migrasim.tables import Source, Table, read_flows, read_places, read_values

KEYS = ("nationality", "cohort", "place")
MEASURES = ("arrivals", "exits")
Sources = Source | Sequence[Source]


@dataclass(frozen=True, eq=False)
class Observed:
    name: str
    flows: pd.DataFrame
    stock: pd.DataFrame | None = None
    stock_day: int | None = None
    """The day at whose dawn the stock was counted. None stands for a forecast's first day."""
    places: pd.DataFrame | None = None
    notices: list[str] = field(default_factory=list)

    @property
    def measures(self) -> list[str]:
        return [name for name in MEASURES if name in self.flows]

    @property
    def next_day(self) -> int:
        return int(day_numbers([self.flows["end"].max()])[0]) + 1

    @property
    def place_names(self) -> list[str]:
        return self.labels("place")

    def labels(self, key: str) -> list[str]:
        """The key's labels in any of the tables."""
        frames = (self.flows, self.stock, self.places if key == "place" else None)
        having = (frame for frame in frames if frame is not None and key in frame)
        return in_order(label for frame in having for label in frame[key].unique())

    def populations(self, places: list[str]) -> Floats | None:
        """None unless every place has one."""
        if self.places is None or "population" not in self.places or not places:
            return None
        people = self.places.set_index("place")["population"].reindex(places).to_numpy(float)
        return people if np.isfinite(people).all() and people.any() else None

    def before(self, day: int) -> "Observed":
        """All that was known at the dawn of `day`."""
        past = replace(self, flows=self.flows[self.flows["end"] < as_dates(day)])
        is_later = self.stock_day is not None and self.stock_day > day
        return replace(past, stock=None, stock_day=None) if is_later else past


def flows_within(source: Sources, since: Day, until: Day) -> Table:
    """The periods that lie wholly between the two days."""
    table = read_flows(source)
    kept = np.ones(len(table.frame), dtype=bool)
    if since is not None:
        kept &= day_numbers(table.frame["start"]) >= day_of(since, "since")
    if until is not None:
        kept &= day_numbers(table.frame["end"]) <= day_of(until, "until")
    if not kept.any():
        span = f"{table.frame['start'].min():%Y-%m-%d} to {table.frame['end'].max():%Y-%m-%d}"
        problem = "No period lies wholly between `since` and `until`."
        raise InputError(Fault(problem, table.name, mend=f"The flows run from {span}."))
    return replace(table, frame=table.frame[kept])


def observe(flows: Table, stock: Source | None, stock_date: Day, places: Source | None) -> Observed:
    if stock is None and stock_date is not None:
        raise InputError(Fault("There is a stock's date, but no stock.", mend="Give both."))
    known = None if places is None else read_places(places)
    people = None if stock is None else read_values(stock, "count", KEYS)
    if known is not None:
        flows = _in_places(flows, known)
        people = people and _in_places(people, known)
    for key in KEYS:
        if people is not None and key in people.frame and key in flows.frame:
            people = _spelt_like(people, flows, key)
    notices = [each for table in (flows, people, known) if table for each in table.notices]
    day = None if stock_date is None else day_of(stock_date, "the stock's date")
    residents, listing = (table.frame if table else None for table in (people, known))
    return Observed(flows.name, flows.frame, residents, day, listing, notices)


def _in_places(table: Table, places: Table) -> Table:
    if "place" not in table.frame:
        return table
    return table.aligned("place", places.frame["place"], places.name)


def _spelt_like(stock: Table, flows: Table, key: str) -> Table:
    """The stock in the spelling of the flows. Either may have labels that the other lacks."""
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
