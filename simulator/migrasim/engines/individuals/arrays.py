"""A life-course model as flat arrays, which compiled code reads and all replicates share."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.model.rates import AGE, AXES, DATES, DAY, STAY, YEARS, Layer

EPOCH_YEARS = 5
"""How long a bound on a rate holds. It is part of the draws, so it must never change."""

ENTER, GIVE_BIRTH, LEAVE, MOVE, CHANGE_STRATUM, JOIN, COME_BACK = range(7)
"""The model's effects, in the order of `model.processes.Effect`."""

# A person's covariates pick one column of each run in a row of offsets. Places and days follow.
AGE_COLUMN, YEAR_END_COLUMN, STAY_COLUMN, STRATUM_COLUMN = range(0, 4 * YEARS, YEARS)

HAZARD = np.dtype(
    [
        ("key", np.uint64),  # the address of its random stream
        ("effect", np.int32),
        ("event", np.int32),  # its process's number in trajectories
        ("process", np.int32),  # that among the model's processes
        ("counts_in", np.int32),  # the counter of the cell that it enters, or NONE
        ("counts_out", np.int32),  # that of the cell that it leaves, or of the mother
        ("counts_also", np.int32),  # a further one of the cell that it enters
        ("counts_unmet", np.int32),  # that of counted events that find nobody
        # Runs of `PackedModel.uses`: the layers of its rate, and then those of the bound on it.
        ("first_layer", np.int32),
        ("first_bound", np.int32),
        ("stop_bound", np.int32),
        # Layers that lead somewhere, or NONE.
        ("places", np.int32),  # to the row of `PackedModel.tables` that says where to
        ("overflow", np.int32),  # the same, for those who find their place full
        ("policy", np.int32),  # the same, in place of the usual place; NONE on other days
        ("outcomes", np.int32),  # to the run of `PackedModel.outcomes` with a stratum, or an age
        ("ages", np.int32),  # the same, with the age of a relative
        ("returns", np.int32),  # the chance that a move leads back; NONE if homes are forgotten
        # Indices of risk sets, or NONE.
        ("risk_set", np.int32),  # of those to whom a counted event can happen
        ("hosts", np.int32),  # of those beside whom a newcomer or a mover settles
        ("clock", np.int32),  # the one that its `since` reads, or NONE
        ("ceiling", np.int32),  # the row of `PackedModel.limits` for those whom it brings, or NONE
        ("emigrates", np.bool_),  # whether those who leave by it live on abroad
        ("is_exact", np.bool_),  # whether each source has one event, at the time in its `weight`
        ("is_band", np.bool_),  # whether it is a band above the usual rate; see `steering`
        ("is_idle", np.bool_),  # whether it is one that no factor reaches just now
        ("follows_place", np.bool_),  # whether it must be rescheduled after a move
        ("follows_stratum", np.bool_),
        ("at_year_end", np.bool_),  # how the ages of its newcomers are meant
    ],
    align=True,
)
"""One Poisson stream of events for each person, or for each source that names it."""

CALENDAR_DAY = np.dtype(
    [
        ("date", np.int32),
        ("age_date", np.int32),  # stands still where nobody ages
        ("year_end", np.int32),  # the last age date of its year
        ("year", np.int32),
    ]
)
OUTCOME = np.dtype([("below", np.float64), ("outcome", np.int64)])
RISK_SET = np.dtype(
    [("layer", np.int32), ("first_row", np.int32), ("stop_row", np.int32), ("by_age", np.int32)]
)


