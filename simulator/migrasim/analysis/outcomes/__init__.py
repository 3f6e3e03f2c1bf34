"""What planners ask of a run: capacities, ages, vital rates, turnover and concentration."""
