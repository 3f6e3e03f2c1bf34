"""A forecast for its user: `scenario_files` as YAML and tables, `cautions` and a `summary`."""
