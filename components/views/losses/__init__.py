"""The loss distributions' results."""
