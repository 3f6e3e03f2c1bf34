"""The return rate π: its two estimates, their bootstrap intervals, and the null models."""

import numpy as np
import pandas as pd

from migrasim.analysis.mobility.inequality import shares_and_rates
from migrasim.analysis.mobility.mixture import em_steps, move_probabilities
from migrasim.analysis.mobility.sequences import log_chance_given_moves, motif_chances
from migrasim.arrays import Floats, Ints

RESAMPLES = 1000
RESAMPLES_AT_ONCE = 250
REFITTING_STEPS = 12
INTERVAL = (0.025, 0.975)
# Longer motifs are too many for any one of them to weigh in a sum of squares.
LONGEST_SQUARED = 40
TRIAL_RATES = np.linspace(0, 1, 251)


def ml_return_rate(motifs: pd.DataFrame) -> float:
    """Estimate the return rate by maximum likelihood.

    It is the share of returns among the moves after each person's first, or NaN without any.
    """
    return float(_share_of_returns(motifs, motifs["people"].to_numpy()))


def _share_of_returns(motifs: pd.DataFrame, people: Ints) -> Floats:
    returns = people @ motifs["free_returns"].to_numpy()
    with np.errstate(invalid="ignore"):
        return returns / (returns + people @ motifs["later_onward"].to_numpy())


def compare_return_models(
    motifs: pd.DataFrame, profile: pd.DataFrame, places: int, has_every_place: bool, seed: int
) -> pd.DataFrame:
    """Tabulate the two estimates of the return rate and the three null models (section 4.3).

    Each has its squared error and log-likelihood, and the estimates have bootstrap intervals.
    """
    limit = places if has_every_place else np.inf
    kinds = _pooled_motifs(motifs)
    squares = _LeastSquares(kinds, limit)
    fitted = squares.fit(kinds["people"].to_numpy()[None], *shares_and_rates(profile))
    rates = {
        "maximum likelihood": ml_return_rate(motifs),
        "least squares": float(fitted[0]),
        "no return": 0.0,
        "random return": 1 / (places - 1) if places > 1 else np.nan,
        "always return": 1.0,
    }
    table = pd.DataFrame({"model": list(rates), "return_rate": list(rates.values())})
    table["low"] = table["high"] = np.nan
    for row, draws in enumerate(_bootstrap(kinds, squares, profile, seed)):
        if np.isfinite(table.at[row, "return_rate"]):
            table.loc[row, ["low", "high"]] = np.nanquantile(draws, INTERVAL)
    table["squared_error"] = [_squared_error(motifs, profile, r, limit) for r in rates.values()]
    table["log_likelihood"] = [
        motifs["people"].to_numpy() @ log_chance_given_moves(motifs, r) for r in rates.values()
    ]
    return table[["model", "return_rate", "low", "high", "squared_error", "log_likelihood"]]


def _pooled_motifs(motifs: pd.DataFrame) -> pd.DataFrame:
    """Pool the motifs that both estimators treat alike, which makes resampling cheap."""
    choice = np.exp(motifs["log_choice"]).round(9) * (motifs["moves"] <= LONGEST_SQUARED)
    keys = ["moves", "free_returns", "later_onward", "choice"]
    return motifs.assign(choice=choice).groupby(keys, as_index=False)["people"].sum()


