"""From processes and shocks to the arrays that a kernel of the engine runs."""
