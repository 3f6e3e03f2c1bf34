"""One replicate in progress."""

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.noise import noise_key
from migrasim.engines.pools import room
from migrasim.engines.pools.loop import CURSOR, FINISHED, MOST_DRAWS, TOO_MANY_DRAWS, run_days
from migrasim.engines.pools.model import NONE, POOLS_PER_GROUP, Model
from migrasim.engines.pools.planning import days_ahead, plan_counts
from migrasim.engines.pools.rates import SOURCE, Rates
from migrasim.engines.pools.recording import BATCH, LOGGED, UNCOUNTED, Recording, Tallies
from migrasim.engines.recording import (
    AGED_OUT,
    EVENT,
    EXITS,
    MOVES_OUT,
    UNMET_EXITS,
    Grouping,
)
from migrasim.exceptions import Fault, InputError
from migrasim.sampling.alias import alias_tables
from migrasim.sampling.streams import address, streams_within


class Simulation:
    """Runs replicates of a model one after another, in the same memory.

    `start` begins a replicate and `advance` steps it. Steps of any size give the same outcome.
    """

    def __init__(
        self,
        model: Model,
        grouping: Grouping,
        *,
        log_events: bool = False,
        yearly: Grouping | None = None,
    ) -> None:
        self.model = model
        self.day = 0
        self._grouping, self._tallies = grouping, Tallies(grouping, yearly)
        self._log_events = log_events
        self._agents = room.allocate(model, named=log_events)
        self._tables = alias_tables(model.place_weights)
        channels = len(model.channels)
        self._planned = np.full((channels, min(days_ahead(channels), model.days)), NONE, np.int16)
        self._cursor = np.zeros(1, CURSOR)
        family_of_channel = model.channels["group"] // (len(model.stock) // model.families)
        self._first_channels = np.searchsorted(family_of_channel, np.arange(model.families + 1))

    def start(self, seed: int, replicate: int) -> None:
        self.day = 0
        self._key, self._noise_key = address(seed, replicate), noise_key(seed, replicate)
        self._cursor["draws"] = 0
        self._rates = self._draw_rates()
        self._recording = self._blank_recording()
        room.populate(self._agents, self.model, self._key, self._log_events)

    def advance(self, days: int) -> None:
        """Run so many days, or up to the last."""
        stop_day = min(self.day + days, self.model.days)
        while self.day < stop_day:
            ahead = self.day + self._planned.shape[1]
            self._run_until(min(stop_day, ahead, self._shake_places()))

    @property
    def by_group(self) -> Ints:
        """Counts so far, shaped (measures, periods, groups)."""
        return self._recording.by_group

    @property
    def by_cell(self) -> Ints:
        """Counts so far, shaped (measures, periods, rows, columns) as the grouping says."""
        return self._tallies.counts(self._recording, 0)

    @property
    def by_year(self) -> Ints:
        """The same for the grouping `yearly`, which must have the same columns."""
        return self._tallies.counts(self._recording, 1)

    def events(self) -> Records:
        """The events so far, in order of time within each family."""
        return self._recording.events[: self._recording.sizes[LOGGED]].copy()

    def stock(self) -> Ints:
        """A head count of the agents present, shaped (groups, places)."""
        stock = np.zeros_like(self.model.stock, np.int64)
        for pool, (start, used) in enumerate(self._agents.pools[["start", "used"]].tolist()):
            places = self._agents.place[start : start + used]
            stock[pool // POOLS_PER_GROUP] += np.bincount(
                places[places != NONE], minlength=stock.shape[1]
            )
        return stock

    def _run_until(self, stop_day: int) -> None:
        model, cursor = self.model, self._cursor[0]
        cursor["family"], cursor["channel"], cursor["day"] = 0, 0, self.day
        plan_counts(self._rates, self.day, stop_day)
        while True:
            status = run_days(
                self._rates,
                self._agents,
                model.mobility,
                model.ageing,
                self._recording,
                self._first_channels,
                self._cursor,
                self.day,
                stop_day,
            )
            if status == FINISHED:
                break
            if status == TOO_MANY_DRAWS:
                problem = f"A replicate passed the limit of {MOST_DRAWS:,} events."
                raise InputError(Fault(problem, mend="Lower the rates or their uncertainty."))
            self._make_room(int(cursor["pool"]), int(cursor["events"]))
        self.day = stop_day

    def _make_room(self, pool: int, events: int) -> None:
        self._agents = room.make_room(self._agents, pool, events)
        if self._log_events:
            longer = room.enlarged(self._recording.events, self._recording.sizes[LOGGED], events)
            self._recording = self._recording._replace(events=longer)

    def _draw_rates(self) -> Rates:
        model, channels = self.model, self.model.channels
        sources = np.zeros(len(channels), SOURCE)
        sources["stream"] = streams_within(self._key, channels["key"].copy())
        noise: list[Floats] = [np.ones((1, model.days))]
        for each in model.uncertain:
            shaken = channels["uncertain"] & (channels["process"] == each.process)
            rows = each.noise.row_of_group[channels["group"][shaken]]
            sources["noise"][shaken] = sum(map(len, noise)) + rows
            noise.append(each.noise.daily_factors(self._noise_key))
        return Rates(
            channels,
            sources,
            model.patterns,
            np.ascontiguousarray(np.concatenate(noise)),
            model.thinning,
            model.zone_of_place,
            self._tables,
            self._planned,
        )

    def _shake_places(self) -> int:
        """Draw the shares of places if they are due today; return the day they are next due."""
        next_day = self.model.days
        for each in self.model.uncertain:
            length = each.noise.place_epoch_days
            if length > 0:
                epoch, days_in = divmod(self.day, length)
                next_day = min(next_day, (epoch + 1) * length)
                if days_in == 0:
                    weights = self.model.place_weights[each.table_of_group]
                    shaken = each.noise.place_weights(self._noise_key, epoch, weights)
                    self._tables[each.table_of_group] = alias_tables(shaken)
        return next_day

    def _blank_recording(self) -> Recording:
        model = self.model
        last = AGED_OUT if model.has_ageing else MOVES_OUT if model.has_moves else EXITS
        period_of_day, _, column_of_place = (np.array(each, np.uint32) for each in self._grouping)
        return Recording(
            period_of_day,
            column_of_place,
            by_group=np.zeros(
                (UNMET_EXITS + 1, period_of_day.max() + 1, len(model.stock)), np.int32
            ),
            cells=np.zeros((last + 1) * self._tallies.size, np.int32),
            offsets=self._tallies.offsets,
            counter_size=np.uint64(self._tallies.size),
            events=np.empty(2**20 if self._log_events else 0, EVENT),
            waiting=np.empty(BATCH, UNCOUNTED),
            sizes=np.zeros(2, np.int64),
        )
