"""A compressor given by its maker's data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import sympy

import thermoflow as tf
from thermoflow.components.compressors import _catalogue_files as files
from thermoflow.components.compressors import _compressor_data as data
from thermoflow.components.compressors._compression import isentropic_lift
from thermoflow.components.compressors._compressor_data import LEAST_LIFT, ZERO, polynomial, with_speed
from thermoflow.components.compressors._envelope import KEPT, MARGIN, margin
from thermoflow.components.compressors.compressor_base import CompressorBase, command_of

if TYPE_CHECKING:
    import pandas as pd

_KELVIN = tf.quantity(1, "delta_K")
_HERTZ = tf.quantity(1, "Hz")
_SLACK = 0.05  # K past the envelope that rounding may account for


class CatalogueCompressor(CompressorBase):
    """Mass flow and power are cubics in the suction and discharge dew points, as in AHRI 540 and EN 12900.

    Another suction state than the rated one moves the flow by `density_share` of the change in density, and
    the power with the flow and the isentropic work (Rice et al., as given in the manual of ACHP). Both grow
    in proportion to `speed`, and are zero at rest. Outside the envelope the result gets a note. The
    efficiencies are then those of a point on its edge, but the volumetric one loses `leak_slope` for each
    further unit of pressure ratio. Build one with `from_file`, `from_table` or `from_coefficients`.

    >>> from thermoflow.systems import basic_cycle
    >>> scroll = CatalogueCompressor.from_coefficients(
    ...     "R134a", standard="EN 12900", superheat=5, T_evap=("-20 degC", "10 degC"), T_cond=(298, 333),
    ...     m_flow=[0.012, 4e-4, -2e-5, 5e-6, 0, 0, 0, 0, 0, 0], power=[120, 3, 7, 0, 0, 0, 0, 0, 0, 0],
    ... )
    >>> point = tf.steady(basic_cycle("R134a", loads=[1e3]).replace("compressor", scroll))
    >>> round(point["compressor.power"]), round(point["compressor.speed"], 1)
    (331, 44.8)
    """

    envelope = tf.Setting(
        ((233.15, 293.15), (283.15, 293.15), (283.15, 333.15), (233.15, 333.15)),
        doc="the corners (evaporating, condensing) of a convex outline, anticlockwise",
    )
    rated_by = tf.Setting(
        "superheat", choices=("superheat", "T_suction"), doc="how the catalogue fixes the suction gas"
    )
    flow_map = tf.Parameter(None, "kg/s", size=10, doc="coefficients for temperatures in degC")
    power_map = tf.Parameter(None, "W", size=10, doc="coefficients for temperatures in degC")
    rated_superheat = tf.Parameter(10.0, "delta_K", min=0, doc="of the catalogue; often 10 K or 20 degF")
    rated_T_suction = tf.Parameter(
        293.15, "K", positive=True, doc="of the catalogue; often 20 degC or 65 degF"
    )
    rated_speed = tf.Parameter(50.0, "Hz", positive=True, doc="the `speed` at which the catalogue holds")
    scale = tf.Parameter(1.0, "1", positive=True, doc="a larger machine, or several in parallel")
    density_share = tf.Parameter(
        0.75, "1", min=0, max=1, doc="how much of a change in suction density reaches the flow"
    )
    leak_slope = tf.Parameter(
        0.03, "1", min=0, doc="filling lost per unit of pressure ratio beyond the envelope"
    )
    shell_loss = tf.Parameter(0.0, "1", min=0, max=1, doc="the share of the power that misses the gas")
    speed = tf.Input("Hz", 50.0, min=0, nominal=50, doc="turns of the shaft a second; 0 stops it")
    eta_is = tf.Output("1", doc="isentropic work over electric power")
    T_evap = tf.Output("K", doc="suction dew point")
    T_cond = tf.Output("K", doc="discharge dew point")
    envelope_margin = MARGIN
    T_discharge = tf.Output("K", doc="of the gas that leaves")

    def equations(self) -> Iterator[Any]:
        fluid, p_in, h_in = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        evaporating, condensing, is_inside = self._nearest_rated()
        celsius = (evaporating - ZERO) / _KELVIN, (condensing - ZERO) / _KELVIN
        rated_flow, rated_power, rated_speed = self._catalogue(*celsius)
        p_rated, p_rated_out = fluid.p_dew(evaporating), fluid.p_dew(condensing)
        h_rated = self._rated_gas(p_rated, evaporating)
        rated_lift = isentropic_lift(fluid, p_rated, h_rated, p_rated_out)
        as_rated = fluid.rho(p_in, self._rated_gas(p_in, self.T_evap))
        density = as_rated + self.density_share * (fluid.rho(p_in, h_in) - as_rated)
        lift = isentropic_lift(fluid, p_in, h_in, self.outlet.p)
        work = tf.smooth_max(lift, 0, 100) / self.eta_is
        further = self.outlet.p / p_in - p_rated_out / p_rated
        filling = tf.smooth_max(1 - self.leak_slope * further, 0, 0.02)
        size = self.scale * self.speed / rated_speed

        yield from super().equations()
        yield tf.Eq(self.T_evap, fluid.T_dew(p_in))
        yield tf.Eq(self.T_cond, fluid.T_dew(self.outlet.p))
        yield tf.Eq(self.eta_is, rated_flow * rated_lift / rated_power)
        yield tf.Eq(self.m_flow, size * rated_flow * filling * density / fluid.rho(p_rated, h_rated))
        yield tf.Eq(self.power, self.m_flow * work)
        yield tf.Eq(self.heat_loss, self.shell_loss * self.power)
        yield tf.Eq(self.outlet.h_out, h_in + (1 - self.shell_loss) * work)
        yield tf.Eq(self.T_discharge, fluid.T(self.outlet.p, self.outlet.h_out))
        yield tf.Expect(is_inside | (self.speed <= 0), self._warning())
        yield tf.Eq(self.envelope_margin, margin(self.envelope, self))

    def kept(self) -> dict[str, tuple[Any, Any]]:
        return KEPT

    def _catalogue(self, evaporating: Any, condensing: Any) -> tuple[Any, Any, Any]:
        """The rated flow and power at these dew points in degC, and the speed at which they hold."""
        flow, power = (polynomial(own, evaporating, condensing) for own in (self.flow_map, self.power_map))
        return flow, power, self.rated_speed

    def _rated_gas(self, p: Any, T_dew: Any) -> Any:
        if self.rated_by == "superheat":
            return self.inlet.fluid.h_vapour(p, T_dew + self.rated_superheat)
        return self.inlet.fluid.h_vapour(p, sympy.Max(self.rated_T_suction, T_dew, evaluate=False))

    def _nearest_rated(self) -> tuple[Any, Any, Any]:
        """The dew points moved into the envelope, and the condition that they lay in it."""
        coldest, warmest = (extreme(x for x, _ in self.envelope) for extreme in (min, max))
        evaporating = tf.clamp(self.T_evap, coldest, warmest)
        floors, ceilings = [evaporating + LEAST_LIFT], list[Any]()
        for (x0, y0), (x1, y1) in zip(self.envelope, (*self.envelope[1:], self.envelope[0]), strict=True):
            if x1 != x0:
                (floors if x1 > x0 else ceilings).append(y0 + (y1 - y0) / (x1 - x0) * (evaporating - x0))
        below = sympy.Min(self.T_cond, *ceilings, evaluate=False)
        condensing = sympy.Max(below, *floors, evaluate=False)
        distance = (evaporating - self.T_evap) ** 2 + (condensing - self.T_cond) ** 2
        return evaporating, condensing, sympy.Le(distance, _SLACK**2, evaluate=False)

    def _warning(self) -> str:
        evaporating, condensing = (
            f"{min(axis) - ZERO:.3g} to {max(axis) - ZERO:.3g} degC"
            for axis in zip(*self.envelope, strict=True)
        )
        return (
            f"it runs outside its envelope, which lies within {evaporating} evaporating and {condensing} "
            "condensing, so flow and power are extrapolated"
        )

    def in_place_of(self, old: tf.Component) -> Self:
        """Take over the old compressor's given speed, or follow the flow if that had no speed to set."""
        if self.follows_flow or not command_of(old):
            return self.driven_by(self.command, follows_flow=True)
        new = super().in_place_of(old)
        is_as_rated = self.given.get("speed", self.rated_speed) == self.rated_speed
        if "speed" in old.given and command_of(new) == "speed" and is_as_rated:
            new.given["speed"] = old.given["speed"]
        return new

    @classmethod
    def from_coefficients(
        cls,
        fluid: Any,
        *,
        standard: str,
        power: Sequence[float],
        m_flow: Sequence[float] | None = None,
        capacity: Sequence[float] | None = None,
        units: Mapping[str, str] | None = None,
        **rating: Any,
    ) -> Self:
        """From ten coefficients for the power, and ten for the mass flow or the capacity.

        "AHRI 540" means degF, W, lb/h and Btu/h, and "EN 12900" degC, W and kg/s, unless `units` says
        otherwise, as in {"power": "kW"}. The rating is `superheat` or `T_suction`, `subcooling` (for a
        capacity), and the envelope: `T_evap=(low, high)` with `T_cond=(low, high)`, or `envelope=[corners]`.
        Thirty coefficients each, in Danfoss's order, give a `VariableSpeedCompressor`, for the speeds in
        `speed_range=(low, high)`. Further keywords set parameters.
        """
        given = {"power": power, "m_flow": m_flow, "capacity": capacity}
        sets, envelope = {name: c for name, c in given.items() if c is not None}, _envelope(rating)
        speeds = data.speeds_from(rating.get("speed_range"))
        points = data.from_coefficients(sets, standard, units, envelope, speeds=speeds)
        return cls._rated(points, envelope, fluid, **rating)

    @classmethod
    def from_table(
        cls,
        table: pd.DataFrame,
        fluid: Any,
        *,
        columns: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        **rating: Any,
    ) -> Self:
        """From rated points, one a row, whose outline is the envelope unless another is given.

        `columns` and `units` are by T_evap, T_cond, power, m_flow or capacity, and speed, where the headers
        do not tell. The rating is as for `from_coefficients`. Several speeds give a variable speed.
        """
        envelope = _envelope(rating)
        return cls._rated(files.from_frame(table, columns, units), envelope, fluid, **rating)

    @classmethod
    def from_file(
        cls,
        path: str | Path,
        fluid: Any,
        *,
        standard: str | None = None,
        columns: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        **rating: Any,
    ) -> Self:
        """From a file of coefficients (see `from_coefficients`) or of rated points (see `from_table`)."""
        envelope = _envelope(rating)
        speeds = data.speeds_from(rating.get("speed_range"))
        points = files.from_file(
            path, standard, columns, units, envelope, speeds, sheet=sheet, decimal=decimal
        )
        return cls._rated(points, envelope, fluid, **rating)

    @classmethod
    def _rated(
        cls,
        points: data.RatedPoints,
        envelope: Any,
        fluid: Any,
        superheat: Any = None,
        T_suction: Any = None,
        subcooling: Any = 0.0,
        **values: Any,
    ) -> Self:
        envelope = envelope or points.envelope()
        rated = data.rated_parameters(points, fluid, superheat, T_suction, subcooling)
        kind: Any = cls
        if (speeds := points.values.get("speed")) is not None:
            kind = VariableSpeedCompressor if cls is CatalogueCompressor else cls
            low, high = data.speeds_from(values.get("speed_range")) or (speeds.min(), speeds.max())
            values["speed_range"] = float(low), float(high)
            if not low <= 50 <= high:
                values.setdefault("rated_speed", float(high))
        if issubclass(kind, VariableSpeedCompressor) != (speeds is not None):
            count = "one speed" if speeds is None else "several speeds"
            raise tf.InputError(f"{points.source} rates {count}. Build it with CatalogueCompressor itself.")
        if "rated_speed" in values and not values.get("follows_flow") and values.get("command") != "capacity":
            values.setdefault("speed", values["rated_speed"])
        return kind(envelope=envelope, **rated, **values)


