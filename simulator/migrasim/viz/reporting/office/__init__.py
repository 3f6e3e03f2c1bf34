"""What an office publishes with a forecast of residents: further sheets of the workbook."""
