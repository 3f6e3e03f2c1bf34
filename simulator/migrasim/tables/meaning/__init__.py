"""From columns to roles, without the totals that would count people twice."""
