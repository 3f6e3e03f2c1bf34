"""A forecast of flows for its user: a scenario's YAML and tables, cautions and a summary."""
