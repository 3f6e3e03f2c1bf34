"""Closed forms, motifs and outcomes."""
