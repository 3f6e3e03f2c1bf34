"""A grid of cells to columns under their headers.

`finding` parts the table from titles and notes, by `headers` and `blocks`. `wide` and `levels` give
each value a row of its own, and `publishers` undoes the habits of single offices.
"""
