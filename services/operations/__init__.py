"""What an administrator runs: the server, the workers, backup and restore."""
