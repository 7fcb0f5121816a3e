"""Published laws of friction and heat transfer, joined smoothly across their regimes."""

from __future__ import annotations

from typing import Any

import sympy

import thermoflow as tf

_THIRD = sympy.Rational(1, 3)
_GAS_CONSTANT = 8314.46  # J/(kmol K)


def _log(value: Any) -> Any:
    return sympy.log(value, evaluate=False)


def _most(*values: Any) -> Any:
    return sympy.Max(*values, evaluate=False)


def reynolds(flux: Any, diameter: Any, mu: Any) -> Any:
    """Never below 1, so that every law stays finite at a standstill."""
    return sympy.sqrt((flux * diameter / mu) ** 2 + 1, evaluate=False)


def prandtl(fluid: Any, p: Any, h: Any) -> Any:
    return fluid.mu(p, h) * fluid.cp(p, h) / fluid.k(p, h)


def tube_friction(Re: Any, roughness: Any = 0) -> Any:
    """Darcy's factor for any Re, by Churchill (1977). The roughness is relative to the bore."""
    turbulent = (2.457 * _log((7 / Re) ** 0.9 + 0.27 * roughness)) ** 16
    return 8 * ((8 / Re) ** 12 + (turbulent + (37530 / Re) ** 16) ** -1.5) ** sympy.Rational(1, 12)


def tube_nusselt(Re: Any, Pr: Any) -> Any:
    """Gnielinski (1976) from Re 3000, and the laminar 3.66 up to 2300."""
    high = _most(Re, 2300)
    eighth = (0.79 * _log(high) - 1.64) ** -2 / 8
    turbulent = eighth * (high - 1000) * Pr / (1 + 12.7 * sympy.sqrt(eighth) * (Pr ** (2 * _THIRD) - 1))
    return 3.66 + tf.smooth_step((Re - 2300) / 700) * (turbulent - 3.66)


def pressure_gradient(fluid: Any, p: Any, h: Any, flux: Any, bore: Any, roughness: Any = 0) -> Any:
    """Friction in a tube. With two phases it is Mueller-Steinhagen and Heck's (1986)."""

    def alone(h: Any) -> Any:
        mu = fluid.mu(p, h)
        Re = reynolds(flux, bore, mu)
        return tube_friction(Re, roughness / bore) * Re * mu * flux / (2 * fluid.rho(p, h) * bore**2)

    if not fluid.two_phase:
        return alone(h)
    liquid, vapour = alone(sympy.Min(h, fluid.h_bubble(p), evaluate=False)), alone(_most(h, fluid.h_dew(p)))
    x = tf.clamp(fluid.quality(p, h), 0, 1)
    cube_root = (1 - x) / ((1 - x) ** 2 + 1e-6) ** _THIRD  # whose slope stays finite at the dew line
    return (liquid + 2 * (vapour - liquid) * x) * cube_root + vapour * x**3


def _all_liquid(fluid: Any, p: Any, flux: Any, bore: Any) -> tuple[Any, Any, Any]:
    """Re, Pr and the film of Dittus and Boelter, if all the flow were saturated liquid."""
    mu, k = fluid.mu_bubble(p), fluid.k_bubble(p)
    Re, Pr = reynolds(flux, bore, mu), mu * fluid.cp_bubble(p) / k
    return Re, Pr, 0.023 * Re**0.8 * Pr**0.4 * k / bore


def _reduced(fluid: Any, p: Any) -> Any:
    return tf.clamp(p / tf.quantity(fluid.p_critical, "Pa"), 1e-4, 0.95)


def tube_condensing(fluid: Any, p: Any, x: Any, flux: Any, bore: Any) -> Any:
    """Shah (1979)."""
    factor = (1 - x) ** 0.8 + 3.8 * x**0.76 * (1 - x) ** 0.04 / _reduced(fluid, p) ** 0.38
    return _all_liquid(fluid, p, flux, bore)[2] * factor


def pool_boiling(fluid: Any, p: Any, heat_flux: Any) -> Any:
    """Cooper (1984), for a roughness of 1 um."""
    thin = fluid.p_min, fluid.T_max  # an ideal gas, which tells the molar mass
    molar_mass = fluid.rho(thin[0], fluid.h(*thin)) * _GAS_CONSTANT * thin[1] / thin[0]
    reduced, flux = _reduced(fluid, p), sympy.sqrt((heat_flux / tf.quantity(1, "W/m2")) ** 2 + 100)
    film = 55 * reduced**0.12 * (-_log(reduced) / 2.302585) ** -0.55 * molar_mass**-0.5 * flux**0.67
    return film * tf.quantity(1, "W/(m2*K)")


