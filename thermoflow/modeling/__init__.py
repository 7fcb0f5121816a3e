"""Descriptions of components and systems. Nothing here computes."""
