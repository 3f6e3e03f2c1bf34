"""The mean forecast: totals by trends, and ages by cohorts."""
