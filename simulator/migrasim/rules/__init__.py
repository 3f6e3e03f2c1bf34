"""A user's rules in Python, which multiply rates as a run goes by, and their stored factors."""
