"""From a scenario's YAML and tables to the engine's model. `loading` is the way in.

`text` reads it, `editing` checks it against `schema`, and `resolving` leads it through `people`,
`processes`, `uncertainty` and `shocks` to `assembly`.
"""
