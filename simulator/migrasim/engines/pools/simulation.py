"""One replicate in progress."""

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.limits import FINISHED, TOO_MANY_DRAWS, too_many_draws
from migrasim.engines.pools import memory
from migrasim.engines.pools.arrays import POOLS_PER_GROUP, PoolArrays
from migrasim.engines.pools.loop import CURSOR, run_days
from migrasim.engines.pools.rates import SOURCE, DailyRates, days_ahead, plan_counts
from migrasim.engines.pools.recording import BATCH, LOGGED, UNCOUNTED, CellLayout, Recording
from migrasim.engines.recording import AGED_OUT, EVENT, EXITS, MOVES_OUT, UNMET_EXITS, Grouping
from migrasim.model.model import Model
from migrasim.model.rates import NONE, noise_key
from migrasim.sampling.alias import alias_tables
from migrasim.sampling.streams import address, streams_within


class PoolSimulation:
    """Runs replicates of a model one after another, in the same memory.

    `start` begins a replicate and `advance` steps it. Steps of any size give the same outcome.
    """

    def __init__(
        self,
        model: Model,
        arrays: PoolArrays,
        grouping: Grouping,
        log_events: bool,
        yearly: Grouping | None,
    ) -> None:
        """Allocate the memory that all replicates of `model`, packed as `arrays`, will reuse.

        `grouping` says which days, groups and places are counted together, and `yearly` asks for a
        second such table. With `log_events`, every single event is kept too.
        """
        self.model, self.arrays = model, arrays
        self.day = 0
        self._grouping, self._layout = grouping, CellLayout(grouping, yearly)
        self._log_events = log_events
        self._agents = memory.allocate(arrays, with_ids=log_events)
        self._tables = alias_tables(arrays.place_weights)
        channels = len(arrays.channels)
        self._planned = np.full((channels, min(days_ahead(channels), model.days)), NONE, np.int16)
        self._cursor = np.zeros(1, CURSOR)
        owners = arrays.channels["group"] // (len(arrays.stock) // model.labels.shape[0])
        self._first_channels = np.searchsorted(owners, np.arange(model.labels.shape[0] + 1))

    def start(self, seed: int, replicate: int) -> None:
        """Begin a replicate: draw its forecast errors, clear the counts, and restore the first
        population.
        """
        self.day = 0
        self._key, self._noise_key = address(seed, replicate), noise_key(seed, replicate)
        self._cursor["draws"] = 0
        self._rates = self._draw_rates()
        self._recording = self._blank_recording()
        memory.populate(self._agents, self.arrays, self._key, self._log_events)

    def advance(self, days: int) -> None:
        """Simulate so many more days of the replicate, or up to its last day."""
        stop_day = min(self.day + days, self.model.days)
        while self.day < stop_day:
            ahead = self.day + self._planned.shape[1]
            self._run_until(min(stop_day, ahead, self._redraw_place_shares()))

    @property
    def by_group(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, periods, population groups)."""
        return self._recording.by_group

    @property
    def by_cell(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, periods, groups, places).

        Days, groups and places are merged as the simulation's `grouping` says.
        """
        return self._layout.counts(self._recording, 0)

    @property
    def by_year(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, years, groups, places).

        Days, groups and places are merged as the simulation's `yearly` grouping says.
        """
        return self._layout.counts(self._recording, 1)

    @property
    def unmet(self) -> dict[str, int]:
        """The number of exits so far that could not happen as nobody was left, as {"exits": n}."""
        return {"exits": int(self.by_group[UNMET_EXITS].sum())}

    def events(self) -> Records:
        """Return a copy of the logged events, in order of time within each nationality."""
        return self._recording.events[: self._recording.sizes[LOGGED]].copy()

    def stock(self) -> Ints:
        """A head count of the agents present, shaped (groups, places)."""
        stock = np.zeros_like(self.arrays.stock, np.int64)
        for pool, (start, used) in enumerate(self._agents.pools[["start", "used"]].tolist()):
            places = self._agents.place[start : start + used]
            stock[pool // POOLS_PER_GROUP] += np.bincount(
                places[places != NONE], minlength=stock.shape[1]
            )
        return stock

    def _run_until(self, stop_day: int) -> None:
        """Run the compiled daily loop up to `stop_day`, enlarging the arrays whenever it lacks
        room.

        Raise `InputError` if the replicate passes the limit on events.
        """
        arrays, cursor = self.arrays, self._cursor[0]
        cursor["nationality"], cursor["channel"], cursor["day"] = 0, 0, self.day
        plan_counts(self._rates, self.day, stop_day)
        while True:
            status = run_days(
                self._rates,
                self._agents,
                arrays.mobility,
                arrays.ageing,
                self._recording,
                self._first_channels,
                self._cursor,
                self.day,
                stop_day,
            )
            if status == FINISHED:
                break
            if status == TOO_MANY_DRAWS:
                raise too_many_draws()
            self._make_room(int(cursor["pool"]), int(cursor["events"]))
        self.day = stop_day

    def _make_room(self, pool: int, events: int) -> None:
        """Enlarge the arrays of agents, and the event log, for `events` more events.

        `pool` is the index of the group's section of the arrays that they happen in.
        """
        self._agents = memory.make_room(self._agents, pool, events)
        if self._log_events:
            longer = memory.enlarged(self._recording.events, self._recording.sizes[LOGGED], events)
            self._recording = self._recording._replace(events=longer)

    def _draw_rates(self) -> DailyRates:
        """Return this replicate's rates of events, with newly drawn daily forecast errors.

        Each Poisson stream of events gets its own random seed for the replicate.
        """
        arrays, channels = self.arrays, self.arrays.channels
        sources = np.zeros(len(channels), SOURCE)
        sources["stream"] = streams_within(self._key, channels["key"].copy())
        noise: list[Floats] = [np.ones((1, self.model.days))]
        for each in arrays.uncertain:
            varied = channels["uncertain"] & (channels["process"] == each.process)
            rows = each.noise.row_of_group[channels["group"][varied]]
            sources["noise"][varied] = sum(map(len, noise)) + rows
            noise.append(each.noise.daily_factors(self._noise_key))
        return DailyRates(
            channels,
            sources,
            arrays.patterns,
            np.ascontiguousarray(np.concatenate(noise)),
            arrays.thinning,
            arrays.zone_of_place,
            self._tables,
            self._planned,
            np.ones((0, 0)),
        )

    def _redraw_place_shares(self) -> int:
        """Redraw the uncertain weights of places whose period begins today, and return the next day
        on which any are due.
        """
        next_day = self.model.days
        for each in self.arrays.uncertain:
            length = each.noise.place_epoch_days
            if length > 0:
                epoch, days_in = divmod(self.day, length)
                next_day = min(next_day, (epoch + 1) * length)
                if days_in == 0:
                    weights = self.arrays.place_weights[each.table_of_group]
                    varied = each.noise.place_weights(self._noise_key, epoch, weights)
                    self._tables[each.table_of_group] = alias_tables(varied)
        return next_day

    def _blank_recording(self) -> Recording:
        """Return zeroed counters and an empty event log for a new replicate."""
        arrays = self.arrays
        last = AGED_OUT if arrays.has_ageing else MOVES_OUT if arrays.has_moves else EXITS
        period_of_day, _, column_of_place = (np.array(each, np.uint32) for each in self._grouping)
        return Recording(
            period_of_day,
            column_of_place,
            by_group=np.zeros(
                (UNMET_EXITS + 1, period_of_day.max() + 1, len(arrays.stock)), np.int32
            ),
            cells=np.zeros((last + 1) * self._layout.size, np.int32),
            offsets=self._layout.offsets,
            counter_size=np.uint64(self._layout.size),
            events=np.empty(2**20 if self._log_events else 0, EVENT),
            waiting=np.empty(BATCH, UNCOUNTED),
            sizes=np.zeros(2, np.int64),
        )
