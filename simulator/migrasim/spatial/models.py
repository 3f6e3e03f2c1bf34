"""The spatial models as matrices: M[i, j] is the flow from place i to place j.

They follow the migration page of the LASER documentation, and take laser-core's arguments.
As there, keywords that a model does not use are ignored, so one dict can serve them all.
`labels` name the places in error messages. Every result is float64 with a zero diagonal.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.spatial import attraction
from migrasim.spatial.destinations import MODELS, Model, model_geography, model_parameters
from migrasim.spatial.inputs import Geography

Labels: TypeAlias = Sequence[str] | None


def gravity(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    a: float,
    b: float,
    c: float,
    *,
    labels: Labels = None,
    **unused: Any,
) -> Floats:
    """M_ij = k p_i^a p_j^b / d_ij^c.

    >>> gravity([100, 200], [[0, 10], [10, 0]], k=1, a=1, b=1, c=2).round().tolist()
    [[0.0, 200.0], [200.0, 0.0]]
    """
    return _named("gravity", pops, distances, labels, k=k, a=a, b=b, c=c)


def xia(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    b: float,
    c: float,
    *,
    labels: Labels = None,
    **unused: Any,
) -> Floats:
    """Gravity with a = 0: M_ij = k p_j^b / d_ij^c."""
    return _named("xia", pops, distances, labels, k=k, b=b, c=c)


def mean_field(
    pops: ArrayLike, distances: ArrayLike | None, k: float, *, labels: Labels = None, **unused: Any
) -> Floats:
    """Gravity with a = b = 1 and c = 0: M_ij = k p_i p_j. The distances are not read."""
    return _named("mean_field", pops, distances, labels, k=k)


def diffusion(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    c: float,
    *,
    labels: Labels = None,
    **unused: Any,
) -> Floats:
    """Gravity with a = b = 0: M_ij = k / d_ij^c."""
    return _named("diffusion", pops, distances, labels, k=k, c=c)


def competing_destinations(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    a: float,
    b: float,
    c: float,
    delta: float,
    *,
    labels: Labels = None,
    **unused: Any,
) -> Floats:
    """Fotheringham's model: gravity times (Σ_{l≠i,j} p_l^b / d_jl^c)^δ.

    With δ < 0 a destination loses by having rivals nearby, and with δ > 0 it gains. With δ < 0
    and no third inhabited place the flow would be infinite, which is an error.
    """
    name = "competing_destinations"
    parameters = model_parameters(name, {"k": k, "a": a, "b": b, "c": c, "delta": delta})
    unrivalled = float(attraction.log_power(np.zeros(1), delta)[0])
    model = replace(MODELS[name], formula=partial(MODELS[name].formula, unrivalled=unrivalled))
    return _flows(model, Geography.checked(pops, distances, labels), parameters)


def stouffer(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    a: float,
    b: float,
    include_home: bool,
    *,
    labels: Labels = None,
    **unused: Any,
) -> Floats:
    """Intervening opportunities: M_ij = k p_i^a (p_j / S_ij)^b.

    S_ij is the population no further from i than j is. It includes j and all places tied with
    j, and includes i only with `include_home`.
    """
    return _named("stouffer", pops, distances, labels, k=k, a=a, b=b, include_home=include_home)


def radiation(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    include_home: bool,
    *,
    labels: Labels = None,
    **unused: Any,
) -> Floats:
    """LASER's form: M_ij = k p_i p_j / ((p_i + S_ij) (p_i + p_j + S_ij)), S_ij as in `stouffer`.

    For the model as first published, see `simini_radiation`.
    """
    return _named("radiation", pops, distances, labels, k=k, include_home=include_home)


def simini_radiation(
    pops: ArrayLike, distances: ArrayLike, k: float = 1.0, *, labels: Labels = None, **unused: Any
) -> Floats:
    """Simini et al. (2012): M_ij = k p_i p_j / ((p_i + s_ij) (p_i + p_j + s_ij)).

    s_ij is the population nearer to i than j is, without i and j. Tied places act as one and
    split their share by population, so that row i sums to k (1 − p_i / P).
    """
    parameters = model_parameters("simini_radiation", {"k": k})
    model = replace(MODELS["simini_radiation"], formula=attraction.simini_radiation)
    return _flows(model, Geography.checked(pops, distances, labels), parameters)


def _named(
    name: str, pops: ArrayLike, distances: ArrayLike | None, labels: Labels, **given: Any
) -> Floats:
    parameters = model_parameters(name, given)
    return _flows(MODELS[name], model_geography(name, pops, distances, labels), parameters)


def _flows(model: Model, places: Geography, parameters: dict[str, float | bool]) -> Floats:
    origins = model.log_origin_factors(places, parameters)[:, None]
    flows = np.empty((len(places), len(places)))
    for rows, block in model.log_attraction(places, parameters):
        block[origins[rows, 0] == -np.inf] = -np.inf
        block += origins[rows]
        if block.max() >= np.log(np.finfo(np.float64).max):
            raise InputError(_infinite_flow(block, rows, places))
        np.exp(block, out=flows[rows])
    return flows


def _infinite_flow(block: Floats, rows: slice, places: Geography) -> Fault:
    row, destination = divmod(int(block.argmax()), len(places))
    flow = f"The flow from {places.name(rows.start + row)} to {places.name(destination)}"
    if block[row, destination] == np.inf:
        problem = f"{flow} is infinite: delta is negative, and no third place competes."
        return Fault(problem, mend="Use gravity, or add a third place with people in it.")
    return Fault(f"{flow} is too large to hold as a number.", mend="Lower k or the exponents.")
