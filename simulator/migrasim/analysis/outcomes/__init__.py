"""What planners ask of a run: capacities, ages, vital rates, turnover and concentration."""

from migrasim.analysis.outcomes.ages import dependency_ratios, mean_age
from migrasim.analysis.outcomes.capacity import capacity_risk
from migrasim.analysis.outcomes.components import components_of_change, turnover
from migrasim.analysis.outcomes.concentration import place_concentration
from migrasim.analysis.outcomes.vital_rates import life_expectancy, total_fertility

__all__ = [
    "capacity_risk",
    "components_of_change",
    "dependency_ratios",
    "life_expectancy",
    "mean_age",
    "place_concentration",
    "total_fertility",
    "turnover",
]
