"""A forecast as a scenario folder, and in words."""
