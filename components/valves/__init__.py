"""Valves and other expansion devices."""
