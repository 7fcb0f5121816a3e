"""Properties from a fluid's samples. Every formula here works on NumPy arrays and on CasADi scalars."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from thermoflow.cache import Arrays
from thermoflow.errors import InputError
from thermoflow.media.elementwise import clip, exp, log, maximum, soft_floor, soft_log, where
from thermoflow.media.medium import ARGUMENTS
from thermoflow.media.splines import Axis, Position, Surface, fit

Limits = list[tuple[Any, Any]]

# How far ln p may run past a table. Straight-line extrapolation keeps T and v positive within these.
_REACH_BELOW, _REACH_ABOVE = 3.0, 0.5
_NO_LATENT_HEAT = 300.0  # J/kg; bubble and dew lines closer than this count as one line


def _no_transport(name: str) -> Arrays:
    raise InputError(f"These tables were made without a source for {name}. Use those of a tf.Fluid.")


class Tables:
    def __init__(self, samples: Arrays, transport: Callable[[str], Arrays] = _no_transport) -> None:
        """`transport` gives the samples of "mu", "k" or "sigma", and is called only if they are asked for."""
        self.samples = samples
        self._transport = cache(transport)
        self.constants = {name: float(value) for name, value in samples.items() if value.ndim == 0}
        self._p_range = self.constants["p_min"], self.constants["p_max"]
        self._T_range = self.constants["T_min"], self.constants["T_max"]

    def limits(self, name: str, *arguments: Any) -> Limits:
        """The valid interval of each argument of a property."""
        raise NotImplementedError


class SinglePhaseTables(Tables):
    """Surfaces over (p, h) and (p, T). A gas is tabulated as p v, which is nearly independent of p."""

    def __init__(self, samples: Arrays, transport: Callable[[str], Arrays] = _no_transport) -> None:
        super().__init__(samples, transport)
        p = samples["p"]
        self._p_axis, self._h_axis, self._T_axis = Axis(p), Axis(samples["h_knots"]), Axis(samples["T_knots"])
        self._h_limits = Axis(p, fit(p, samples["h_limits"]))
        self._T, self._v = (Surface(fit(p, samples[name]), samples["h_knots"]) for name in ("T", "v"))
        self._cp = Surface(fit(p, samples["cp"], True), samples["h_knots"], True)
        self._h = Surface(fit(p, samples["h"]), samples["T_knots"])
        self._reach = 0.5 * self._T_range[0] * float(samples["cp"].min())
        self._logarithm = cache(
            lambda name: Surface(fit(p, self._transport(name)["values"], True), samples["h_knots"], True)
        )

    def _bounded(self, p: Any) -> Any:
        low, high = self._p_range
        return -soft_floor(-soft_floor(p, low, 0.9 * low or high), -high, high)

    def _locate(self, p: Any, h: Any) -> tuple[Position, Position]:
        h = soft_floor(h, float(self._h_axis.knots[0]), self._reach)
        return self._p_axis(self._bounded(p))[0], self._h_axis(h)[0]

    def T(self, p: Any, h: Any) -> Any:
        return self._T(*self._locate(p, h))

    def rho(self, p: Any, h: Any) -> Any:
        if self.constants["is_gas"]:
            return self._bounded(p) / self._v(*self._locate(p, h))
        h = -soft_floor(-h, -float(self._h_axis.knots[-1]), self._reach)
        return 1 / self._v(*self._locate(p, h))

    def cp(self, p: Any, h: Any) -> Any:
        return self._cp(*self._locate(p, h))

    def mu(self, p: Any, h: Any) -> Any:
        return exp(self._logarithm("mu")(*self._locate(p, h)))

    def k(self, p: Any, h: Any) -> Any:
        return exp(self._logarithm("k")(*self._locate(p, h)))

    def h(self, p: Any, T: Any) -> Any:
        return self._h(self._p_axis(self._bounded(p))[0], self._T_axis(T)[0])

    def limits(self, name: str, *arguments: Any) -> Limits:
        if name == "h":
            return [self._p_range, self._T_range]
        low, high = self._h_limits(arguments[0])[1]
        return [self._p_range, (low, high)]


class TwoPhaseTables(Tables):
    """Surfaces over ln p and a coordinate that follows the saturation lines.

    The coordinate is -1 at the cold edge, 0 on the bubble line, 1 on the dew line and 2 at the hot edge, and
    linear in h (or T, or s) between them. The kinks of the properties thus lie on cell borders.
    """

    def __init__(self, samples: Arrays, transport: Callable[[str], Arrays] = _no_transport) -> None:
        super().__init__(samples, transport)
        self._x = samples["ln_p"]
        self._y_axis, self._inverse_axis = Axis(samples["y"]), Axis(samples["y_inverse"])
        self._bubble = int(np.searchsorted(samples["y"], 0))
        self._dew = int(np.searchsorted(samples["y"], 1))
        self._reach = 0.4 * float(samples["T"][0, 0] * np.exp(samples["ln_cp"][:, 0].min()))
        self._lines, self._surface = cache(self._make_lines), cache(self._make_surface)
        self._pressure_curve = cache(self._make_pressure_curve)

    def _fit(self, name: str, y: np.ndarray) -> np.ndarray:
        values = self.samples[name] if name in self.samples else self._transport(name[3:])["values"]
        coefficients = fit(self._x, values, flat_ends=name.startswith("ln_"))
        # Below the lowest pressure the liquid moves with the bubble line, lest that cross the cold edge.
        bubble = np.searchsorted(y, 0)
        coefficients[0, 1, :bubble] = coefficients[0, 1, bubble]
        return coefficients

    def _make_lines(self, name: str) -> Axis:
        return Axis(self._x, self._fit(name, self._y_axis.knots)[:, :, [0, self._bubble, self._dew, -1]])

    def _make_surface(self, name: str) -> Surface:
        y = (self._inverse_axis if name.startswith("h_from") else self._y_axis).knots
        return Surface(self._fit(name, y), y, flat_ends=name.startswith("ln_"))

    def _make_pressure_curve(self, column: int) -> Axis:
        T = self.samples["T"][:, column]
        rising = np.r_[True, T[1:] > np.maximum.accumulate(T)[:-1]]
        return Axis(T[rising], fit(T[rising], self._x[rising, None]))

    def _at(self, name: str, p: Any) -> tuple[Position, list[Any]]:
        """Where p lies, and a quantity at the cold edge, on the bubble and dew lines, and at the hot edge."""
        return self._lines(name)(soft_log(p, *self._p_range, _REACH_BELOW, _REACH_ABOVE))

    def _from_h(self, name: str, p: Any, h: Any) -> Any:
        x, lines = self._at("h", p)
        y = _coordinate(soft_floor(h, lines[0], self._reach), *lines)
        return self._surface(name)(x, self._y_axis(y)[0])

    def _to_h(self, name: str, x: Position, y: Any) -> Any:
        return self._surface(f"h_from_{name}")(x, self._inverse_axis(y)[0])

    def T(self, p: Any, h: Any) -> Any:
        return self._from_h("T", p, h)

    def rho(self, p: Any, h: Any) -> Any:
        return 1 / self._from_h("v", p, h)

    def cp(self, p: Any, h: Any) -> Any:
        return exp(self._from_h("ln_cp", p, h))

    def s(self, p: Any, h: Any) -> Any:
        return self._from_h("s", p, h)

    def quality(self, p: Any, h: Any) -> Any:
        _, bubble, dew, _ = self._at("h", p)[1]
        return (h - bubble) / (dew - bubble)

    def h(self, p: Any, T: Any) -> Any:
        x, lines = self._at("T", p)
        return self._to_h("T", x, _coordinate(T, *lines))

    def h_ps(self, p: Any, s: Any) -> Any:
        x, lines = self._at("s", p)
        return self._to_h("s", x, _coordinate(s, *lines))

    def _one_phase(self, p: Any, T: Any, vapour: bool) -> Any:
        # Past saturation, follow the other phase's curve, moved and scaled to join with the same slope.
        # Above the critical pressure the two are one curve, so the result is then the true enthalpy.
        x, (cold, bubble, dew, hot) = self._at("T", p)
        excess = T - (dew if vapour else bubble)
        below = excess < 0
        h = self._to_h("T", x, where(below, excess / (bubble - cold), 1 + excess / (hot - dew)))
        _, h_bubble, h_dew, _ = self._at("h", p)[1]
        _, ln_cp_bubble, ln_cp_dew, _ = self._at("ln_cp", p)[1]
        latent = (h_dew - h_bubble) ** 2
        ratio = exp((ln_cp_dew - ln_cp_bubble) * latent / (latent + _NO_LATENT_HEAT**2))
        if vapour:
            return where(below, h_dew + (h - h_bubble) * ratio, h)
        return where(below, h, h_bubble + (h - h_dew) / ratio)

    def h_vapour(self, p: Any, T: Any) -> Any:
        return self._one_phase(p, T, vapour=True)

    def h_liquid(self, p: Any, T: Any) -> Any:
        return self._one_phase(p, T, vapour=False)

    def T_bubble(self, p: Any) -> Any:
        return self._at("T", p)[1][1]

    def T_dew(self, p: Any) -> Any:
        return self._at("T", p)[1][2]

    def h_bubble(self, p: Any) -> Any:
        return self._at("h", p)[1][1]

    def h_dew(self, p: Any) -> Any:
        return self._at("h", p)[1][2]

    def rho_bubble(self, p: Any) -> Any:
        return 1 / self._at("v", p)[1][1]

    def rho_dew(self, p: Any) -> Any:
        return 1 / self._at("v", p)[1][2]

    def cp_bubble(self, p: Any) -> Any:
        return exp(self._at("ln_cp", p)[1][1])

    def cp_dew(self, p: Any) -> Any:
        return exp(self._at("ln_cp", p)[1][2])

    def mu(self, p: Any, h: Any) -> Any:
        return exp(self._from_h("ln_mu", p, h))

    def mu_bubble(self, p: Any) -> Any:
        return exp(self._at("ln_mu", p)[1][1])

    def mu_dew(self, p: Any) -> Any:
        return exp(self._at("ln_mu", p)[1][2])

    def k(self, p: Any, h: Any) -> Any:
        return exp(self._from_h("ln_k", p, h))

    def k_bubble(self, p: Any) -> Any:
        return exp(self._at("ln_k", p)[1][1])

    def k_dew(self, p: Any) -> Any:
        return exp(self._at("ln_k", p)[1][2])

    @cached_property
    def _tension(self) -> Axis:
        return Axis(self._x, fit(self._x, self._transport("sigma")["values"][:, None], flat_ends=True))

    def sigma(self, p: Any) -> Any:
        return maximum(self._tension(log(clip(p, *self._p_range)))[1][0], 0.0)

    def _pressure(self, column: int, T: Any) -> Any:
        ln_p = self._pressure_curve(column)(T)[1][0]
        ln_p = soft_floor(ln_p, float(self._x[0]), 10.0)
        return exp(-soft_floor(-ln_p, -float(self._x[-1]), 2.0))

    def p_bubble(self, T: Any) -> Any:
        return self._pressure(self._bubble, T)

    def p_dew(self, T: Any) -> Any:
        return self._pressure(self._dew, T)

    @cached_property
    def _limit_curves(self) -> dict[str, Axis]:
        return {name: Axis(self._x, fit(self._x, self.samples[f"{name}_limits"])) for name in ("h", "s")}

    def limits(self, name: str, *arguments: Any) -> Limits:
        symbols = ARGUMENTS[name]
        if symbols == ("T",):
            T = self.samples["T"][:, self._dew if name == "p_dew" else self._bubble]
            return [(float(T[0]), float(T[-1]))]
        if symbols == ("p",):
            return [self._p_range]
        if symbols[1] == "T":
            return [self._p_range, self._T_range]
        low, high = self._limit_curves[symbols[1]](log(clip(arguments[0], *self._p_range)))[1]
        return [self._p_range, (low, high)]


def _coordinate(value: Any, cold: Any, bubble: Any, dew: Any, hot: Any) -> Any:
    liquid, vapour = value < bubble, value >= dew
    span = where(liquid, bubble - cold, where(vapour, hot - dew, dew - bubble))
    past_dew = where(liquid, 0.0, vapour)
    return past_dew + (value - where(past_dew, dew, bubble)) / span
