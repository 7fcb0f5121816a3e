"""Electricity tariffs: what they charge, when, and how they are read."""
