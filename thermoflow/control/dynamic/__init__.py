"""Dynamic programming, and predictive control by it."""
