"""The papers' model: daily Poisson counts of events, which befall agents kept in pools."""
