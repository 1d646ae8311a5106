"""Charts and tables as plain data, which the page and every export draw from."""
