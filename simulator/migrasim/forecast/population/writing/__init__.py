"""A forecast as an ordinary life-course scenario, and in words."""
