"""VAR forecasts."""
