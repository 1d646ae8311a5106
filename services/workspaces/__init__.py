"""Accounts, workspaces, and the documents that are kept in them."""
