"""The tables against CoolProp, and against values from its equations of state."""

import numpy as np
import pytest
from CoolProp import CoolProp
from CoolProp.CoolProp import PropsSI

from thermoflow import Fluid, InputError

COMMON = ["R404A", "R134a", "CO2", "Ammonia", "Water"]
OTHERS = sorted(
    set(CoolProp.get_global_param_string("FluidsList").split(",")) - {*COMMON, "CarbonDioxide", "Air"}
)
BLENDS = ["R449A", *(pytest.param(n, marks=pytest.mark.slow) for n in ("R448A", "R454B", "R454C", "R513A"))]


def pressures(fluid, random, count):
    anywhere = np.exp(random.uniform(np.log(fluid.p_min), np.log(fluid.p_max), count))
    near = [fluid.p_critical * random.uniform(1 - width, 1 + width, count // 3) for width in (0.2, 0.01)]
    return np.concatenate([anywhere, *near])


def one_phase_states(fluid, source, random, count):
    """Rows of (p, h, T, rho, s) from CoolProp's explicit equations.

    Its (p, h) flash cannot be the judge everywhere: near the critical point it returns false roots, such as
    2718 kg/m3 for R22. The tables only suggest where to look; T is then moved at random.
    """
    p = pressures(fluid, random, count)
    low, high = fluid.h(p, fluid.T_min), fluid.h(p, fluid.T_max)
    near_dew = fluid.h_dew(p) + 0.07 * (high - low) * random.normal(size=len(p))
    h = np.where(random.random(len(p)) < 0.5, random.uniform(low, high), near_dew.clip(low, high))
    outside = np.abs(fluid.quality(p, h) - 0.5) > 0.5
    state, rows = CoolProp.AbstractState("HEOS", source), []
    state.specify_phase(CoolProp.iphase_gas)
    for T, rho in zip(fluid.T(p, h)[outside], fluid.rho(p, h)[outside], strict=True):
        state.update(CoolProp.DmassT_INPUTS, rho, T + random.uniform(0, 0.01))
        rows.append((state.p(), state.hmass(), state.T(), rho, state.smass()))
    kept = [row for row in rows if fluid.p_min < row[0] < fluid.p_max]
    assert len(kept) > 0.9 * len(rows) > 0.3 * count
    return kept


def boiling_states(fluid, source, random, count):
    """The same rows from CoolProp's (p, quality) flash, where that finds two distinct phases."""
    state, rows = CoolProp.AbstractState("HEOS", source), []
    # Pseudo-pure tables reach below CoolProp's own lowest pressure; another test covers that stretch.
    lowest = 0 if source.endswith(".mix") else state.keyed_output(CoolProp.iP_triple)
    candidates = [p for p in pressures(fluid, random, count) if lowest < p < fluid.p_critical]
    for p in candidates:
        try:
            state.update(CoolProp.PQ_INPUTS, p, random.random())
        except ValueError:
            continue
        liquid, vapour = state.saturated_liquid_keyed_output, state.saturated_vapor_keyed_output
        if liquid(CoolProp.iDmolar) > 1.02 * vapour(CoolProp.iDmolar):
            rows.append((p, state.hmass(), state.T(), state.rhomass(), state.smass()))
    assert len(rows) > 0.5 * len(candidates)
    return rows


# The table in docs/media.md: T and density, away from the critical point and near it.
DOCUMENTED = {
    "R404A": (0.0003, 0.001, 0.008, 0.47),
    "R134a": (0.0002, 0.001, 0.001, 0.22),
    "CO2": (0.0005, 0.001, 0.001, 0.12),
    "Ammonia": (0.0002, 0.001, 0.001, 0.06),
    "Water": (0.001, 0.001, 0.002, 0.15),
    "blends": (0.003, 0.002, 0.002, 0.18),
}


def worst_errors(name, source, count):
    """The largest errors in T (K) and in density (%), away from the critical point and near it."""
    fluid, random = Fluid(name), np.random.default_rng(3)
    rows = one_phase_states(fluid, source, random, count) + boiling_states(fluid, source, random, count // 3)
    p, h, T, rho, _ = np.array(rows).T
    errors = np.abs([fluid.unchecked.T(p, h) - T, 100 * (fluid.unchecked.rho(p, h) / rho - 1)])
    near = (np.abs(p / fluid.p_critical - 1) < 0.05) & (np.abs(T - fluid.T_critical) < 10)
    return errors[:, ~near].max(axis=1), errors[:, near].max(axis=1)


@pytest.mark.parametrize("name", COMMON + [pytest.param(name, marks=pytest.mark.slow) for name in OTHERS])
def test_pure_and_pseudo_pure_fluids(name):
    away, near = worst_errors(name, name, 1500)
    allowed = 2 * np.array(DOCUMENTED[name]) if name in DOCUMENTED else (0.02, 0.1, 0.3, 2)
    assert np.all(np.r_[away, near] < allowed), (away, near)


@pytest.mark.parametrize("name", BLENDS)
def test_blends(name):
    away, near = worst_errors(name, f"{name}.mix", 450)
    assert np.all(np.r_[away, near] < 2 * np.array(DOCUMENTED["blends"])), (away, near)


@pytest.mark.parametrize("name", COMMON)
def test_every_property_against_the_flash(name):
    fluid, random = Fluid(name), np.random.default_rng(4)
    p = np.exp(random.uniform(np.log(max(fluid.p_min, 3e4)), np.log(0.9 * fluid.p_critical), 200))
    h = random.uniform(
        fluid.h(p, fluid.T_bubble(p[p.argmin()])), fluid.h(p, 450.0).clip(fluid.h_dew(p) + 1e5)
    )
    state = fluid.state(p=p, h=h)
    T, rho, s, cp = PropsSI(["T", "D", "S", "C"], "P", p, "H", h, name).T
    np.testing.assert_allclose(state.T, T, atol=2e-3)
    np.testing.assert_allclose(state.rho, rho, rtol=2e-5)
    np.testing.assert_allclose(state.s, s, atol=0.02)
    np.testing.assert_allclose(fluid.h_ps(p, s), h, atol=10)
    one_phase = np.abs(state.quality - 0.5) > 0.5
    np.testing.assert_allclose(state.cp[one_phase], cp[one_phase], rtol=1e-3)
    np.testing.assert_allclose(fluid.h(p, T)[one_phase], h[one_phase], atol=10)
    for line, quality in (("bubble", 0), ("dew", 1)):
        T, h, rho, cp = PropsSI(["T", "H", "D", "C"], "P", p, "Q", quality, name).T
        np.testing.assert_allclose(getattr(fluid, f"T_{line}")(p), T, atol=1e-3)
        np.testing.assert_allclose(getattr(fluid, f"p_{line}")(T), p, rtol=1e-5)
        np.testing.assert_allclose(getattr(fluid, f"h_{line}")(p), h, atol=2)
        np.testing.assert_allclose(getattr(fluid, f"rho_{line}")(p), rho, rtol=1e-4)
        np.testing.assert_allclose(getattr(fluid, f"cp_{line}")(p), cp, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "coldest"),
    [
        ("INCOMP::MEG[0.6]", 228.15),
        ("INCOMP::MPG[0.6]", 228.15),
        ("INCOMP::MCA[0.25]", 248.15),
        ("INCOMP::AN[0.4]", 253.15),
        ("INCOMP::DowJ", 200.0),
        ("Water", 273.17),
        ("Air", 200.0),
    ],
)
def test_secondary_fluids(name, coldest):
    fluid, random = Fluid(name), np.random.default_rng(5)
    p, T = random.uniform(1e5, 20e5, 200), random.uniform(coldest, min(fluid.T_max, 370), 200)
    h, rho, cp = PropsSI(["H", "D", "C"], "P", p, "T", T, name).T
    np.testing.assert_allclose(fluid.T(p, h), T, atol=2e-3)
    np.testing.assert_allclose(fluid.rho(p, h), rho, rtol=1e-3)
    np.testing.assert_allclose(fluid.cp(p, h), cp, rtol=1e-3)
    np.testing.assert_allclose(fluid.h(p, T), h, atol=2)


@pytest.mark.parametrize("name", ["R404A", "R407C"])
def test_pseudo_pure_fluids_below_200_K_follow_the_mixture_model(name):
    p = np.array([8.1e3, 1e4, 1.5e4])
    np.testing.assert_allclose(Fluid(name).T_dew(p), PropsSI("T", "P", p, "Q", 1, f"{name}.mix"), atol=0.02)


def test_glide_of_r449a():
    fluid = Fluid("R449A")
    assert fluid.T_bubble(4.3e5) - 273.15 == pytest.approx(-10.70, abs=0.01)
    assert fluid.T_dew(4.3e5) - 273.15 == pytest.approx(-4.98, abs=0.01)
    assert fluid.T(4.3e5, 401_170) == pytest.approx(269.15, abs=0.01)
    assert fluid.h_vapour(4.3e5, fluid.T_dew(4.3e5) + 0.98) == pytest.approx(401_170, abs=10)


def test_throttled_r404a():
    fluid = Fluid("R404A")
    state = fluid.state(p=[3e5, 6e5], h=fluid.state(p="18 bar", T="35 degC").h)
    assert pytest.approx([-20.36, -0.37], abs=0.01) == state.T - 273.15
    assert state.quality == pytest.approx([0.435, 0.315], abs=0.001)


def test_co2_just_below_the_critical_pressure():
    state = Fluid("CO2").state(p=73.3397e5, h=700e3)
    assert (state.T, state.rho) == pytest.approx((524.83, 76.88), abs=0.01)


@pytest.mark.parametrize("h", [200e3, 300e3, 330e3, 360e3, 450e3, 700e3])
def test_co2_from_70_to_80_bar_has_no_jump(h):
    state = Fluid("CO2").state(p=np.linspace(70e5, 80e5, 10_001), h=h)
    for steps in (np.diff(state.T), np.diff(state.rho)):
        assert steps.min() > 0 and steps.max() < 10 * steps.mean()


def test_co2_below_the_triple_point_names_the_limit():
    with pytest.raises(InputError, match=r"CO2 at p = 4 bar .* 5\.179.* bar \(the triple point"):
        Fluid("CO2").state(p=4e5, T=280)


def test_glycol_heated_by_ten_kelvin():
    glycol = Fluid("INCOMP::MEG[0.5]")
    assert glycol.h(1e5, 318.15) - glycol.h(1e5, 308.15) == pytest.approx(34.12e3, abs=10)
    with pytest.raises(InputError, match="freezes"):
        glycol.h(1e5, 220.0)
    free = glycol.unchecked
    assert free.T(1e5, free.h(1e5, 220.0)) == pytest.approx(220, abs=3)
