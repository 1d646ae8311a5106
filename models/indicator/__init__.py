"""Default rates from balances by class."""
