"""Where a system ends, and what fixes the state of a line."""
