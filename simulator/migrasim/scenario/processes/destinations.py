"""Where movers go: a model or a table, as weights over places."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from migrasim import limits
from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, Notice, listed, suggest
from migrasim.scenario.inputs import read_first
from migrasim.scenario.people.margins import Margin
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.text.document import Key
from migrasim.scenario.text.kinds import DestinationModel
from migrasim.tables import MissingColumn, Table, TableSource, read_pairs, read_values

_KEY: Key = ("moves", "destination")
_WITHOUT_MATRIX = ("uniform", "population", "diaspora")
_ENDS = ("moves_out", "moves_in")
_BALANCED = "doubly_constrained"


def destinations(
    setting: Setting, destination: DestinationModel | TableSource | None
) -> tuple[Floats, Ints, bool]:
    """Rows of weights, the row of each group (none if by origin), and whether they are live."""
    labels = setting.labels
    by_origin, one_for_all = np.zeros(0, np.int64), np.zeros(labels.group_count, np.int64)
    if isinstance(destination, TableSource):
        statuses = setting.inputs.settings.statuses
        table = setting.inputs.read(_KEY, destination, partial(_pairs_or_places, statuses=statuses))
        if any(key in table.frame for key in statuses):
            by_group = setting.placements.weights(_KEY, destination, setting.sizes > 0)
            return np.asarray(by_group), np.arange(labels.group_count), False
        if unused := [key for key in labels.dimensions if table.roles.get(key) == ""]:
            setting.inputs.notices.append(
                f"{table.name} sends everybody alike, whatever their {listed(unused)}. To tell "
                "them apart, give the moves' `rate` as a table with `origin` and `destination`."
            )
        if "origin" in table.frame:
            return _own_matrix(setting, destination), by_origin, False
        weights = Margin.of(table, "weight", labels).values
        return weights, one_for_all, False
    destination = destination or DestinationModel(model="uniform")
    if (destination.model == _BALANCED) != (destination.totals is not None):
        mend = "Its `totals` are a table of `place`, `moves_in` and `moves_out`."
        raise InputError(Fault(f"`totals` and `model: {_BALANCED}` go together.", mend=mend))
    if destination.totals is not None:
        return _balanced(setting, destination, destination.totals), by_origin, False
    if destination.model not in _WITHOUT_MATRIX:
        return _spatial_weights(setting, destination), by_origin, False
    if destination.model_extra or destination.distances:
        raise InputError(f"The {destination.model} model takes no parameters.")
    if destination.model == "diaspora":
        return setting.placements.diaspora, np.arange(labels.group_count), setting.is_live
    if destination.model == "population":
        return setting.placements.populations(_KEY, "This model")[None, :], one_for_all, False
    return np.ones((1, len(labels.places))), one_for_all, False


def _moves_of_places(setting: Setting, totals: TableSource) -> tuple[Floats, Floats]:
    """Each place's moves out, and in."""

    def read(source: TableSource, base: Path | None) -> Table:
        out, into = (read_values(source, end, ["place"], base=base) for end in _ENDS)
        if "place" not in out.frame:
            raise InputError(Fault("It names no places.", out.name, mend="Add a column `place`."))
        moves_in = out.frame["place"].map(into.frame.set_index("place")["moves_in"])
        return replace(out, frame=out.frame.assign(moves_in=moves_in.fillna(0).astype(float)))

    table = setting.inputs.read((*_KEY, "totals"), totals, read)
    out, into = (Margin.of(table, end, setting.labels).values[0] for end in _ENDS)
    return out, into


def _balanced(setting: Setting, destination: DestinationModel, totals: TableSource) -> Floats:
    from migrasim.spatial import doubly_constrained

    _check_matrix_fits(len(setting.labels.places))
    given = {key: _parameter(text) for key, text in (destination.model_extra or {}).items()}
    decay, holds = given.get("c", 2.0), given.pop("scale_to", None)
    if given.keys() - {"c"} or not isinstance(decay, float):
        keys = "`totals`, `distances`, `scale_to` and a number `c`"
        raise InputError(f"The {_BALANCED} model takes {keys}.")
    has_distances = destination.distances or "lat" in setting.labels.places or given.get("c")
    distances = _distances(setting, destination) if has_distances else None
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", Notice)
        out, into = _moves_of_places(setting, totals)
        names, scale_to = setting.labels.place_names, None if holds is None else str(holds)
        matrix = doubly_constrained(out, into, distances, decay, scale_to=scale_to, labels=names)
    setting.inputs.notices.extend(str(each.message) for each in said if each.category is Notice)
    return matrix


def _spatial_weights(setting: Setting, destination: DestinationModel) -> Floats:
    from migrasim.spatial.destinations import MODELS, destination_weights, model_parameters

    name, labels = destination.model, setting.labels
    if name not in MODELS:
        mend = suggest(name, [*MODELS, _BALANCED, *_WITHOUT_MATRIX])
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


def _pairs_or_places(source: TableSource, base: Path | None, statuses: list[str]) -> Table:
    """Weights by origin and destination, or by `place` and any `statuses` from whatever origin."""
    if statuses:
        with suppress(InputError):
            table = read_values(source, "weight", ["place", "origin", *statuses], base=base)
            if "origin" not in table.frame and "place" in table.frame:
                return table
    try:
        return read_first(["weight", "moves"], partial(read_pairs, source, base=base))
    except MissingColumn:
        with suppress(InputError):
            table = read_values(source, "weight", ["place", "origin"], base=base)
            if list(table.frame) == ["place", "weight"]:
                return table
        raise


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
