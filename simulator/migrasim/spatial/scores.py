"""How well a model's expected moves match the observed ones."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.spatial.observed import Observed


def score(
    observed: Observed, log_expected: Iterable[tuple[slice, Floats]], fitted: int
) -> pd.Series:
    """The scores of docs/reference/spatial.md. `fitted` is the number of parameters searched."""
    from scipy.special import gammaln, xlogy

    sums = np.zeros(6)
    for rows, logs in log_expected:
        moves, expected = observed.moves[rows], np.exp(logs)
        distances = observed.places.distances[rows]
        terms = [
            moves * np.where(moves > 0, logs, 0) - expected,
            xlogy(moves, moves) - moves,
            gammaln(moves + 1),
            np.minimum(moves, expected),
            moves * distances,
            expected * distances,
        ]
        sums += [term.sum() for term in terms]
    model, perfect, factorials, common, travelled, expected_travel = sums
    totals = observed.moves.sum(axis=1)
    uniform = (xlogy(totals, totals / (len(totals) - 1)) - totals).sum()
    unexplained_by_uniform = perfect - uniform
    explicable = unexplained_by_uniform > 1e-9 * totals.sum()
    scores = {
        "common_part": common / totals.sum(),
        "deviance_explained": (model - uniform) / unexplained_by_uniform if explicable else np.nan,
        "log_likelihood": model - factorials,
        "aic": 2 * fitted - 2 * (model - factorials),
        "mean_distance": expected_travel / totals.sum(),
        "observed_mean_distance": travelled / totals.sum(),
    }
    return pd.Series(scores, name="score")
