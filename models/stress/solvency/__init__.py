"""What a scenario's losses do to each lender's provisions and capital."""
