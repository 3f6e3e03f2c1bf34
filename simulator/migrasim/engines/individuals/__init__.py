"""The life course as a continuous-time microsimulation, with competing hazards for each person.

`packing` turns a model into `arrays`. `thinning` draws and accepts candidate events, and `effects`
carries them out. `loops` runs one life after another, or all in order of time where people
interact.
"""
