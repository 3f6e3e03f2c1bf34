"""People whom a table counts twice, though no word marks a total.

`search` goes through the columns. It knows `hierarchies` by their exact sums, `nesting` by rounded
sums and codes, `countries` and `ages` by what their labels mean, and `measures` that include one
another by signs, which it asks about.
"""
