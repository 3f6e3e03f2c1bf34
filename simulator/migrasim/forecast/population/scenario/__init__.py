"""From a mean forecast to a scenario's inputs: arrivals, rates and their random errors."""
