"""What the columns and rows are, so that each person counts once.

`roles` names the columns by their headers and `recognising` by their values; `cohorts` and
`directions` read two of them further. `selecting` applies `where`, and `spellings` unifies labels.
`totals` finds the rows that say they sum others, and `overlaps` those that do not. `checksums`
holds totals against their parts, `remainders` keeps what those lack, and `merging` adds up.
"""
