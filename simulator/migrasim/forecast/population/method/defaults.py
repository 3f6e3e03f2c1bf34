"""The method's constants: one set for all data. `benchmarks/populations.py` tests the choice."""

from dataclasses import dataclass


@dataclass
class Defaults:
    """The method's constants. Half-lives are in years; a fading is a yearly damping factor."""

    odd_year: float = 2.5
    """How many median yearly changes a single year may stand beyond its neighbours."""
    recent_half_life: float = 0.35
    regional_half_life: float = 10.0
    """Of the long-run level of the region's net migration, or of its growth without ages."""
    regional_recent: float = 0.9
    """How much of the gap between the region's recent and long-run level goes on at first."""
    regional_fading: float = 0.8
    wave: float = 0.07
    """Growth that strays from its mean by more than this in a usual year is soon over."""
    compounding: float = 0.6
    """0 carries on a number of people a year, and 1 would carry on a rate."""

    fertility_half_life: float = 2.5
    """Of the differences between places, nationalities and ages."""
    fertility_momentum: float = 0.9
    """How much of the recent yearly change in fertility goes on at first."""
    fertility_reversion: float = 0.3
    """How much of the way back to its own long-run mean fertility goes in the end."""
    fertility_fading: float = 0.96
    """Of a place's difference in fertility from the region."""

    mortality_half_life: float = 3.0
    mortality_fall: float = 0.02
    """The yearly fall of death rates up to the age of 80."""

    migration_half_life: float = 3.0
    chance: float = 0.12
    """The variance of a year's net migration by chance, for each resident."""
    reversion: float = 0.03
    """The share of a cohort's unusual size in a place that a year's moves wash out."""
    regional_rate: float = 0.1
    """How far the region's net gain follows the size of its cohort. A loss follows it fully."""
    local_fading: float = 0.99
    """Of a place's usual net migration beyond the region's."""
    local_recent: float = 0.6
    """How much of a place's latest departure from its usual net migration goes on at first."""
    urbanisation: float = 0.1
    """A place that is e times as large gains this many percent of its people more in a year."""
    cohort_share: float = 0.6
    """The weight of the cohorts in a place's share of the region. The trend has the rest."""

    lasting_half_life: float = 6.0
    recent_fading: float = 0.83
    lasting_fading: float = 0.97
    recent: float = 0.8
    lasting: float = 0.8
    decline: float = -0.2
    size: float = 0.08
    """These four weigh the predictors of a place's trend, until its history says otherwise."""
    trust: float = 0.15
    """How far the history may pull those weights, as a standard deviation."""


DEFAULTS = Defaults()
