"""A flow's expected values: `rates` by group, from `ensemble` and `seasons`, and `placement`.

Both also make forecasts from earlier origins, whose errors size the uncertainty.
"""
