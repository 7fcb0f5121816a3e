"""Condensers, evaporators and other paths for heat."""
