"""A life-course model cut down to a share of its people."""

from dataclasses import replace

import numpy as np

from migrasim.model.model import Model
from migrasim.model.transitions import Transition


def one_in(model: Model, every: int) -> Model:
    """Return the model with one in `every` residents, arrivals and other counted events.

    The residents are a systematic sample. Rates per person stay as they are, so this holds only
    for a model without capacities.
    """
    if every == 1:
        return model
    residents = model.residents.copy()
    reached = (np.cumsum(residents["count"], dtype=np.int64) + every // 2) // every
    residents["count"] = np.diff(reached, prepend=0)
    residents["number"] = reached - residents["count"]
    residents = residents[residents["count"] > 0]
    strata, stock = model.strata, np.zeros_like(model.stock)
    groups = strata.group_of[residents["stratum"], strata.cohort_of_age[residents["age"]]]
    np.add.at(stock, (groups, residents["place"]), residents["count"])
    transitions = tuple(_thinned(each, every) for each in model.transitions)
    return replace(model, stock=stock, residents=residents, transitions=transitions)


def _thinned(transition: Transition, every: int) -> Transition:
    """Return a transition whose sources, if it has any, bring one in `every` of their events."""
    sources = transition.hazard.sources
    if sources is not None:
        sources = sources.copy()
        sources["weight"] /= every
    hazard = replace(transition.hazard, sources=sources)
    return replace(transition, hazard=hazard, expected_events=transition.expected_events / every)
