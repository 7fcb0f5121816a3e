"""Plants for other tools, as FMUs."""
