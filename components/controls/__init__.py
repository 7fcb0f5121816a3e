"""Controllers and signal blocks."""
