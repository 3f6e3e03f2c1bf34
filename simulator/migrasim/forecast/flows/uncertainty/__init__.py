"""How far a forecast of flows may be wrong, for a scenario's `uncertainty:` block.

`estimation` takes past forecast errors apart by `decomposition`, and fits each part with the
`variance_model`.
"""
