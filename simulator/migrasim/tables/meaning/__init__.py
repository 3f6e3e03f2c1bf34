"""What the columns and rows are, so that each person counts once."""
