"""How far a forecast may be wrong. `spreads.learn_uncertainty` takes the trials' errors apart
(`splitting`) and fits each part (`spread_model`), for a scenario's `uncertainty:` block.
"""
