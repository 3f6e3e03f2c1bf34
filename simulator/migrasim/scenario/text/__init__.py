"""A scenario as text: its YAML, the line of each key, and the kinds of value."""
