"""Error bounds, wherever a stored path says less than its measurement, or more."""
