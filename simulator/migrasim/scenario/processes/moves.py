"""Moves inside the country: their block, and who goes where."""

from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from migrasim.arrays import Floats
from migrasim.engines.pools.model import MOVE, Mobility
from migrasim.exceptions import Fault, Faults, InputError
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import AGE, KIN, PLACE, Layer
from migrasim.sampling.alias import ALIAS, alias_tables
from migrasim.scenario.people.kins import Kins
from migrasim.scenario.people.rate_tables import YEARLY_KEYS
from migrasim.scenario.people.selection import select
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.block import Process, ProcessBlock, day_factors
from migrasim.scenario.processes.clockwork import Choice, Clockwork
from migrasim.scenario.processes.destinations import destinations
from migrasim.scenario.processes.schedules import Schedule
from migrasim.scenario.processes.yearly import befalling, stated
from migrasim.scenario.text.document import Key
from migrasim.scenario.text.kinds import Destination, SomeLabels
from migrasim.scenario.text.strict import (
    Block,
    NonNegative,
    Positive,
    Share,
    adds_up_to_one,
    one_of,
)
from migrasim.tables import TableSource

_KEY: Key = ("moves", "destination")


class MobilityClass(Block):
    share: Share
    rate: NonNegative


class Mobile(Block):
    profile: Annotated[list[MobilityClass], Field(min_length=1, max_length=100)] | None = None
    return_rate: Share | None = None

    @model_validator(mode="after")
    def _profile_is_whole(self) -> Self:
        if self.profile:
            adds_up_to_one([each.share for each in self.profile], "the profile")
        return self


class MobileGroup(Mobile):
    where: dict[str, SomeLabels]


class Moves(Mobile, ProcessBlock):
    likely_rates = (12.0, 50.0)
    befalls_everybody = False

    per_years: Positive = 1.0
    destination: Destination | None = None
    groups: list[MobileGroup] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        if self.yearly_key is not None:
            one_of(self, *YEARLY_KEYS)
        elif self._totals is None:
            one_of(self, "profile", *YEARLY_KEYS)
        if self.per_year is not None and self._has_profile:
            raise ValueError("A count of moves takes no `profile`. Give the moves as a `rate`.")
        return self

    @property
    def needs_life_course(self) -> bool:
        return bool(self.yearly_key or self.uncertainty or self.profile is None)

    @property
    def _totals(self) -> TableSource | None:
        return getattr(self.destination, "totals", None)

    @property
    def _has_profile(self) -> bool:
        return any(block.profile for block in (self, *self.groups))

    def clockwork(self, setting: Setting) -> Clockwork:
        """Beside a `rate`, a profile says only who moves more and who less than that."""
        _check_places(setting)
        kins, schedule = setting.kins, stated(setting, "moves", self)
        with setting.inputs.document.locating(_KEY):
            places, follows_residents = self._places(setting, schedule)
        shares, rates, return_rate = _profiles(setting, self)
        means, rate = (shares * rates).sum(axis=1), schedule.layer
        if self.yearly_key is None and self.profile is not None:
            rate = kins.layer(means)
        elif self.yearly_key is None and self._totals is not None:
            rate = _rate_of_totals(setting, places.weights.sum(axis=1))
        built = befalling(setting, self, rate)
        remembers = self._has_profile or any(
            block.return_rate is not None for block in (self, *self.groups)
        )
        built = replace(
            built,
            places=places,
            follows_residents=follows_residents,
            returns=kins.layer(return_rate) if remembers else None,
        )
        if not self._has_profile:
            return built
        relative = np.where(means[:, None] > 0, rates / np.maximum(means, 1e-300)[:, None], 1)
        relative[(means == 0) & shares.any(axis=1)] = 0
        edges, by_rank = _by_rank(kins, shares, relative)
        return replace(built, factors=(by_rank,), rank_edges=edges)

    def _places(self, setting: Setting, schedule: Schedule) -> tuple[Choice, bool]:
        places = len(setting.labels.places)
        if schedule.destinations is not None:
            if self.destination is not None:
                mend = "Drop `destination`, or the table's column of that name."
                raise InputError(Fault("The table of moves already says where to.", mend=mend))
            rows = np.arange(schedule.layer.values.size, dtype=float)
            row = replace(schedule.layer, values=rows.reshape(schedule.layer.values.shape))
            return Choice(schedule.destinations.reshape(-1, places), row), False
        weights, row_of_group, is_live = destinations(setting, self.destination)
        if len(row_of_group):
            return Choice(weights, setting.kins.layer(row_of_group)), is_live
        return Choice(weights, Layer.along(np.arange(places), {PLACE: np.arange(places)})), is_live


