"""How unevenly moving is spread over a population: Gini, the Lorenz curve and top shares."""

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
    """A profile's two columns, by rising rate."""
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
    """Σ_k Σ_l q_k q_l |λ_k − λ_l| / (2 Σ q λ); zero if nobody moves, since then all are alike."""
    shares, rates = shares_and_rates(profile)
    mean = shares @ rates
    return float(shares @ np.abs(rates[:, None] - rates) @ shares / (2 * mean)) if mean else 0.0


def lorenz(profile: Profile) -> pd.DataFrame:
    """The corners of the Lorenz curve: the least mobile `share_of_people`, and their rate's."""
    shares, rates = shares_and_rates(profile)
    people = np.append(0, shares.cumsum())
    held = np.append(0, (shares * rates).cumsum()) if shares @ rates else people
    return pd.DataFrame({"share_of_people": people / people[-1], "share_of_rate": held / held[-1]})


def top_share(profile: Profile, top: Numbers) -> Numbers:
    """The share of the total rate held by the most mobile `top` share of people."""
    (tops,), restore = align(top=top)
    if np.any(tops > 1):
        raise InputError(Fault("top is above 1.", mend="Give a share, such as 0.05 for 5%."))
    curve = lorenz(profile)
    return restore(1 - np.interp(1 - tops, curve["share_of_people"], curve["share_of_rate"]))
