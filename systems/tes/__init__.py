"""An R404A cycle backed by a PCM tank, scheduled against the price of electricity."""

from thermoflow.systems.tes.comparison import limits_beside_paper, tank_study
from thermoflow.systems.tes.planned import with_decisions
from thermoflow.systems.tes.plant import build
from thermoflow.systems.tes.strategies import STRATEGIES, run, run_plant, shipped_day
from thermoflow.systems.tes.tour import tour
from thermoflow.systems.tes.year import size_tank

__all__ = [
    "STRATEGIES",
    "build",
    "limits_beside_paper",
    "run",
    "run_plant",
    "shipped_day",
    "size_tank",
    "tank_study",
    "tour",
    "with_decisions",
]
