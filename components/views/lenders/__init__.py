"""Results lender by lender."""
