"""What one text stands for, whatever table it is in.

`labels`, `numbers`, `dates`, `ages`, `sexes` and `countries` read a cell, and `names` a header.
`languages` and `regions` hold what they look up.
"""
