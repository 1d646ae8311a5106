"""A VAR's results."""
