"""Whole columns to values, where one cell may settle how the others are read.

`counts` gives numbers and marks the unknown ones; `periods` gives each row its first and last day.
"""
