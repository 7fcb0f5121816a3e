"""The benchmark's refrigerant, and how a real fluid takes its place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy

import thermoflow as tf

BAR = 1e5


class LarsenR134a(tf.Medium):
    """The polynomial fits of Larsen et al. (2007) for saturated R134a. They hold near 1 to 2 bar.

    Only the latent heat is fitted, so enthalpies count from the bubble line.
    """

    name = "benchmark"
    two_phase = True
    p_nominal, h_nominal = 1.5 * BAR, 2e5

    def _property(self, name: str, *arguments: Any) -> Any:
        raise tf.ModelError(
            f"The benchmark's fits describe saturated vapour only, and give no {name}. "
            "For this part, build the supermarket with a real fluid, such as fluid='R134a'."
        )

    def T_dew(self, p: Any) -> Any:
        return _fit(p, [-4.3544, 29.2240, -51.2005 + 273.15], "K")

    def h_bubble(self, p: Any) -> Any:
        return 0 * p

    def h_dew(self, p: Any) -> Any:
        return 1e5 * _fit(p, [0.0217, -0.1704, 2.2988], "J/kg")

    def rho_dew(self, p: Any) -> Any:
        return _fit(p, [4.6073, 0.3798], "kg/m3")

    def drho_dp_dew(self, p: Any) -> Any:
        """A fit of its own, not the slope of `rho_dew`."""
        return _fit(p, [-0.0329, 0.2161, -0.4742, 5.4817], "kg/(m3*Pa)") / BAR

    def compression_work(self, p: Any) -> Any:
        """Electric work per cubic metre drawn."""
        return 1e5 * _fit(p, [0.0265, -0.4346, 2.4923, 1.2189], "J/m3")


BENCHMARK = LarsenR134a()


def _fit(p: Any, coefficients: Sequence[float], unit: str) -> Any:
    """A polynomial in bar, highest power first."""
    is_symbolic = isinstance(p, sympy.Expr)
    bars, value = p / (tf.quantity(BAR, "Pa") if is_symbolic else BAR), 0.0
    for coefficient in coefficients:
        value = value * bars + coefficient
    return value * tf.quantity(1, unit) if is_symbolic else value


class Equivalent:
    """The benchmark's figures for another fluid, at the same dew temperatures and the same cooling."""

    def __init__(self, fluid: str | tf.Medium) -> None:
        self.medium = medium = BENCHMARK if fluid == BENCHMARK.name else tf.Fluid(fluid)
        if not medium.two_phase:
            raise tf.InputError(f"{medium.name} does not boil. Choose a refrigerant, such as R134a.")
        theirs, ours = 1.5 * BAR, self.pressure(1.5 * BAR)
        self.mass = float(BENCHMARK.h_dew(theirs) / (medium.h_dew(ours) - medium.h_bubble(ours)))
        """Kilograms of this fluid that take up as much heat as one of the benchmark's."""
        self.volume = float(self.mass * BENCHMARK.rho_dew(theirs) / medium.rho_dew(ours))
        """The same for cubic metres of vapour."""
        self.bar = self.pressure(2 * BAR) - self.pressure(BAR)
        """The change of pressure that stands for one bar."""

    def pressure(self, p: float) -> float:
        return p if isinstance(self.medium, LarsenR134a) else float(self.medium.p_dew(BENCHMARK.T_dew(p)))
