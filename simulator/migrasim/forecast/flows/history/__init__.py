"""What a forecast may know: `reading` matches the tables into an `observed`, `gaps` finds what is
not known, and `arrays` lays one flow out by group and period. `stocks` gives the first morning's
residents, and `balance` says whether the flows explain them.
"""