class _LeastSquares:
    """The least-squares estimator of the return rate from the frequencies of motifs.

    It minimises Σ (observed − modelled)² = constant − 2 Σ observed × modelled + Σ modelled² over a
    grid of rates.
    """

    def __init__(self, kinds: pd.DataFrame, places: float) -> None:
        moves, returns, onward, choice = (kinds[key].to_numpy() for key in kinds.columns[:4])
        self.moves, self.choice = moves, choice
        self.informative = (choice > 0) & (returns + onward > 0)
        rates = TRIAL_RATES
        self.given_moves = rates ** returns[self.informative, None]
        self.given_moves *= (1 - rates) ** onward[self.informative, None]
        self.squares = _sums_of_squares(rates, places)

    def fit(self, people: Ints, shares: Floats, rates: Floats) -> Floats:
        """Return the estimate for each row of `people`, which counts the people of each kind."""
        of_moves = move_probabilities(shares, rates, np.arange(LONGEST_SQUARED + 1))
        observed = (people * self.choice)[:, self.informative] / people.sum(axis=1, keepdims=True)
        weighted = observed * of_moves[..., self.moves[self.informative]]
        # On products this small, the threads that `@` starts cost more than they save.
        overlap = np.einsum("...k,kt->...t", weighted, self.given_moves)
        modelled = np.einsum("...m,mt->...t", of_moves[..., 2:] ** 2, self.squares[2:])
        best = _lowest_point(modelled - 2 * overlap)
        return np.where(observed.any(axis=1), best, np.nan)


def _sums_of_squares(rates: Floats, places: float) -> Floats:
    """Return Σ P(motif | m moves)² over all motifs, by m (rows) and return rate (columns)."""
    lived_in = np.arange(2, LONGEST_SQUARED + 2)[:, None]
    returning = np.where(lived_in < places, rates, 1)
    by_return, by_onward = returning**2 / (lived_in - 1), (1 - returning) ** 2
    state = np.zeros_like(by_return)
    state[0] = 1
    sums = np.ones((LONGEST_SQUARED + 1, len(rates)))
    for moves in range(2, LONGEST_SQUARED + 1):
        onward = state * by_onward
        state *= by_return
        state[1:] += onward[:-1]
        sums[moves] = state.sum(axis=0)
    return sums


def _lowest_point(errors: Floats) -> Floats:
    """Return each row's minimising rate, by parabolic interpolation around its lowest error."""
    lowest = errors.argmin(axis=1)
    middle = lowest.clip(1, len(TRIAL_RATES) - 2)
    left, centre, right = (errors[np.arange(len(errors)), middle + step] for step in (-1, 0, 1))
    curvature = left - 2 * centre + right
    vertex = middle + (left - right) / (2 * np.where(curvature > 0, curvature, 1))
    return (np.where(curvature > 0, vertex, lowest) / (len(TRIAL_RATES) - 1)).clip(0, 1)


def _squared_error(
    motifs: pd.DataFrame, profile: pd.DataFrame, return_rate: float, places: float
) -> float:
    """Sum the squared gaps between observed and modelled shares, over seen and unseen motifs."""
    observed = (motifs["people"] / motifs["people"].sum()).to_numpy()
    modelled = motif_chances(motifs, profile, return_rate)
    of_moves = move_probabilities(*shares_and_rates(profile), np.arange(LONGEST_SQUARED + 1))
    every = of_moves**2 @ _sums_of_squares(np.array([return_rate]), places)[:, 0]
    unseen = every - (modelled[motifs["moves"] <= LONGEST_SQUARED] ** 2).sum()
    return float(((observed - modelled) ** 2).sum() + np.maximum(unseen, 0))


def _bootstrap(
    kinds: pd.DataFrame, squares: _LeastSquares, profile: pd.DataFrame, seed: int
) -> tuple[Floats, Floats]:
    """Resample people, and return the maximum-likelihood and least-squares estimate of each sample.

    The profile is refitted to each sample by a few steps of expectation-maximisation.
    """
    generator = np.random.default_rng(seed)
    people = kinds["people"].to_numpy()
    counts, firsts = np.unique(kinds["moves"], return_index=True)
    likeliest, least_squares = [], []
    for _ in range(RESAMPLES // RESAMPLES_AT_ONCE):
        drawn = generator.multinomial(people.sum(), people / people.sum(), RESAMPLES_AT_ONCE)
        histograms = np.add.reduceat(drawn, firsts, axis=1).astype(float)
        shares, rates = em_steps(*shares_and_rates(profile), counts, histograms, REFITTING_STEPS)
        likeliest.append(_share_of_returns(kinds, drawn))
        least_squares.append(squares.fit(drawn, shares, rates))
    return np.concatenate(likeliest), np.concatenate(least_squares)
