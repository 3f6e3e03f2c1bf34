"""What a forecast of flows may know: the tables, their periods and gaps, and the opening stock."""
