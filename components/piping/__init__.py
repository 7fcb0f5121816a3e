"""Pipes, pumps, and the places where streams merge or divide."""