class VariableSpeedCompressor(CatalogueCompressor):
    """A `CatalogueCompressor` whose catalogue covers several speeds: flow and power are quadratic in `speed`.

    Outside `speed_range` the result gets a note, and both are in proportion to the speed, with the
    efficiencies of the range's end. The constructors of `CatalogueCompressor` give one for such data.

    >>> import pandas as pd
    >>> rows = [(e, c, n, 0.2 * n * (1 + e / 30), 6 * n + n * n / 50) for e in (-10, 0, 10) for c in (30, 40)
    ...         for n in (30, 60, 90)]
    >>> names = ["t_evap [degC]", "t_cond [degC]", "speed [Hz]", "mass flow [g/s]", "power [W]"]
    >>> scroll = CatalogueCompressor.from_table(pd.DataFrame(rows, columns=names), "R134a", superheat=5)
    >>> type(scroll).__name__, scroll.speed_range
    ('VariableSpeedCompressor', (30.0, 90.0))
    """

    speed_range = tf.Setting((25.0, 100.0), doc="the lowest and the highest speed of the catalogue, in Hz")
    flow_map = tf.Parameter(None, "kg/s", size=30, doc="ten for each of 1, n and n², with n in Hz")
    power_map = tf.Parameter(None, "W", size=30, doc="ten for each of 1, n and n², with n in Hz")

    def _catalogue(self, evaporating: Any, condensing: Any) -> tuple[Any, Any, Any]:
        speed = tf.clamp(self.speed / _HERTZ, *self.speed_range)
        flow, power = (
            with_speed(own, evaporating, condensing, speed) for own in (self.flow_map, self.power_map)
        )
        return flow, power, speed * _HERTZ

    def _speed_limits(self) -> Iterator[Any]:
        (low, high), speed = self.speed_range, self.speed / _HERTZ
        yield tf.Expect(
            (speed <= 0) | ((speed >= 0.999 * low) & (speed <= 1.001 * high)),
            f"it runs outside its speeds of {low:.3g} to {high:.3g} rev/s, so its map is extrapolated",
        )


def _envelope(rating: dict[str, Any]) -> Any:
    return data.envelope_from(*(rating.pop(name, None) for name in ("envelope", "T_evap", "T_cond")))
