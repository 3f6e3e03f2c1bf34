"""Forecasts of arrivals and exits: levels, seasons and places, and the papers' estimators."""
