"""Scenario files: their schema, and how they resolve into arrays."""
