"""The plant's numbers, each marked as published, calibrated or assumed.

"The paper" is Shafiei, Stoustrup and Rasmussen, "A supervisory control approach in economic MPC design for
refrigeration systems". The cases are from Shafiei et al., Energies 2013.
"""

from __future__ import annotations

from dataclasses import dataclass

ZERO_CELSIUS = 273.15
T_INDOOR = ZERO_CELSIUS + 25  # assumed


@dataclass(frozen=True)
class CaseRating:
    """One display case, in SI."""

    UA_load: float
    UA_food: float
    C_air: float
    C_food: float
    KvA: float


@dataclass(frozen=True)
class TemperatureLevel:
    """One temperature level: its cases, and the rack that serves them."""

    name: str
    title: str
    cases: tuple[CaseRating, ...]
    T_min: float
    T_max: float
    p_fixed: float
    p_min: float
    p_max: float
    ramp: float
    opening_low: float
    opening_high: float

    @property
    def T_middle(self) -> float:
        return (self.T_min + self.T_max) / 2

    def load(self, case: CaseRating) -> float:
        """The heat that a case takes from the shop, in the middle of its range."""
        return case.UA_load * (T_INDOOR - self.T_middle)


FRIDGES = TemperatureLevel(
    "mt",
    "Fridge",
    cases=(  # published
        CaseRating(41.9, 72.9, 1.9e5, 4.6e5, 2.33e-6),
        CaseRating(56.3, 82.6, 4.8e5, 88.6e5, 2.27e-6),
        CaseRating(57.5, 118.5, 2.7e5, 2.8e5, 2.71e-6),
        CaseRating(32.2, 230.5, 4.1e5, 2.7e5, 0.86e-6),
        CaseRating(36.1, 158.9, 6.3e5, 1.5e5, 2.38e-6),
        CaseRating(58.2, 75.3, 1.7e5, 6.5e5, 2.33e-6),
        CaseRating(24.1, 150.2, 4.6e5, 60e5, 0.70e-6),
    ),
    T_min=ZERO_CELSIUS + 1,  # published
    T_max=ZERO_CELSIUS + 4,  # published
    p_fixed=26e5,  # assumed
    p_min=20e5,  # assumed
    p_max=34e5,  # published
    ramp=0.05e5 / 60,  # assumed
    opening_low=0.9,  # published
    opening_high=0.95,  # published
)

FREEZERS = TemperatureLevel(
    "lt",
    "Freezer",
    cases=(  # UA_load and C_air are published, at second hand; the rest is assumed
        CaseRating(23.0, 100.0, 1.7e5, 4e5, 0.9e-6),
        CaseRating(28.0, 100.0, 1.9e5, 4e5, 1.1e-6),
        CaseRating(4.0, 25.0, 0.7e5, 1e5, 0.2e-6),
        CaseRating(17.0, 100.0, 7.7e5, 4e5, 0.7e-6),
    ),
    T_min=ZERO_CELSIUS - 24,  # assumed
    T_max=ZERO_CELSIUS - 18,  # assumed
    p_fixed=12e5,  # assumed
    p_min=9e5,  # assumed
    p_max=15e5,  # published
    ramp=0.025e5 / 60,  # assumed
    opening_low=0.85,  # published
    opening_high=0.95,  # published
)

# Calibrated: c0 to the paper's 95.1 kWh under `thermostat`, and the coils to its 76 kWh under `pi`.
EFFICIENCY_C0 = 0.69
COIL_DIFFERENCE = 6.85  # K: a fully wetted coil takes its case's load at this difference to the air

# All assumed.
EFFICIENCY_C1, EFFICIENCY_C2, ETA_ME = 0.05, -0.02, 0.9
P_RECEIVER = 38e5
P_CONDENSING_MIN = 45e5
CASE_LOOP_TIME = 150.0  # s: the time constant that each case's PI is tuned for

# 15 May: Nord Pool's DK1 prices of 2018 in EUR/MWh, and Copenhagen's typical year (ASHRAE IWEC) in degC.
# fmt: off
PRICES = (
    32.36, 30.24, 28.85, 28.02, 30.01, 32.58, 41.01, 54.6, 58.6, 54.55, 51.2, 48.9,
    46.5, 44.27, 41.07, 40.5, 39.91, 41.07, 47.9, 50.0, 49.96, 47.08, 46.33, 40.27,
)
OUTDOOR_AT_HOURS_END = (
    6.0, 6.2, 6.4, 6.6, 6.9, 7.1, 7.4, 8.2, 8.9, 9.7, 10.2, 10.7,
    11.2, 11.0, 10.7, 10.5, 10.2, 9.9, 9.6, 9.1, 8.5, 8.0, 7.4, 6.7,
)
# fmt: on
