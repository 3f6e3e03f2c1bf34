"""The life course as a continuous-time microsimulation, with competing hazards for each person.

`packing` turns a model into `arrays`. `scheduling` draws candidate events, `execution` accepts them
by thinning, and `effects` and `moves` carry them out. `case_based` runs one life after another, and
`event_queue` runs all in order of time where people interact.
"""
