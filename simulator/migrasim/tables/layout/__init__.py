"""A grid of cells to columns under their headers, with a row for each value."""
