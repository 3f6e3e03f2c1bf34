"""The life course: each person is followed through time, with a Poisson clock for each process.

`layers` and `model` hold the rates, `clocks` draws when they ring, and `processes` says what then
happens. `apart` runs one life after another; `together` runs all by time, where people interact.
"""
