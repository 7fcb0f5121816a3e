"""From a System to equations that a solver can use: flatten, remove aliases, match, reduce, sort, lower."""
