"""Who is there on the first morning: labels, stock, and where groups settle."""
