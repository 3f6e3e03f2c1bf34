"""What a forecast may know: observed flows and stocks, as arrays by period."""
