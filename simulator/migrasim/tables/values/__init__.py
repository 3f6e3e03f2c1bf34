"""What one text stands for, whatever table it is in.

`labels`, `numbers`, `dates`, `ages` and `sexes` read a cell, and `names` a header.
"""
