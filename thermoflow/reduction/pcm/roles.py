"""Which part of a plant with a cold store does what."""

from __future__ import annotations

from dataclasses import dataclass

from thermoflow.errors import InputError

MODES = {
    1: "Cool and charge",
    2: "Cool",
    3: "Cool and discharge",
    4: "Discharge",
    5: "Charge",
    6: "Charge and discharge",
    7: "Cool, charge and discharge",
    8: "Stand by",
}
"""The operating modes, as Bejarano et al. number them."""

_MODE_OF_POWERS = {"dc-": 1, "d--": 2, "d-s": 3, "--s": 4, "-c-": 5, "-cs": 6, "dcs": 7, "---": 8}


def mode_of(direct: float, charge: float, discharge: float) -> int:
    """The mode in which these powers, and no others, are above zero."""
    powers = zip("dcs", (direct, charge, discharge), strict=True)
    return _MODE_OF_POWERS["".join(letter if power > 0 else "-" for letter, power in powers)]


@dataclass(frozen=True)
class Roles:
    """The names and ranges of a plant whose compressor feeds an evaporator and a store, each by a valve.

    The valves have `opening`, `m_flow` and `capacity`, and the store the outputs of a PCMTank. The defaults
    are those of the shipped `tes` plant.
    """

    valve: str = "valve"
    store_valve: str = "tank_valve"
    store: str = "tank"
    speed: str = "compressor.speed"
    pump_flow: str = "tank_pump.setpoint"
    direct: str = "Q_evap"
    power: str = "power"
    superheat: str = "superheat"
    demand: str = "demand"
    outdoor: str = "T_outdoor"
    opening_range: tuple[float, float] = (0.1, 0.9)
    speed_range: tuple[float, float] = (30.0, 50.0)
    pump_range: tuple[float, float] = (0.05, 0.44)
    least_superheat: float = 2.0
    superheat_margin: float = 0.5
    """The controller aims this far above `least_superheat`."""

    def __post_init__(self) -> None:
        for name in ("opening_range", "speed_range", "pump_range"):
            limits = getattr(self, name)
            if len(limits) != 2 or not 0 < limits[0] < limits[1]:
                raise InputError(f"{name} takes a lower and a higher positive limit, got {limits}.")
        if self.least_superheat <= 0 or self.superheat_margin < 0:
            raise InputError("least_superheat must be positive, and superheat_margin not negative.")

    @property
    def superheat_setpoint(self) -> float:
        return self.least_superheat + self.superheat_margin

    @property
    def powers(self) -> tuple[str, str, str]:
        """The names of the direct, the charging and the discharging power."""
        return self.direct, f"{self.store}.Q_charge", f"{self.store}.Q_discharge"

    def actuators(self, opening: float, store_opening: float, speed: float, pump: float) -> dict[str, float]:
        """The plant's four inputs, by name."""
        openings = {f"{self.valve}.opening": opening, f"{self.store_valve}.opening": store_opening}
        return openings | {self.speed: speed, self.pump_flow: pump}
