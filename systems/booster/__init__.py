"""A CO2 booster supermarket whose set points follow the electricity price."""

from thermoflow.systems.booster.optimum import cheapest_day
from thermoflow.systems.booster.plant import build
from thermoflow.systems.booster.strategies import STRATEGIES, run

__all__ = ["STRATEGIES", "build", "cheapest_day", "run"]
