"""How far rates may be wrong: the `uncertainty:` block, and each replicate's errors."""
