"""Scoring methods on data that they have not seen."""
