"""How a plant meets the command line: request, clock, outcome and discovery."""
