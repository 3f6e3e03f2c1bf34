"""Panels for the tests, and slow but plain versions of what the package vectorises."""

import itertools
from string import ascii_uppercase

import numpy as np
import pandas as pd

# Table 2 of Prieto Curiel et al., "A mobility model for return and repeated migration".
COLOMBIA = [
    {"share": 0.6926, "rate": 0.0},
    {"share": 0.2826, "rate": 1.2827},
    {"share": 0.0248, "rate": 3.0331},
]
RETURN_RATE = 0.7612


def panel(*people, **attributes):
    """A row per person and year from 2008, from texts such as "AA. ABB"; a dot is a gap."""
    rows = [
        {"person": f"p{n}", "year": 2008 + year, "place": place}
        | {name: values[n] for name, values in attributes.items()}
        for n, path in enumerate(people)
        for year, place in enumerate(path.replace(" ", ""))
        if place != "."
    ]
    return pd.DataFrame(rows)


def motif_of(places):
    letters = {}
    stays = [place for place, _ in itertools.groupby(places)]
    return "".join(ascii_uppercase[letters.setdefault(place, len(letters))] for place in stays)


def walk(generator, moves, return_rate):
    """One person's motif, by the paper's generative algorithm."""
    path = [0]
    for move in range(moves):
        if move and generator.random() < return_rate:
            others = sorted(set(path) - {path[-1]})
            path.append(others[generator.integers(len(others))])
        else:
            path.append(max(path) + 1)
    return motif_of(path)


def walks(seed, people, profile=COLOMBIA, return_rate=RETURN_RATE):
    generator = np.random.default_rng(seed)
    table = pd.DataFrame(profile)
    rates = generator.choice(table["rate"], people, p=table["share"])
    return [walk(generator, moves, return_rate) for moves in generator.poisson(rates)]


def panel_of_motifs(motifs):
    """A panel just long enough to show every motif in full."""
    years = max(2, *map(len, motifs))
    places = list("".join(motif.ljust(years, motif[-1]) for motif in motifs))
    person, year = np.divmod(np.arange(len(places)), years)
    return pd.DataFrame({"person": person, "year": 2000 + year, "place": places})
