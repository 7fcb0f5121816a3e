"""Compressors and racks."""
