"""Run a spec on its data."""
