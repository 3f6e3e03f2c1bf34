"""A forecast as files and in words."""
