"""Questions that take many runs: compare, sweep and fit."""
