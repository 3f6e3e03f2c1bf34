"""What a forecast may know: flows, and perhaps a stock and places, with their labels matched."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.days import as_dates
from migrasim.model.dimensions import in_order

MEASURES = ("arrivals", "exits")


@dataclass(frozen=True, eq=False)
class Observed:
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
        return [name for name in MEASURES if name in self.flows and self.flows[name].notna().any()]

    @property
    def stock_day(self) -> int:
        return max((day for day in self.counts if day <= self.next_day), default=self.next_day)

    @property
    def stock(self) -> pd.DataFrame | None:
        """The latest count up to the morning after the flows."""
        return self.counts.get(self.stock_day, self.undated)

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
        counts = {when: count for when, count in self.counts.items() if when <= day}
        flows = self.flows[self.flows["end"] < as_dates(day)]
        return replace(self, flows=flows, counts=counts, next_day=day)
