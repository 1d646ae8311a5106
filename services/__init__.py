"""Files, the workspace, jobs and exports. No Dash layout."""
