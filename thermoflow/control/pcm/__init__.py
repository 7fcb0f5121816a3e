"""Control and scheduling of a plant with a cold store."""

from thermoflow.control.pcm.closed_loop import power_decoupling, with_power_control
from thermoflow.control.pcm.estimator import BalanceEstimator, KalmanEstimator
from thermoflow.control.pcm.power_control import PowerControl
from thermoflow.control.pcm.problem import Costs, Store
from thermoflow.control.pcm.schedule import Schedule, schedule
from thermoflow.control.pcm.scheduler import Planning, Scheduler
from thermoflow.control.pcm.supervisor import Sensing
from thermoflow.data.forecast import Forecast
from thermoflow.reduction.pcm.limits import Envelope
from thermoflow.reduction.pcm.roles import MODES, Roles
from thermoflow.reduction.power_map import Operation, PowerMap

__all__ = [
    "MODES",
    "BalanceEstimator",
    "Costs",
    "Envelope",
    "Forecast",
    "KalmanEstimator",
    "Operation",
    "Planning",
    "PowerControl",
    "PowerMap",
    "Roles",
    "Schedule",
    "Scheduler",
    "Sensing",
    "Store",
    "power_decoupling",
    "schedule",
    "with_power_control",
]
