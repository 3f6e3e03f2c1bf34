"""Whole methods: each of `catalogue.METHODS` turns a history into a `projection.Projection`, and
`residents` follows the stock through them.
"""
