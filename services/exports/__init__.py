"""Exhibits and reports as files. Nothing here needs a browser or a network."""
