"""The effect of the economy on default."""
