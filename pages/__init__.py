"""One module or folder a page: its controls, the spec they make, and which results it shows."""
