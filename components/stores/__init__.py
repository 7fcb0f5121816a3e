"""Stores of heat and cold."""
