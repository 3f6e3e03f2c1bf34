"""Housing-led forecasts, in which residents follow the planned dwellings."""
