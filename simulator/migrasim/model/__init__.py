"""A population model that knows no engine: dimensions, rates, transitions and measures."""
