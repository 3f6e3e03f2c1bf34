"""Rolling-origin evaluation of forecasts of flows, and its verdict in words."""
