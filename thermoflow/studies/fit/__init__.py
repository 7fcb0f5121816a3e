"""Fitting a model's parameters to measurements."""
