"""What a forecast may know: `observed` reads and matches the tables, `arrays` lays one flow out by
group and period, and `stocks` gives the first morning's residents.
"""
