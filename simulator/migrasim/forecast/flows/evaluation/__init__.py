"""Scoring methods on data that they have not seen: a `rehearsal` from past origins, its `scores`,
and a `verdict`.
"""
