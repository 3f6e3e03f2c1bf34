"""People whom a table counts twice, though no word marks a total. `search` is the way in."""