def boiling_in_range(fluid: Any, p: Any, h_in: Any) -> Any:
    """A gas does not boil, and neither does anything above its critical pressure."""
    reduced = p / tf.quantity(fluid.p_critical, "Pa")
    return tf.Expect(
        ((reduced > 0.001) & (reduced < 0.9)) | (reduced > 1) | (h_in > fluid.h_dew(p)),
        "it boils outside 0.001 to 0.9 of the critical pressure, the range of Cooper's correlation",
    )


def tube_boiling(fluid: Any, p: Any, x: Any, flux: Any, bore: Any, heat_flux: Any) -> Any:
    """Liu and Winterton (1991), which has no dry-out."""
    Re, Pr, liquid = _all_liquid(fluid, p, flux, bore)
    enhancement = (1 + x * Pr * (fluid.rho_bubble(p) / fluid.rho_dew(p) - 1)) ** 0.35
    suppression = 1 / (1 + 0.055 * enhancement**0.1 * Re**0.16)
    return sympy.sqrt((enhancement * liquid) ** 2 + (suppression * pool_boiling(fluid, p, heat_flux)) ** 2)


def plate_friction(Re: Any, angle: Any) -> Any:
    """Darcy's factor between chevron plates, by Martin (1996). Its jump at Re 2000 is bridged."""
    turbulent, high = tf.smooth_step((Re - 1800) / 400), _most(Re, 1800)
    straight = (1 - turbulent) * 64 / Re + turbulent * (1.8 * _log(high) / 2.302585 - 1.5) ** -2
    wavy = (1 - turbulent) * (597 / Re + 3.85) + turbulent * 39 / high**0.289
    cos = sympy.cos(angle)
    along = cos / sympy.sqrt(0.18 * sympy.tan(angle) + 0.36 * sympy.sin(angle) + straight / cos)
    return (along + (1 - cos) / sympy.sqrt(3.8 * wavy)) ** -2


def plate_nusselt(Re: Any, Pr: Any, angle: Any) -> Any:
    """Martin (1996), without its correction for the wall's viscosity."""
    return 0.122 * Pr**_THIRD * (plate_friction(Re, angle) * Re**2 * sympy.sin(2 * angle)) ** 0.374


def plate_condensing(fluid: Any, p: Any, x: Any, flux: Any, diameter: Any) -> Any:
    """Yan, Lio and Lin (1999)."""
    Re, Pr, _ = _all_liquid(fluid, p, flux, diameter)
    equivalent = Re * (1 - x + x * sympy.sqrt(fluid.rho_bubble(p) / fluid.rho_dew(p)))
    return 4.118 * equivalent**0.4 * Pr**_THIRD * fluid.k_bubble(p) / diameter


def plain_fins(
    Re: Any, rows: int, pitch: Any, collar: Any, hydraulic: Any, across: Any, along: Any
) -> tuple[Any, Any]:
    """Colburn's j and Fanning's f on staggered tubes, by Wang, Chi and Chang (2000). Re is on the collar."""
    ln, spacing = _log(Re), pitch / collar
    if rows == 1:
        j = 0.108 * Re**-0.29 * (across / along) ** (1.9 - 0.23 * ln) * spacing**-1.084
        j *= (pitch / hydraulic) ** -0.786 * (pitch / across) ** (0.126 * ln - 0.236)
    else:
        j = 0.086 * Re ** (-0.361 - 0.042 * rows / ln + 0.158 * _log(rows * spacing**0.41))
        j *= rows ** (-1.224 - 0.076 * (along / hydraulic) ** 1.42 / ln) * (pitch / across) ** -0.93
        j *= spacing ** (0.058 * rows / ln - 0.083) * (pitch / hydraulic) ** (1.21 * _log(Re / rows) - 5.735)
    f = 0.0267 * Re ** (-0.764 + 0.739 * across / along + 0.177 * spacing - 0.00758 / rows)
    return j, f * (across / along) ** (64.021 / ln - 15.689) * spacing ** (1.696 - 15.695 / ln)


def fin_efficiency(film: Any, conduction: Any, radius: Any, across: Any, along: Any) -> Any:
    """Schmidt (1949), for staggered tubes. `conduction` is the fin's conductivity times its thickness."""
    half, diagonal = across / 2, sympy.sqrt((across / 2) ** 2 + along**2) / 2
    ratio = 1.27 * half / radius * sympy.sqrt(diagonal / half - 0.3)
    length = sympy.sqrt(2 * film / conduction) * radius * (ratio - 1) * (1 + 0.35 * _log(ratio))
    return sympy.tanh(length, evaluate=False) / length
