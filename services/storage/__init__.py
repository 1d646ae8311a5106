"""One installation's settings, catalogue, files and cache."""
