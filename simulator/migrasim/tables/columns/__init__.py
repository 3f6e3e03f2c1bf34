"""Whole columns to numbers and periods, where one cell may settle how the others are read."""
