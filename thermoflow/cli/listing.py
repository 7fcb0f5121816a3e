"""`thermoflow list`."""

from __future__ import annotations

import inspect

from thermoflow.plants.discovery import load_plant, shipped_plants

__all__ = ["list_plants"]


def list_plants() -> None:
    """List the plants and their strategies."""
    for name in shipped_plants():
        plant = load_plant(name)
        print(f"{name}: {plant.description}")
        width = max(map(len, plant.strategies))
        for i, (strategy, line) in enumerate(plant.strategies.items()):
            print(f"  {strategy:<{width}}  {line}{' (default)' * (i == 0)}")
        arguments = inspect.signature(plant.build).parameters.values()
        plain = [f"{a.name}={a.default}" for a in arguments if isinstance(a.default, int | float | str)]
        print(f"  --set {', '.join(plain)}\n" if plain else "")
    print("Run one with `thermoflow run NAME`, or your own with `thermoflow run my_plant.py:build`.")
