"""Whole columns to values, where one cell may settle how the others are read.

`counts` gives numbers, and `unknown` tells withheld cells from unreported ones. `periods` gives
each row its first and last day, and `spacing` finds what lone dates stand for. `series` looks
at flows over time.
"""
