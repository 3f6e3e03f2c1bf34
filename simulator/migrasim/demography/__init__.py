"""Formal demography on plain arrays: life tables, model schedules and the yearly cohort step."""
