"""The method's constants: one set for all data. `benchmarks/populations.py` tests the choice."""

from dataclasses import dataclass


@dataclass
class Defaults:
    """The method's constants. Half-lives are in years; a fading is a yearly damping factor."""

    recent_half_life: float = 0.35
    regional_half_life: float = 20.0
    regional_recent: float = 0.9
    """How much of the gap between the region's recent and lasting growth goes on at first."""
    regional_fading: float = 0.8
    wave: float = 0.07
    """Growth that strays from its mean by more than this in a usual year is soon over."""
    compounding: float = 0.3
    """0 carries on a number of people a year, and 1 would carry on a rate."""

    lasting_half_life: float = 6.0
    recent_fading: float = 0.83
    lasting_fading: float = 0.97
    recent: float = 0.8
    lasting: float = 0.8
    decline: float = -0.2
    size: float = 0.08
    """These four weigh the predictors of a place's growth, until its history says otherwise."""
    trust: float = 0.2
    """How far the history may pull those weights, as a standard deviation."""

    migration_half_life: float = 4.0
    fertility_half_life: float = 1.5
    mortality_half_life: float = 3.0
    chance: float = 0.12
    """The variance of a year's net migration by chance, for each resident."""
    reversion: float = 0.04
    """The share of a cohort's unusual size in a place that a year's moves wash out."""
    regional_rate: float = 0.1
    """How far the region's net gain follows the size of its cohort. A loss follows it fully."""

    cohort_share: float = 0.7
    regional_cohort_share: float = 0.15
    """The weights of the cohorts' own totals, beside those of the trends."""


DEFAULTS = Defaults()
