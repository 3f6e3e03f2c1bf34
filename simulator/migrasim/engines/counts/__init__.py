"""The count engine: numbers of people by stratum, place and single age, a year at a time.

Where people do not affect one another, their numbers follow binomial and Poisson laws, and nobody
needs to be simulated. `cells` and `streams` turn a model into yearly rates. `central` steps those
in expected values, and `kernel` draws the same step at random.
"""
