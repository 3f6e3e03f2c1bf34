"""The destination models that a scenario can name, and the weights that its moves follow."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, Faults, InputError, suggest
from migrasim.spatial import attraction
from migrasim.spatial.attraction import LogBlocks
from migrasim.spatial.inputs import SpatialSystem, checked_parameter

# These scale a whole row, so they do not change where its movers go.
ORIGIN_PARAMETERS = ("k", "a")


@dataclass(frozen=True)
class InteractionModel:
    """A spatial interaction model: its parameters with their defaults, and its formula.

    `origin_exponent` is the power of the origin's population in a model with no parameter `a`.
    """

    defaults: dict[str, float | bool]
    formula: Callable[..., LogBlocks]
    origin_exponent: float = 0.0
    uses_populations: bool = True
    uses_distances: bool = True

    def log_attraction(self, places: SpatialSystem, parameters: Mapping[str, Any]) -> LogBlocks:
        """Yield each destination's log attraction from each origin, in blocks of rows."""
        shape = {name: value for name, value in parameters.items() if name not in ORIGIN_PARAMETERS}
        return self.formula(places, **shape)

    def log_origin_factors(self, places: SpatialSystem, parameters: Mapping[str, Any]) -> Floats:
        """Return ln(k p_i^a) for each origin i, which turns its attractions into flows."""
        sizes = attraction.log_power(places.populations, parameters.get("a", self.origin_exponent))
        return sizes + attraction.log_power(np.full(len(places), parameters["k"]), 1)


def _simini_from_any_origin(places: SpatialSystem) -> LogBlocks:
    """Apply the radiation model with an empty origin counted as the smallest inhabited place.

    Otherwise all its movers would go to the nearest place.
    """
    inhabited = places.populations[places.populations > 0]
    return attraction.simini_radiation(places, empty_origin=min(inhabited.tolist(), default=0))


MODELS: dict[str, InteractionModel] = {
    "gravity": InteractionModel({"k": 1.0, "a": 1.0, "b": 1.0, "c": 2.0}, attraction.gravity),
    "xia": InteractionModel({"k": 1.0, "b": 1.0, "c": 2.0}, attraction.gravity),
    "mean_field": InteractionModel(
        {"k": 1.0}, partial(attraction.gravity, b=1, c=0), origin_exponent=1, uses_distances=False
    ),
    "diffusion": InteractionModel(
        {"k": 1.0, "c": 2.0}, partial(attraction.gravity, b=0), uses_populations=False
    ),
    "competing_destinations": InteractionModel(
        {"k": 1.0, "a": 1.0, "b": 1.0, "c": 2.0, "delta": -1.0}, attraction.competing_destinations
    ),
    "stouffer": InteractionModel(
        {"k": 1.0, "a": 1.0, "b": 1.0, "include_home": False}, attraction.stouffer
    ),
    "radiation": InteractionModel(
        {"k": 1.0, "include_home": False}, attraction.radiation, origin_exponent=1
    ),
    "simini_radiation": InteractionModel({"k": 1.0}, _simini_from_any_origin),
}


def model_parameters(model: str, given: Mapping[str, Any]) -> dict[str, float | bool]:
    """Check the parameters given for a model, and return them with defaults for the rest."""
    if model not in MODELS:
        problem = f"There is no destination model '{model}'."
        raise InputError(Fault(problem, mend=suggest(str(model), MODELS)))
    parameters = dict(MODELS[model].defaults)
    faults = Faults()
    for name, value in given.items():
        if name not in parameters:
            problem = f"The {model} model has no parameter '{name}'."
            faults.add(Fault(problem, mend=suggest(str(name), parameters)))
            continue
        with faults.gathered():
            parameters[name] = checked_parameter(name, value)
    faults.raise_any()
    return parameters


def spatial_system(
    model: str, populations: ArrayLike, distances: ArrayLike | None, labels: Sequence[str] | None
) -> SpatialSystem:
    """Check the populations, and the distances if the model uses them, and return them together."""
    if MODELS[model].uses_distances:
        return SpatialSystem.checked(populations, distances, labels)
    return SpatialSystem.without_distances(populations, labels)


def destination_weights(
    model: str,
    parameters: Mapping[str, float | bool],
    populations: ArrayLike,
    distances: ArrayLike | None,
    labels: Sequence[str] | None = None,
) -> Floats:
    """Return a matrix whose row i weighs the destinations of movers from place i.

    The largest weight of a row is 1, and an origin with no people has a row like any other. A row
    is all zero only if no other place has people. `distances` may be None for a model that does not
    use them.
    """
    parameters = model_parameters(model, parameters)
    places = spatial_system(model, populations, distances, labels)
    weights = np.empty((len(places), len(places)))
    for rows, block in MODELS[model].log_attraction(places, parameters):
        block -= attraction.row_maxima(block)
        np.exp(block, out=weights[rows])
    if len(places) > 1 and not places.populations.any() and not weights.any():
        problem = f"Every place has a population of zero, so the {model} model draws nobody."
        raise InputError(Fault(problem, mend="Give the places their populations."))
    return weights
