"""A report's running text: the drafts beside its exhibits, and the annex on its methods."""
