"""A workspace's datasets, the demo economy, and the tables that they give to an analysis."""
