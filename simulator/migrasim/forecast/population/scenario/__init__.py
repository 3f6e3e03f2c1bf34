"""The life course that gives a forecast: its flows, their errors, and its expected values."""