def _by_rank(kins: Kins, shares: Floats, rates: Floats) -> tuple[Floats, Layer]:
    """Each person has a lasting rank, which gives their class in whatever group they are."""
    class_edges = np.cumsum(shares, axis=1)[:, :-1].round(12)
    edges = np.setdiff1d(class_edges, [0, 1])
    classes = (np.append(0, edges)[:, None] >= class_edges[:, None, :]).sum(axis=2)
    values = np.take_along_axis(rates, classes, axis=1)[kins.group_of].transpose(0, 2, 1)
    codes = {KIN: np.arange(len(kins) * (len(edges) + 1)), AGE: kins.cohort_of_age}
    return edges, Layer.along(values.reshape(-1, values.shape[2]), codes).narrowed()


def _rate_of_totals(setting: Setting, moves_out: Floats) -> Layer:
    """A year's moves out of each place, over its first stock."""
    rates = moves_out / np.maximum(setting.stock.sum(axis=0), 1) / DAYS_PER_YEAR
    return Layer.along(rates, {PLACE: np.arange(len(rates))})


def _check_places(setting: Setting) -> None:
    if len(setting.labels.places) < 2:
        mend = "Give the stock a `place` column, or add a `places` table."
        raise setting.inputs.document.error(("moves",), "Moves need two places or more.", mend)


def no_mobility() -> Mobility:
    empty = np.zeros((0, 0))
    return Mobility(empty, empty, np.zeros(0), np.zeros((0, 0), ALIAS), np.zeros(0, int), False)


def build_moves(setting: Setting, moves: Moves | None) -> tuple[Process, Mobility]:
    """With no `moves:` block, nobody moves but those whom a shock moves."""
    moves = moves or Moves(profile=[MobilityClass(share=1, rate=0)])
    _check_places(setting)
    faults = Faults()
    with faults.gathered():
        shares, rates, return_rate = _profiles(setting, moves)
    with faults.gathered():
        factors = day_factors(setting, "moves", moves)
    with faults.gathered(), setting.inputs.document.locating(_KEY):
        weights, table_of_group, follows_residents = destinations(setting, moves.destination)
    faults.raise_any()
    highest = rates.max(axis=1)
    mobility = Mobility(
        class_edges=np.cumsum(shares, axis=1),
        class_chances=rates / np.where(highest > 0, highest, 1)[:, None],
        return_rate=return_rate,
        destinations=alias_tables(weights),
        table_of_group=table_of_group,
        follows_residents=follows_residents,
    )
    per_day = (shares * rates).sum(axis=1) * setting.sizes
    return Process(MOVE, highest, True, per_day, None, *factors), mobility


def _profiles(setting: Setting, moves: Moves) -> tuple[Floats, Floats, Floats]:
    """Each group's shares, daily rates and return rate. A later override beats an earlier one."""
    labels = setting.labels
    classes = max(len(block.profile or (0,)) for block in (moves, *moves.groups))
    shares, rates = np.zeros((2, labels.group_count, classes))
    return_rate = np.zeros(labels.group_count)
    faults = Faults()
    for index, block in enumerate((moves, *moves.groups), start=-1):
        with faults.gathered():
            key, where = ("moves", "groups", index, "where"), getattr(block, "where", {})
            groups, _ = select(setting, key, where, list(labels.dimensions))
            if block.return_rate is not None:
                return_rate[groups] = block.return_rate
            if block.profile is not None:
                # In order of rate, so that the most mobile stay so when they change cohort.
                pairs = sorted((each.rate, each.share) for each in block.profile if each.share > 0)
                padded = np.array([(0.0, 0.0)] * (classes - len(pairs)) + pairs)
                rates[groups] = padded[:, 0] / (moves.per_years * DAYS_PER_YEAR)
                shares[groups] = padded[:, 1] / padded[:, 1].sum()
    faults.raise_any()
    return shares, rates, return_rate
