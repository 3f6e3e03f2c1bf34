"""Whole methods: each of `catalogue.METHODS` turns a history into a `FlowProjection`."""
