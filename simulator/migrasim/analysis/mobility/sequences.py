"""Motifs: sequences of places, lettered in order of first appearance, and their probabilities."""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np
import pandas as pd
from scipy.special import xlog1py, xlogy

from migrasim.analysis.mobility.histories import Spells
from migrasim.analysis.mobility.inequality import Profile, shares_and_rates
from migrasim.analysis.mobility.mixture import move_probabilities
from migrasim.arrays import Bools, Floats, Ints
from migrasim.exceptions import InputError

MOST_MOVES_LISTED = 10


@dataclass(frozen=True)
class MotifCatalogue:
    """The distinct motifs of a population, and who has which."""

    motifs: pd.DataFrame  # as `describe` gives it
    motif_of_person: Ints
    is_return: Bools  # of each spell


def catalogue(spells: Spells, places: float = np.inf) -> MotifCatalogue:
    """Find each person's motif, and the distinct motifs. `places` is how many exist, if known."""
    movers = np.flatnonzero(np.diff(spells.bounds) > 1)
    positions, bounds = spells.of(movers)
    letters, is_new = _letter(spells.place[positions], bounds)
    kinds, examples = _distinct(letters, bounds)
    motif_of_person = np.zeros(len(spells.bounds) - 1, np.intp)
    motif_of_person[movers] = kinds + 1
    is_return = np.zeros(len(spells.place), bool)
    is_return[positions] = ~is_new
    shown, shown_bounds = Spells(bounds, letters, spells.years).of(examples)
    # Motif 0 is A, the stayers'.
    motifs = describe(np.append(0, letters[shown]), np.append(0, shown_bounds + 1), places)
    return MotifCatalogue(motifs, motif_of_person, is_return)


def _letter(place: Ints, bounds: Ints) -> tuple[Ints, Bools]:
    """Return each spell's letter (A is 0), and whether it is the person's first in that place."""
    lengths = np.diff(bounds)
    person = np.repeat(np.arange(len(lengths)), lengths)
    # Codes are handed out in order of first appearance, so each person's are consecutive.
    codes = pd.factorize(person * (int(place.max(initial=0)) + 1) + place, size_hint=len(place))[0]
    is_new = np.diff(np.maximum.accumulate(codes), prepend=-1) > 0
    return codes - np.repeat(codes[bounds[:-1]], lengths), is_new


def _distinct(letters: Ints, bounds: Ints) -> tuple[Ints, Ints]:
    """Number the distinct sequences. Return each person's number, and a person for each number."""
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
    """Tabulate each sequence of letters: its name, its counts and what its probability depends on.

    `free_returns` leaves out the returns of somebody with no new place left. `log_choice` is the
    log probability of picking, at each return, that very place among the others lived in.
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
    """Spell each sequence of letters, as in ABA. After Z come A1 to Z1, and then A2."""
    alphabet = [f"{ascii_uppercase[n % 26]}{n // 26 or ''}" for n in range(letters.max() + 1)]
    text = "".join(np.array(alphabet, object)[letters])
    widths = np.array([len(name) for name in alphabet])[letters]
    cuts = np.append(0, widths.cumsum())[bounds].tolist()
    return [text[cuts[n] : cuts[n + 1]] for n in range(len(cuts) - 1)]


def log_chance_given_moves(motifs: pd.DataFrame, return_rate: float) -> Floats:
    """Return each motif's log probability, given its number of moves.

    With return rate π, each later move adds a factor π / (places so far − 1) or 1 − π.
    """
    returns, onward, log_choice = (
        motifs[column].to_numpy() for column in ("free_returns", "later_onward", "log_choice")
    )
    return xlogy(returns, return_rate) + xlog1py(onward, -return_rate) + log_choice


def motif_chances(motifs: pd.DataFrame, profile: Profile, return_rate: float) -> Floats:
    """Return the probability of each motif in `describe`'s table under the Poisson return model."""
    of_moves = move_probabilities(*shares_and_rates(profile), motifs["moves"].to_numpy())
    return of_moves * np.exp(log_chance_given_moves(motifs, return_rate))


def motif_probabilities(profile: Profile, return_rate: float, most_moves: int = 4) -> pd.DataFrame:
    """List every short motif with its probability in the Poisson return model.

    A person's number of moves is Poisson at the rate of their class. Each move after the first goes
    back to an earlier place with a fixed probability (Prieto Curiel et al., "A mobility model for
    return and repeated migration based on network motifs").

    Args:
        profile: The `share` and `rate` of each mobility class, as a table or a list of mappings.
            Rates are per observed window.
        return_rate: The probability that a later move is a return.
        most_moves: The most moves of a listed motif, up to 10.

    Returns:
        A table indexed by motif, with its numbers of `moves`, `places`, `returns` and `onward`
        moves, and its `probability`.

    Examples:
        >>> table = motif_probabilities([{"share": 1, "rate": 2}], 0.75, most_moves=2)
        >>> table["probability"].round(3).to_dict()
        {'A': 0.135, 'AB': 0.271, 'ABA': 0.203, 'ABC': 0.068}
    """
    if not 0 <= return_rate <= 1:
        raise InputError(f"return_rate is {return_rate}, but must be from 0 to 1.")
    if not 0 <= most_moves <= MOST_MOVES_LISTED:
        raise InputError(f"most_moves is {most_moves}, but must be from 0 to {MOST_MOVES_LISTED}.")
    every = _enumerate(most_moves)
    motifs = describe(np.concatenate(every), np.cumsum([0, *map(len, every)]))
    motifs["probability"] = motif_chances(motifs, profile, return_rate)
    return motifs.set_index("motif")[["moves", "places", "returns", "onward", "probability"]]


def _enumerate(most_moves: int) -> list[tuple[int, ...]]:
    """List every motif of up to `most_moves` moves as a tuple of letters, shortest first."""
    longest: list[tuple[int, ...]] = [(0,)]
    every = list(longest)
    for _ in range(most_moves):
        longest = [(*m, to) for m in longest for to in range(max(m) + 2) if to != m[-1]]
        every += longest
    return every
