"""One page a module: its controls, the spec they make, and which results it shows."""