class HazardBound:
    """An upper bound on a rate layer, which holds until the end of each epoch of a few years."""

    def __init__(
        self, layer: Layer, dates: Ints, grows_older: bool, unknown_axes: frozenset[int]
    ) -> None:
        """Compute an upper bound on a table of rates (`layer`) for each span of up to five years.

        Events are drawn at the bound and then thinned. `dates` gives each day's date. With
        `grows_older`, the bound covers the ages and stays that a person reaches in the span. It
        also covers all values of `unknown_axes`, such as a place that is drawn only at the event.
        """
        if layer.since is not None:  # any change of status can restart the clock
            unknown_axes |= {STAY}
        self._unknown = tuple(unknown_axes)
        days, usual = len(dates), np.diff(dates // (EPOCH_YEARS * DATES), prepend=-1)
        starts = np.union1d(np.flatnonzero(usual), layer.cuts)
        epoch = np.searchsorted(starts, np.arange(days), "right") - 1
        self.until: Ints = np.append(starts[1:], days)[epoch]
        codes = {
            at: code
            for at, code in layer.codes.items()
            if layer.varies_by(at) and at not in unknown_axes
        }
        of_day = layer.code(DAY, days)
        self._epochs = [np.unique(part) for part in np.split(of_day, starts[1:])]
        self._windows: dict[int, Ints] = {}
        for axis in (AGE, STAY) if grows_older else ():
            if axis in codes:
                reach = min(EPOCH_YEARS, dates[-1] // DATES + 1)
                ahead = np.minimum(np.arange(YEARS)[:, None] + np.arange(reach + 1), YEARS - 1)
                windows, inverse = np.unique(codes[axis][ahead], axis=0, return_inverse=True)
                self._windows[axis], codes[axis] = windows, inverse.ravel()
        self.layer = replace(layer, values=self.of(layer.values), codes=codes | {DAY: epoch})

    def of(self, values: Floats) -> Floats:
        """Return the upper bounds for new `values` of this table of rates, such as a replicate's
        draw. They are its maxima over each span of days, the ages and stays reached within it, and
        the axes that are unknown until an event occurs.
        """
        values = values.max(axis=self._unknown, keepdims=True)
        if values.shape[DAY] > 1:
            values = np.stack([values[..., each].max(axis=DAY) for each in self._epochs], axis=DAY)
        for axis, windows in self._windows.items():
            if values.shape[axis] > 1:
                highest = values.take(windows[:, 0], axis)
                for later in windows.T[1:]:
                    np.maximum(highest, values.take(later, axis), out=highest)
                values = highest
        return values


class PackedModel(NamedTuple):
    """A model's hazards, rate layers, calendar and tables of destinations, as flat arrays."""

    hazards: Records  # those that every person has come first
    own_hazards: int
    resident_hazards: int  # the first so many of those; the others act abroad
    uses: Ints  # numbers of layers
    until: Ints  # (hazards, days): the day on which the hazard's bound ends
    offsets: Ints  # (layers, columns), into `values`
    values: Floats
    place_column: int
    day_column: int
    since_years: int  # how many years in a status are told apart; 0 if no rate has a `since`
    clock_labels: Ints  # (clocks, strata): a clock restarts when its label changes
    remembers_homes: bool
    rank_edges: Floats  # the cumulative shares between the ranks
    days: Records
    day_of_date: Ints
    group_of: Ints  # (strata, ages)
    next_cohort: Ints  # (ages,): the age at which the next cohort begins
    tables: Records  # alias tables over places
    outcomes: Records
    limits: Ints  # (limits, years, places), first on everybody; empty if no place can be full
    limit_of_stratum: Ints  # the further row of `limits` that binds each stratum, or NONE
    risk_sets: Records


class RandomFactor(NamedTuple):
    """A layer of rate factors that each replicate draws anew, and where it and its upper bounds
    begin in `PackedModel.values`.
    """

    draw: Callable[[np.uint64], Floats]
    start: int
    bounds: list[tuple[HazardBound, int]]


class Sizes(NamedTuple):
    """The lengths of the axes along which a rate can vary, apart from age and length of stay."""

    strata: int
    ranks: int  # classes of mobility
    places: int
    days: int
    since_years: int

    @property
    def place_column(self) -> int:
        """The index at which the places' entries begin in the lookup array of a table of rates."""
        return STRATUM_COLUMN + self.strata * self.ranks

    @property
    def day_column(self) -> int:
        """The index at which the days' entries begin in the lookup array of a table of rates."""
        return self.place_column + self.places

    @property
    def columns(self) -> int:
        """The length of the lookup array by which a person's entry in a table of rates is found."""
        return self.day_column + self.days + YEARS * self.since_years


def offsets_of(layer: Layer, sizes: Sizes) -> Ints:
    """Return a lookup array for finding a person's entry in a flattened table of rates, `layer`.

    It has a section each for age, age at the year's end, length of stay, stratum, place and day,
    with lengths from `sizes`. One entry from each adds up to the index. A last section, of stays by
    years in a status, replaces that of stays for rates that depend on those years.
    """
    strides = np.cumprod([1, *layer.values.shape[:0:-1]])[::-1]
    lengths = (sizes.strata, YEARS, YEARS, sizes.places, sizes.days)
    stratum, age, stay, place, day = (layer.code(at, lengths[at]) * strides[at] for at in AXES)
    ages = (0 * age, age) if layer.at_year_end else (age, 0 * age)
    ranked = stratum.repeat(sizes.strata * sizes.ranks // len(stratum))
    durations = stay[:, None] + layer.since_code()[: sizes.since_years] * strides[STAY]
    return np.concatenate([*ages, stay, ranked, place, day, durations.ravel()])


class SharedArrays(NamedTuple):
    """What all replicates of a model share, and none changes."""

    packed: PackedModel
    segments: Records  # the residents, and then the sources of counted events
    random_factors: tuple[RandomFactor, ...]
    exact_sources: tuple[Callable[[np.uint64], Records], ...]  # these draw a replicate's own
    slots: int  # entities that a run will very likely stay within
    homes: int  # the same for former homes
