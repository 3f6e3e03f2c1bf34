"""Holding a scenario's text against the schema, and changing its keys."""
