"""A flow's expected course: `rates` for each group, from `blending` and `seasons`, and `placement`
among places. Both also make trial forecasts from inside the history.
"""
