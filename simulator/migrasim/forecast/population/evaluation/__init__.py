"""Rolling-origin evaluation: forecasts from earlier counts, compared with what came true."""
