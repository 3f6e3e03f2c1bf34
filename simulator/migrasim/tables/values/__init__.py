"""From cells to values: numbers, dates, ages, labels and the marks for missing ones."""
