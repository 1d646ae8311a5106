"""The `cartera` command."""
