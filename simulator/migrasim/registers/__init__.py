"""From a register, with a row for each stay, to a stock and daily flows: `counting.from_register`
goes through `reading`, `stays`, `window` and `people`.
"""
