"""The spatial models as matrices of flows from place i to place j, and the scaling of those.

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
from migrasim.spatial.destinations import MODELS, InteractionModel, model_parameters, spatial_system
from migrasim.spatial.inputs import (
    SpatialSystem,
    checked_matrix,
    checked_number,
    checked_populations,
)

Names: TypeAlias = Sequence[str] | None


def gravity(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    a: float,
    b: float,
    c: float,
    *,
    labels: Names = None,
    **unused: Any,
) -> Floats:
    """Return the flows of the gravity model, M_ij = k p_i^a p_j^b / d_ij^c.

    Args:
        pops: The population p of each place.
        distances: The matrix of distances d, with origins in rows.
        k: A constant that scales all flows.
        a: The exponent of the origin's population.
        b: The exponent of the destination's population.
        c: The exponent of the decay with distance.
        labels: The names of the places, for error messages.
        **unused: Ignored, so that one dict of parameters can serve every model.

    Returns:
        The matrix of flows from each row's place to each column's, with a zero diagonal.

    Examples:
        >>> gravity([100, 200], [[0, 10], [10, 0]], k=1, a=1, b=1, c=2).round().tolist()
        [[0.0, 200.0], [200.0, 0.0]]
    """
    return _flows_of("gravity", pops, distances, labels, k=k, a=a, b=b, c=c)


def xia(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    b: float,
    c: float,
    *,
    labels: Names = None,
    **unused: Any,
) -> Floats:
    """Return the flows of Xia's model, which is gravity with a = 0: M_ij = k p_j^b / d_ij^c.

    Args:
        pops: The population p of each place.
        distances: The matrix of distances d, with origins in rows.
        k: A constant that scales all flows.
        b: The exponent of the destination's population.
        c: The exponent of the decay with distance.
        labels: The names of the places, for error messages.
        **unused: Ignored, so that one dict of parameters can serve every model.

    Returns:
        The matrix of flows from each row's place to each column's, with a zero diagonal.

    Examples:
        >>> xia([100, 200], [[0, 10], [10, 0]], k=1, b=1, c=2).round().tolist()
        [[0.0, 2.0], [1.0, 0.0]]
    """
    return _flows_of("xia", pops, distances, labels, k=k, b=b, c=c)


def mean_field(
    pops: ArrayLike, distances: ArrayLike | None, k: float, *, labels: Names = None, **unused: Any
) -> Floats:
    """Return the flows of the mean-field model, in which distance plays no part: M_ij = k p_i p_j.

    Args:
        pops: The population p of each place.
        distances: Not read, and may be None.
        k: A constant that scales all flows.
        labels: The names of the places, for error messages.
        **unused: Ignored, so that one dict of parameters can serve every model.

    Returns:
        The matrix of flows from each row's place to each column's, with a zero diagonal.

    Examples:
        >>> mean_field([100, 200], None, k=0.001).round().tolist()
        [[0.0, 20.0], [20.0, 0.0]]
    """
    return _flows_of("mean_field", pops, distances, labels, k=k)


def diffusion(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    c: float,
    *,
    labels: Names = None,
    **unused: Any,
) -> Floats:
    """Return the flows of the diffusion model, in which only distance counts: M_ij = k / d_ij^c.

    Args:
        pops: The population p of each place.
        distances: The matrix of distances d, with origins in rows.
        k: A constant that scales all flows.
        c: The exponent of the decay with distance.
        labels: The names of the places, for error messages.
        **unused: Ignored, so that one dict of parameters can serve every model.

    Returns:
        The matrix of flows from each row's place to each column's, with a zero diagonal.

    Examples:
        >>> diffusion([100, 200], [[0, 10], [10, 0]], k=500, c=2).round().tolist()
        [[0.0, 5.0], [5.0, 0.0]]
    """
    return _flows_of("diffusion", pops, distances, labels, k=k, c=c)


def competing_destinations(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    a: float,
    b: float,
    c: float,
    delta: float,
    *,
    labels: Names = None,
    **unused: Any,
) -> Floats:
    """Return the flows of Fotheringham's model: gravity times (Σ_{l≠i,j} p_l^b / d_jl^c)^δ.

    Args:
        pops: The population p of each place.
        distances: The matrix of distances d, with origins in rows.
        k: A constant that scales all flows.
        a: The exponent of the origin's population.
        b: The exponent of the destination's population.
        c: The exponent of the decay with distance.
        delta: The exponent δ. Below zero a destination loses by having competitors nearby, and
            above zero it gains. Below zero and with no third inhabited place, the flow would be
            infinite, which is an error.
        labels: The names of the places, for error messages.
        **unused: Ignored, so that one dict of parameters can serve every model.

    Returns:
        The matrix of flows from each row's place to each column's, with a zero diagonal.

    Examples:
        >>> km = [[0, 10, 20], [10, 0, 10], [20, 10, 0]]
        >>> flows = competing_destinations([100, 200, 400], km, k=1, a=1, b=1, c=1, delta=-1)
        >>> flows[0].round().tolist()
        [0.0, 50.0, 100.0]
    """
    name = "competing_destinations"
    parameters = model_parameters(name, {"k": k, "a": a, "b": b, "c": c, "delta": delta})
    log_empty_sum = float(attraction.log_power(np.zeros(1), delta)[0])
    model = replace(
        MODELS[name], formula=partial(MODELS[name].formula, log_empty_sum=log_empty_sum)
    )
    return _flows(model, SpatialSystem.checked(pops, distances, labels), parameters)


def stouffer(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    a: float,
    b: float,
    include_home: bool,
    *,
    labels: Names = None,
    **unused: Any,
) -> Floats:
    """Return the flows of Stouffer's intervening opportunities: M_ij = k p_i^a (p_j / S_ij)^b.

    S_ij is the population no further from i than j is, with j and all places tied with j.

    Args:
        pops: The population p of each place.
        distances: The matrix of distances d, with origins in rows.
        k: A constant that scales all flows.
        a: The exponent of the origin's population.
        b: The exponent of the destination's share of S_ij.
        include_home: Whether S_ij includes the origin's own population.
        labels: The names of the places, for error messages.
        **unused: Ignored, so that one dict of parameters can serve every model.

    Returns:
        The matrix of flows from each row's place to each column's, with a zero diagonal.

    Examples:
        >>> km = [[0, 10, 20], [10, 0, 10], [20, 10, 0]]
        >>> stouffer([100, 200, 600], km, k=1, a=1, b=1, include_home=False)[0].round().tolist()
        [0.0, 100.0, 75.0]
    """
    return _flows_of("stouffer", pops, distances, labels, k=k, a=a, b=b, include_home=include_home)


def radiation(
    pops: ArrayLike,
    distances: ArrayLike,
    k: float,
    include_home: bool,
    *,
    labels: Names = None,
    **unused: Any,
) -> Floats:
    """Return the flows of the radiation model in LASER's form.

    M_ij = k p_i p_j / ((p_i + S_ij) (p_i + p_j + S_ij)), with S_ij as in `stouffer`. For the model
    as first published, see `simini_radiation`.

    Args:
        pops: The population p of each place.
        distances: The matrix of distances d, with origins in rows.
        k: A constant that scales all flows.
        include_home: Whether S_ij includes the origin's own population.
        labels: The names of the places, for error messages.
        **unused: Ignored, so that one dict of parameters can serve every model.

    Returns:
        The matrix of flows from each row's place to each column's, with a zero diagonal.

    Examples:
        >>> radiation([100, 100], [[0, 10], [10, 0]], k=60, include_home=False).round().tolist()
        [[0.0, 10.0], [10.0, 0.0]]
    """
    return _flows_of("radiation", pops, distances, labels, k=k, include_home=include_home)


def simini_radiation(
    pops: ArrayLike, distances: ArrayLike, k: float = 1.0, *, labels: Names = None, **unused: Any
) -> Floats:
    """Return the flows of the radiation model of Simini et al. (2012).

    M_ij = k p_i p_j / ((p_i + s_ij) (p_i + p_j + s_ij)), where s_ij is the population nearer to i
    than j is, without i and j. Tied places act as one and split their share by population, so that
    row i sums to k (1 − p_i / P).

    Args:
        pops: The population p of each place.
        distances: The matrix of distances d, with origins in rows.
        k: A constant that scales all flows.
        labels: The names of the places, for error messages.
        **unused: Ignored, so that one dict of parameters can serve every model.

    Returns:
        The matrix of flows from each row's place to each column's, with a zero diagonal.

    Examples:
        >>> simini_radiation([100, 300], [[0, 10], [10, 0]]).round(2).tolist()
        [[0.0, 0.75], [0.25, 0.0]]
    """
    parameters = model_parameters("simini_radiation", {"k": k})
    model = replace(MODELS["simini_radiation"], formula=attraction.simini_radiation)
    return _flows(model, SpatialSystem.checked(pops, distances, labels), parameters)


def row_normalizer(network: ArrayLike, max_rowsum: float) -> Floats:
    """Cap the sum of each row of a matrix of flows, by scaling down the rows above the cap.

    Args:
        network: A square matrix of flows as fractions of each origin's people, with origins in
            rows.
        max_rowsum: The cap, from 0 to 1.

    Returns:
        A copy in which no row's sum exceeds the cap, not even by rounding. It is float64, where
        laser-core's is float32.

    Examples:
        >>> row_normalizer([[0, 0.5], [0.1, 0]], max_rowsum=0.25).tolist()
        [[0.0, 0.25], [0.1, 0.0]]
    """
    cap = _checked_fraction(max_rowsum, "max_rowsum")
    capped = checked_matrix(network, "flow").copy(order="C")
    sums = capped.sum(axis=1)
    capped *= np.divide(cap, sums, out=np.ones_like(sums), where=sums > cap)[:, None]
    while (over := capped.sum(axis=1) > cap).any():
        capped[over] = np.nextafter(capped[over], 0)
    return capped


def scale_to_share(network: ArrayLike, pops: ArrayLike, share: float) -> Floats:
    """Scale a matrix of flows so that a given share of all people move.

    Args:
        network: A square matrix of flows, with origins in rows.
        pops: The population of each place.
        share: The share of the total population that moves, from 0 to 1.

    Returns:
        A copy whose flows add up to that many people.

    Examples:
        >>> scale_to_share([[0, 1], [3, 0]], pops=[300, 100], share=0.01).tolist()
        [[0.0, 1.0], [3.0, 0.0]]
    """
    share = _checked_fraction(share, "share")
    flows, populations = checked_matrix(network, "flow"), checked_populations(pops)
    if len(flows) != populations.size:
        raise InputError(f"The matrix has {len(flows)} places, but pops has {populations.size}.")
    movers = share * populations.sum()
    if not movers:
        return np.zeros_like(flows)
    if not flows.any():
        raise InputError(f"Every flow is zero, so no scale makes them add up to {movers:g} people.")
    return flows / flows.sum() * movers


def _checked_fraction(value: float, name: str) -> float:
    if checked_number(value, name) > 1:
        problem = f"{name} is a fraction from 0 to 1, not {value}."
        raise InputError(Fault(problem, mend="For 5%, give 0.05."))
    return float(value)


def _flows_of(
    name: str, pops: ArrayLike, distances: ArrayLike | None, labels: Names, **given: Any
) -> Floats:
    """Check the arguments of the model called `name`, and return its matrix of flows."""
    parameters = model_parameters(name, given)
    return _flows(MODELS[name], spatial_system(name, pops, distances, labels), parameters)


def _flows(
    model: InteractionModel, places: SpatialSystem, parameters: dict[str, float | bool]
) -> Floats:
    """Multiply attractions by their origins' factors, and refuse a flow that would overflow."""
    origins = model.log_origin_factors(places, parameters)[:, None]
    flows = np.empty((len(places), len(places)))
    for rows, block in model.log_attraction(places, parameters):
        block[origins[rows, 0] == -np.inf] = -np.inf
        block += origins[rows]
        if block.max() >= np.log(np.finfo(np.float64).max):
            raise InputError(_infinite_flow(block, rows, places))
        np.exp(block, out=flows[rows])
    return flows


def _infinite_flow(block: Floats, rows: slice, places: SpatialSystem) -> Fault:
    """Describe which flow of a block is infinite or too large, and why."""
    row, destination = divmod(int(block.argmax()), len(places))
    flow = f"The flow from {places.name(rows.start + row)} to {places.name(destination)}"
    if block[row, destination] == np.inf:
        problem = f"{flow} is infinite: delta is negative, and no third place competes."
        return Fault(problem, mend="Use gravity, or add a third place with people in it.")
    return Fault(f"{flow} is too large to hold as a number.", mend="Lower k or the exponents.")
