"""The engine for models in daily steps. It draws each day's count of events for each group.

A channel is one Poisson stream of events for one group. A pool is a run of slots in the arrays of
agents, and each group has two: for its ordinary people, and for those whom a shock brings.
"""
