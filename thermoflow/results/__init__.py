"""What a solver hands back: points and runs, their stored form, their cautions and their bills."""
