"""Receivers, separators and other volumes."""
