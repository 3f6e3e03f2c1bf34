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
from migrasim.spatial.inputs import Geography, checked_parameter

# These scale a whole row, so they do not change where its movers go.
ORIGIN_PARAMETERS = ("k", "a")


@dataclass(frozen=True)
class Model:
    """A model's parameters with their defaults, and its formula.

    `origin_exponent` is the power of p_i in a model that has no parameter `a`.
    """

    defaults: dict[str, float | bool]
    formula: Callable[..., LogBlocks]
    origin_exponent: float = 0.0
    uses_populations: bool = True
    uses_distances: bool = True

    def log_attraction(self, places: Geography, parameters: Mapping[str, Any]) -> LogBlocks:
        shape = {name: value for name, value in parameters.items() if name not in ORIGIN_PARAMETERS}
        return self.formula(places, **shape)

    def log_origin_factors(self, places: Geography, parameters: Mapping[str, Any]) -> Floats:
        """ln(k p_i^a) for each origin."""
        sizes = attraction.log_power(places.populations, parameters.get("a", self.origin_exponent))
        return sizes + attraction.log_power(np.full(len(places), parameters["k"]), 1)


def _simini_from_any_origin(places: Geography) -> LogBlocks:
    """An empty origin counts as the smallest inhabited place, so it has more than one choice."""
    inhabited = places.populations[places.populations > 0]
    return attraction.simini_radiation(places, empty_origin=min(inhabited.tolist(), default=0))


MODELS: dict[str, Model] = {
    "gravity": Model({"k": 1.0, "a": 1.0, "b": 1.0, "c": 2.0}, attraction.gravity),
    "xia": Model({"k": 1.0, "b": 1.0, "c": 2.0}, attraction.gravity),
    "mean_field": Model(
        {"k": 1.0}, partial(attraction.gravity, b=1, c=0), origin_exponent=1, uses_distances=False
    ),
    "diffusion": Model(
        {"k": 1.0, "c": 2.0}, partial(attraction.gravity, b=0), uses_populations=False
    ),
    "competing_destinations": Model(
        {"k": 1.0, "a": 1.0, "b": 1.0, "c": 2.0, "delta": -1.0}, attraction.competing_destinations
    ),
    "stouffer": Model({"k": 1.0, "a": 1.0, "b": 1.0, "include_home": False}, attraction.stouffer),
    "radiation": Model({"k": 1.0, "include_home": False}, attraction.radiation, origin_exponent=1),
    "simini_radiation": Model({"k": 1.0}, _simini_from_any_origin),
}


def model_parameters(model: str, given: Mapping[str, Any]) -> dict[str, float | bool]:
    """All the parameters of a model: those given, once checked, and defaults for the rest."""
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


def model_geography(
    model: str, populations: ArrayLike, distances: ArrayLike | None, labels: Sequence[str] | None
) -> Geography:
    if MODELS[model].uses_distances:
        return Geography.checked(populations, distances, labels)
    return Geography.without_distances(populations, labels)


def destination_weights(
    model: str,
    parameters: Mapping[str, float | bool],
    populations: ArrayLike,
    distances: ArrayLike | None,
    labels: Sequence[str] | None = None,
) -> Floats:
    """Row i says in what proportions movers from place i choose the others; its largest is 1.

    An origin with no people has a row like any other. A row is all zero only if no other place
    has people. `distances` may be None for a model that does not use them.
    """
    parameters = model_parameters(model, parameters)
    places = model_geography(model, populations, distances, labels)
    weights = np.empty((len(places), len(places)))
    for rows, block in MODELS[model].log_attraction(places, parameters):
        block -= attraction.row_maxima(block)
        np.exp(block, out=weights[rows])
    if len(places) > 1 and not places.populations.any() and not weights.any():
        problem = f"Every place has a population of zero, so the {model} model draws nobody."
        raise InputError(Fault(problem, mend="Give the places their populations."))
    return weights
