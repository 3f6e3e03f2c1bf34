"""What planners ask of a run: capacities, ages, turnover and concentration."""

from migrasim.analysis.outcomes.ages import mean_age
from migrasim.analysis.outcomes.capacity import capacity_risk
from migrasim.analysis.outcomes.concentration import place_concentration
from migrasim.analysis.outcomes.renewal import turnover

__all__ = ["capacity_risk", "mean_age", "place_concentration", "turnover"]
