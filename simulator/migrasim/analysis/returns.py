"""The return rate π: its two estimates, their bootstrap intervals, and the null models."""

import numpy as np
import pandas as pd

from migrasim.analysis.concentration import shares_and_rates
from migrasim.analysis.mixture import em_steps, move_probabilities
from migrasim.analysis.sequences import chances, log_chance_given_moves
from migrasim.arrays import Floats, Ints

RESAMPLES = 1000
RESAMPLES_AT_ONCE = 250
REFITTING_STEPS = 12
INTERVAL = (0.025, 0.975)
# Longer motifs are too many for any one of them to weigh in a sum of squares.
LONGEST_SQUARED = 40
TRIAL_RATES = np.linspace(0, 1, 251)


def likeliest_return_rate(motifs: pd.DataFrame) -> float:
    """The share of returns among the moves after each person's first; NaN if there are none."""
    return float(_share_of_returns(motifs, motifs["people"].to_numpy()))


def _share_of_returns(motifs: pd.DataFrame, people: Ints) -> Floats:
    returns = people @ motifs["free_returns"].to_numpy()
    with np.errstate(invalid="ignore"):
        return returns / (returns + people @ motifs["later_onward"].to_numpy())


def compare_return_models(
    motifs: pd.DataFrame, profile: pd.DataFrame, places: int, has_every_place: bool, seed: int
) -> pd.DataFrame:
    """A row for each estimate and each null model of the paper's section 4.3."""
    limit = places if has_every_place else np.inf
    kinds = _kinds(motifs)
    squares = _LeastSquares(kinds, limit)
    fitted = squares.fit(kinds["people"].to_numpy()[None], *shares_and_rates(profile))
    rates = {
        "maximum likelihood": likeliest_return_rate(motifs),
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


def _kinds(motifs: pd.DataFrame) -> pd.DataFrame:
    """Pools the motifs that both estimates treat alike, which makes resampling cheap."""
    choice = np.exp(motifs["log_choice"]).round(9) * (motifs["moves"] <= LONGEST_SQUARED)
    keys = ["moves", "free_returns", "later_onward", "choice"]
    return motifs.assign(choice=choice).groupby(keys, as_index=False)["people"].sum()


class _LeastSquares:
    """Minimises Σ (observed − modelled)² = constant − 2 Σ observed × modelled + Σ modelled²."""

    def __init__(self, kinds: pd.DataFrame, places: float) -> None:
        moves, returns, onward, choice = (kinds[key].to_numpy() for key in kinds.columns[:4])
        self.moves, self.choice = moves, choice
        self.telling = (choice > 0) & (returns + onward > 0)
        rates = TRIAL_RATES
        self.given_moves = rates ** returns[self.telling, None]
        self.given_moves *= (1 - rates) ** onward[self.telling, None]
        self.squares = _sums_of_squares(rates, places)

    def fit(self, people: Ints, shares: Floats, rates: Floats) -> Floats:
        """The best π for each row of `people`, which counts the people of each kind."""
        of_moves = move_probabilities(shares, rates, np.arange(LONGEST_SQUARED + 1))
        observed = (people * self.choice)[:, self.telling] / people.sum(axis=1, keepdims=True)
        weighted = observed * of_moves[..., self.moves[self.telling]]
        # On products this small, the threads that `@` starts cost more than they save.
        overlap = np.einsum("...k,kt->...t", weighted, self.given_moves)
        modelled = np.einsum("...m,mt->...t", of_moves[..., 2:] ** 2, self.squares[2:])
        best = _lowest_point(modelled - 2 * overlap)
        return np.where(observed.any(axis=1), best, np.nan)


def _sums_of_squares(rates: Floats, places: float) -> Floats:
    """Σ P(motif | M = m)² over all motifs, seen or not, with a row per m and a column per π."""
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
    """The vertex of the parabola through each row's lowest trial and its neighbours."""
    lowest = errors.argmin(axis=1)
    middle = lowest.clip(1, len(TRIAL_RATES) - 2)
    left, centre, right = (errors[np.arange(len(errors)), middle + step] for step in (-1, 0, 1))
    bend = left - 2 * centre + right
    vertex = middle + (left - right) / (2 * np.where(bend > 0, bend, 1))
    return (np.where(bend > 0, vertex, lowest) / (len(TRIAL_RATES) - 1)).clip(0, 1)


def _squared_error(
    motifs: pd.DataFrame, profile: pd.DataFrame, return_rate: float, places: float
) -> float:
    observed = (motifs["people"] / motifs["people"].sum()).to_numpy()
    modelled = chances(motifs, profile, return_rate)
    of_moves = move_probabilities(*shares_and_rates(profile), np.arange(LONGEST_SQUARED + 1))
    every = of_moves**2 @ _sums_of_squares(np.array([return_rate]), places)[:, 0]
    unseen = every - (modelled[motifs["moves"] <= LONGEST_SQUARED] ** 2).sum()
    return float(((observed - modelled) ** 2).sum() + np.maximum(unseen, 0))


def _bootstrap(
    kinds: pd.DataFrame, squares: _LeastSquares, profile: pd.DataFrame, seed: int
) -> tuple[Floats, Floats]:
    """Both estimates for resampled people. The profile follows each resample by EM steps."""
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
