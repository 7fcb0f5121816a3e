"""Running many cases: trials, workers, and the journal from which they resume."""
