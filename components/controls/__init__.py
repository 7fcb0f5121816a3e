"""Controllers and meters."""
