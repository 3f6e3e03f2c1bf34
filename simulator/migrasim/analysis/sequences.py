"""Motifs: sequences of places, lettered in order of first appearance, and their probabilities.

From Prieto Curiel et al., "A mobility model for return and repeated migration based on network
motifs".
"""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
import pandas as pd
from scipy.special import xlog1py, xlogy

from migrasim.analysis.concentration import Profile, shares_and_rates
from migrasim.analysis.mixture import move_probabilities
from migrasim.analysis.paths import Stays
from migrasim.arrays import Bools, Floats, Ints
from migrasim.exceptions import InputError

MOST_MOVES_LISTED = 10


@dataclass(frozen=True)
class Catalogue:
    """The distinct motifs of a population, and who has which."""

    motifs: pd.DataFrame  # as `describe` gives it
    motif_of_person: Ints
    is_return: Bools  # of each stay


def catalogue(stays: Stays, places: float = np.inf) -> Catalogue:
    """Finds each person's motif. `places` is how many exist, if that is known."""
    movers = np.flatnonzero(np.diff(stays.bounds) > 1)
    positions, bounds = stays.of(movers)
    letters, is_new = _letter(stays.place[positions], bounds)
    kinds, examples = _distinct(letters, bounds)
    motif_of_person = np.zeros(len(stays.bounds) - 1, np.intp)
    motif_of_person[movers] = kinds + 1
    is_return = np.zeros(len(stays.place), bool)
    is_return[positions] = ~is_new
    shown, shown_bounds = Stays(bounds, letters, stays.years).of(examples)
    # Motif 0 is A, the stayers'.
    motifs = describe(np.append(0, letters[shown]), np.append(0, shown_bounds + 1), places)
    return Catalogue(motifs, motif_of_person, is_return)


def _letter(place: Ints, bounds: Ints) -> tuple[Ints, Bools]:
    """Each stay's letter (A is 0), and whether it is the person's first stay in that place."""
    lengths = np.diff(bounds)
    person = np.repeat(np.arange(len(lengths)), lengths)
    # Codes are handed out in order of first appearance, so each person's are consecutive.
    codes = pd.factorize(person * (int(place.max(initial=0)) + 1) + place, size_hint=len(place))[0]
    is_new = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    return codes - np.repeat(codes[bounds[:-1]], lengths), is_new


def _distinct(letters: Ints, bounds: Ints) -> tuple[Ints, Ints]:
    """A number for each sequence, equal for equal ones, and an example of each number."""
    lengths = np.diff(bounds)
    prefix = np.zeros(len(lengths), np.intp)
    going, taken = np.arange(len(lengths)), 1
    # All begin with AB. Each further letter splits the people who share a prefix.
    for depth in range(2, lengths.max(initial=0)):
        going = going[lengths[going] > depth]
        codes, found = pd.factorize(prefix[going] * (depth + 1) + letters[bounds[going] + depth])
        prefix[going] = codes + taken
        taken += len(found)
    kinds, found = pd.factorize(prefix)
    examples = np.empty(len(found), np.intp)
    examples[kinds] = np.arange(len(kinds))
    return kinds, examples


def describe(letters: Ints, bounds: Ints, places: float = np.inf) -> pd.DataFrame:
    """A row per sequence of letters: its name and counts, and what its probability depends on.

    `free_returns` leaves out those of somebody with no new place left. `log_choice` is the log
    chance of picking, at each return, that very place among the others lived in.
    """
    lengths, firsts = np.diff(bounds), bounds[:-1]
    offset = np.repeat(firsts, lengths)
    lived_in = np.maximum.accumulate(letters + offset) - offset + 1
    is_return = np.diff(lived_in + offset, prepend=0) == 0
    moves, distinct = lengths - 1, lived_in[bounds[1:] - 1]
    log_choices = -np.log(np.where(is_return, lived_in - 1, 1))
    return pd.DataFrame(
        {
            "motif": _names(letters, bounds),
            "moves": moves,
            "places": distinct,
            "returns": moves - distinct + 1,
            "onward": distinct - 1,
            "free_returns": np.add.reduceat(is_return & (lived_in < places), firsts, dtype=int),
            "later_onward": np.maximum(distinct - 2, 0),
            "log_choice": np.add.reduceat(log_choices, firsts),
        }
    )


def _names(letters: Ints, bounds: Ints) -> list[str]:
    """After Z come A1 to Z1, then A2."""
    alphabet = [f"{ascii_uppercase[n % 26]}{n // 26 or ''}" for n in range(letters.max() + 1)]
    text = "".join(np.array(alphabet, object)[letters])
    widths = np.array([len(name) for name in alphabet])[letters]
    cuts = np.append(0, widths.cumsum())[bounds].tolist()
    return [text[cuts[n] : cuts[n + 1]] for n in range(len(cuts) - 1)]


def log_chance_given_moves(motifs: pd.DataFrame, return_rate: float) -> Floats:
    """log P(motif | M = m): the product over later moves of π / (places so far − 1) or 1 − π."""
    returns, onward, log_choice = (
        motifs[column].to_numpy() for column in ("free_returns", "later_onward", "log_choice")
    )
    return xlogy(returns, return_rate) + xlog1py(onward, -return_rate) + log_choice


def chances(motifs: pd.DataFrame, profile: Profile, return_rate: float) -> Floats:
    """P(motif) for each row of `describe`'s table."""
    of_moves = move_probabilities(*shares_and_rates(profile), motifs["moves"].to_numpy())
    return of_moves * np.exp(log_chance_given_moves(motifs, return_rate))


def motif_probabilities(profile: Profile, return_rate: float, most_moves: int = 4) -> pd.DataFrame:
    """Every motif of up to `most_moves` moves, with its probability in the Poisson return model.

    The rates of `profile` are per observed window. Indexed by motif, the table has the numbers of
    `moves`, `places`, `returns` and `onward` moves, and the `probability`.

    >>> motif_probabilities([{"share": 1, "rate": 2}], 0.75, 2)["probability"].round(3).to_dict()
    {'A': 0.135, 'AB': 0.271, 'ABA': 0.203, 'ABC': 0.068}
    """
    if not 0 <= return_rate <= 1:
        raise InputError(f"return_rate is {return_rate}, but must be from 0 to 1.")
    if not 0 <= most_moves <= MOST_MOVES_LISTED:
        raise InputError(f"most_moves is {most_moves}, but must be from 0 to {MOST_MOVES_LISTED}.")
    every = _enumerate(most_moves)
    motifs = describe(np.concatenate(every), np.cumsum([0, *map(len, every)]))
    motifs["probability"] = chances(motifs, profile, return_rate)
    return motifs.set_index("motif")[["moves", "places", "returns", "onward", "probability"]]


def _enumerate(most_moves: int) -> list[tuple[int, ...]]:
    longest: list[tuple[int, ...]] = [(0,)]
    every = list(longest)
    for _ in range(most_moves):
        longest = [(*m, to) for m in longest for to in range(max(m) + 2) if to != m[-1]]
        every += longest
    return every
