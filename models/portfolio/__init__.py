"""The loan book as it is reported."""
