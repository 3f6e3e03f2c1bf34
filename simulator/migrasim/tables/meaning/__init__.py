"""What the columns and rows are, so that each person counts once.

`roles` names the columns, `selecting` applies `where`, and `spellings` unifies labels. `totals` and
`overlaps` find rows that sum others, `checksums` holds them against the rest, and `merging` sums.
"""
