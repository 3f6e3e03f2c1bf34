"""How unequally moves are spread over people: the Gini coefficient, Lorenz curve and top shares."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.analysis.labelled import Numbers, align, checked
from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError

Profile: TypeAlias = pd.DataFrame | Sequence[Mapping[str, float]]
"""A `share` and a `rate` for each mobility class."""


def shares_and_rates(profile: Profile) -> tuple[Floats, Floats]:
    """Check a mobility profile, and return its shares and its rates in order of rising rate."""
    table = pd.DataFrame(profile)
    if not {"share", "rate"} <= set(table.columns):
        raise InputError("A profile needs a `share` and a `rate` for each class.")
    shares, rates = checked("share", table["share"]), checked("rate", table["rate"])
    # Printed shares are rounded, so their sum may be a little off.
    if abs(shares.sum() - 1) > 0.01:
        problem = f"The profile's shares sum to {shares.sum():g}."
        raise InputError(Fault(problem, mend="They must sum to 1."))
    order = np.argsort(rates)
    return shares[order] / shares.sum(), rates[order]


def gini(profile: Profile) -> float:
    """Return the Gini coefficient of people's rates of moving.

    For classes with shares q and rates λ, it is Σ_k Σ_l q_k q_l |λ_k − λ_l| / (2 Σ q λ).

    Args:
        profile: The `share` and `rate` of each mobility class, as a table or a list of mappings.

    Returns:
        A number from 0, where all move alike or nobody moves, to near 1, where few make all moves.

    Examples:
        >>> gini([{"share": 0.75, "rate": 0}, {"share": 0.25, "rate": 2}])
        0.75
    """
    shares, rates = shares_and_rates(profile)
    mean = shares @ rates
    return float(shares @ np.abs(rates[:, None] - rates) @ shares / (2 * mean)) if mean else 0.0


def lorenz(profile: Profile) -> pd.DataFrame:
    """Return the Lorenz curve of people's rates of moving.

    Args:
        profile: The `share` and `rate` of each mobility class, as a table or a list of mappings.

    Returns:
        The curve's corners, from (0, 0) to (1, 1): the least mobile `share_of_people`, and the
        `share_of_rate` that they hold.

    Examples:
        >>> lorenz([{"share": 0.75, "rate": 0}, {"share": 0.25, "rate": 2}]).to_numpy().tolist()
        [[0.0, 0.0], [0.75, 0.0], [1.0, 1.0]]
    """
    shares, rates = shares_and_rates(profile)
    people = np.append(0, shares.cumsum())
    held = np.append(0, (shares * rates).cumsum()) if shares @ rates else people
    return pd.DataFrame({"share_of_people": people / people[-1], "share_of_rate": held / held[-1]})


def top_share(profile: Profile, top: Numbers) -> Numbers:
    """Return the share of all expected moves that the most mobile people make.

    Args:
        profile: The `share` and `rate` of each mobility class, as a table or a list of mappings.
        top: The share of people to take, such as 0.05 for the most mobile 5%, or several shares.

    Returns:
        Their share of the total rate, shaped like `top`.

    Examples:
        >>> top_share([{"share": 0.75, "rate": 0}, {"share": 0.25, "rate": 2}], 0.125)
        0.5
    """
    (tops,), restore = align(top=top)
    if np.any(tops > 1):
        raise InputError(Fault("top is above 1.", mend="Give a share, such as 0.05 for 5%."))
    curve = lorenz(profile)
    return restore(1 - np.interp(1 - tops, curve["share_of_people"], curve["share_of_rate"]))
