"""Moves inside the country: their block, and who goes where."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from migrasim import limits
from migrasim.arrays import Floats, Ints
from migrasim.engine.alias import ALIAS, alias_tables
from migrasim.engine.pools.model import MOVE, Mobility
from migrasim.errors import Fault, Faults, InputError, listed, suggest
from migrasim.scenario.calendar import DAYS_PER_YEAR
from migrasim.scenario.headers import read_first
from migrasim.scenario.people.selection import select
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.flows import Process, Timed, day_factors
from migrasim.scenario.text.document import Key
from migrasim.scenario.text.kinds import Destination, DestinationModel, SomeLabels
from migrasim.scenario.text.strict import Block, NonNegative, Positive, Share, adds_up_to_one
from migrasim.tables import Table, TableSource, read_pairs

_KEY: Key = ("moves", "destination")
_WITHOUT_MATRIX = ("uniform", "population", "diaspora")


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


class Moves(Mobile, Timed):
    profile: Annotated[list[MobilityClass], Field(min_length=1, max_length=100)]
    per_years: Positive = 1.0
    return_rate: Share = 0.0
    destination: Destination | None = None
    groups: list[MobileGroup] = Field(default_factory=list)


def no_mobility() -> Mobility:
    empty = np.zeros((0, 0))
    return Mobility(empty, empty, np.zeros(0), np.zeros((0, 0), ALIAS), np.zeros(0, int), False)


def build_moves(setting: Setting, moves: Moves | None) -> tuple[Process, Mobility]:
    """With no `moves:` block, nobody moves but those whom a shock moves."""
    moves = moves or Moves(profile=[MobilityClass(share=1, rate=0)])
    if len(setting.labels.places) < 2:
        mend = "Give the stock a `place` column, or add a `places` table."
        raise setting.inputs.document.error(("moves",), "Moves need two places or more.", mend)
    faults = Faults()
    with faults.gathered():
        shares, rates, return_rate = _profiles(setting, moves)
    with faults.gathered():
        factors = day_factors(setting, "moves", moves)
    with faults.gathered(), setting.inputs.document.locating(_KEY):
        weights, table_of_group, follows_residents = _destinations(setting, moves.destination)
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
    classes = max(len(block.profile or ()) for block in (moves, *moves.groups))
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


def _destinations(
    setting: Setting, destination: DestinationModel | TableSource | None
) -> tuple[Floats, Ints, bool]:
    labels = setting.labels
    by_origin, one_for_all = np.zeros(0, np.int64), np.zeros(labels.group_count, np.int64)
    if isinstance(destination, TableSource):
        return _own_matrix(setting, destination), by_origin, False
    destination = destination or DestinationModel(model="uniform")
    if destination.model not in _WITHOUT_MATRIX:
        return _spatial_weights(setting, destination), by_origin, False
    if destination.model_extra or destination.distances:
        raise InputError(f"The {destination.model} model takes no parameters.")
    if destination.model == "diaspora":
        return setting.placements.diaspora, np.arange(labels.group_count), setting.is_live
    if destination.model == "population":
        return setting.placements.populations(_KEY, "This model")[None, :], one_for_all, False
    return np.ones((1, len(labels.places))), one_for_all, False


def _spatial_weights(setting: Setting, destination: DestinationModel) -> Floats:
    from migrasim.spatial.destinations import MODELS, destination_weights, model_parameters

    name, labels = destination.model, setting.labels
    if name not in MODELS:
        mend = suggest(name, [*MODELS, *_WITHOUT_MATRIX])
        raise InputError(Fault(f"There is no destination model '{name}'.", mend=mend))
    given = {key: _parameter(text) for key, text in (destination.model_extra or {}).items()}
    parameters = model_parameters(name, given)
    _check_matrix_fits(len(labels.places))
    populations: Floats = np.ones(len(labels.places))
    if MODELS[name].uses_populations:
        populations = setting.placements.populations(_KEY, f"The {name} model")
    distances = _distances(setting, destination) if MODELS[name].uses_distances else None
    return destination_weights(name, parameters, populations, distances, labels.place_names)


def _parameter(text: object) -> object:
    """A number or a truth value where the text is one; the model refuses anything else."""
    with suppress(ValueError):
        return float(str(text))
    return {"true": True, "false": False}.get(str(text).lower(), text)


def _distances(setting: Setting, destination: DestinationModel) -> Floats:
    from migrasim.spatial import distance

    places = setting.labels.places
    if destination.distances is not None:
        given = _matrix(setting, (*_KEY, "distances"), destination.distances, ["distance"])
        distances = np.where(np.isnan(given), given.T, given)
        if len(gaps := np.argwhere(np.isnan(distances))):
            origin, other = places["place"].iloc[gaps[0]]
            problem = f"There is no distance between '{origin}' and '{other}'."
            raise InputError(Fault(problem, mend="Give one for every pair of places."))
        return distances
    coordinates = places.reindex(columns=["lat", "lon"])
    if len(unplaced := places["place"][coordinates.isna().any(axis=1)]):
        problem = f"The {destination.model} model needs the coordinates of {listed(unplaced, 5)}."
        raise InputError(Fault(problem, mend="Give `lat` and `lon`, or a table of `distances`."))
    lat, lon = coordinates.to_numpy(float).T
    return np.asarray(distance(lat, lon, lat, lon))


def _own_matrix(setting: Setting, source: TableSource) -> Floats:
    _check_matrix_fits(len(setting.labels.places))
    weights = np.nan_to_num(_matrix(setting, _KEY, source, ["weight", "moves"]), copy=False)
    if len(stuck := setting.labels.places["place"][~weights.any(axis=1)]):
        setting.inputs.notices.append(
            f"The destination table leads nowhere from {listed(stuck, 8)}, so only those who "
            "return to a former home move away from there."
        )
    return weights


def _matrix(setting: Setting, key: Key, source: TableSource, values: list[str]) -> Floats:
    """Origins by destinations: zero on the diagonal, and NaN where the table is silent."""
    names = setting.labels.place_names

    def read(located: TableSource, base: Path | None) -> Table:
        return read_first(values, partial(read_pairs, located, base=base))

    table = setting.inputs.read(key, source, read)
    for end in ("origin", "destination"):
        table = table.aligned(end, names, "the places")
    number = {name: index for index, name in enumerate(names)}
    ends = tuple(table.frame[end].map(number).to_numpy(int) for end in ("origin", "destination"))
    matrix = np.full((len(names), len(names)), np.nan)
    matrix[ends] = table.frame[next(value for value in values if value in table.frame)]
    np.fill_diagonal(matrix, 0)
    return matrix


def _check_matrix_fits(places: int) -> None:
    mend = f"Use {listed(_WITHOUT_MATRIX)} (they need no matrix), or merge places."
    if places > limits.MOST_PLACES_IN_A_MATRIX:
        raise InputError(
            Fault(
                f"This destination model needs a place-by-place matrix, and {places:,} places are "
                f"above its limit of {limits.MOST_PLACES_IN_A_MATRIX:,}.",
                mend=mend,
            )
        )
    limits.require_memory(26 * places**2, f"The destinations of {places:,} places", mend)
