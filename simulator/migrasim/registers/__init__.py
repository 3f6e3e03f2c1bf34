"""From a population register, with a row for each stay, to a stock and daily flows."""
