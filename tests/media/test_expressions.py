import pickle

import casadi as ca
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from thermoflow.errors import InputError
from thermoflow.media import Fluid
from thermoflow.media.medium import ARGUMENTS
from thermoflow.media.merging import cse
from thermoflow.media.symbolic import lookup_function

RANGES = {"p": (-1e5, 1.2e7), "h": (-1e5, 9e5), "T": (100, 600), "s": (300, 2500)}
CASES = [("R449A", name) for name in ARGUMENTS] + [
    (fluid, name) for fluid in ("INCOMP::MEG[0.6]", "Air") for name in ("T", "rho", "cp", "h")
]


def calls(*expressions):
    function = ca.Function("f", ca.symvar(ca.vertcat(*expressions)), list(expressions))
    return sum(function.instruction_id(k) == ca.OP_CALL for k in range(function.n_instructions()))


@pytest.mark.parametrize(("fluid", "name"), CASES)
def test_the_graph_gives_the_numbers_and_their_derivatives(fluid, name):
    method = getattr(Fluid(fluid).unchecked, name)
    random = np.random.default_rng(1)
    points = np.array([random.uniform(*RANGES[symbol], 50) for symbol in ARGUMENTS[name]])
    x, seed = ca.SX.sym("x", len(points)), ca.SX.sym("seed", len(points))
    y = method(*sympy.symbols(ARGUMENTS[name])).lower(*ca.vertsplit(x))
    hessian, reverse = ca.hessian(y, x)
    function = ca.Function("f", [x, seed], [y, ca.jtimes(y, x, seed), reverse, hessian @ seed])
    for step in np.diag([1e-8 * np.ptp(RANGES[symbol]) for symbol in ARGUMENTS[name]]):
        value, forward, gradient, bend = (np.array(out) for out in function(points, step))
        np.testing.assert_allclose(value[0], method(*points), rtol=1e-10 if name == "quality" else 1e-11)
        up, down = points + step[:, None], points - step[:, None]
        change = (method(*up) - method(*down)) / 2
        # Above the critical pressure, quality divides by a difference that has lost five digits.
        noise = (1e-10 if name == "quality" else 1e-12) * np.abs(value[0])
        assert np.all(np.abs(forward[0] - change) <= 1e-4 * np.abs(change) + noise)
        np.testing.assert_allclose(step @ gradient, forward[0], rtol=1e-6, atol=1e-14 * np.abs(value).max())
        turn = np.array(function(up, step)[2] - function(down, step)[2]) / 2
        assert np.all(np.abs(bend - turn) <= 1e-3 * np.abs(turn) + 1e-9 * np.abs(gradient) + 1e-17)


def test_the_slope_at_zero_subcooling_and_superheat_is_the_specific_heat():
    fluid, p, excess = Fluid("R134a"), ca.SX.sym("p"), ca.SX.sym("excess")
    h = ca.vertcat(fluid.h_liquid(p, fluid.T_bubble(p) + excess), fluid.h_vapour(p, fluid.T_dew(p) + excess))
    slopes = ca.Function("f", [p, excess], [ca.jacobian(h, excess)])(1e6, 0)
    assert slopes.nonzeros() == pytest.approx([fluid.cp_bubble(1e6), fluid.cp_dew(1e6)], rel=1e-4)


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_casadi_vectors(kind):
    fluid, h = Fluid("R134a"), kind.sym("h", 3)
    values = np.array([2e5, 3e5, 4.5e5])
    result = ca.Function("f", [h], [fluid.T(5e5, h)])(values)
    assert result.shape == (3, 1) and result.nonzeros() == pytest.approx(fluid.T(5e5, values))


def test_ipopt_finds_a_state_from_a_poor_start():
    fluid, x = Fluid("R134a"), ca.SX.sym("x", 2)
    p, h = 1e5 * x[0], 1e5 * x[1]
    problem = {"x": x, "f": (fluid.T_dew(p) - 280) ** 2, "g": fluid.T(p, h) - 320}
    solver = ca.nlpsol("s", "ipopt", problem, {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}})
    p, h = 1e5 * solver(x0=[-1, 50], lbg=0, ubg=0)["x"].full().ravel()
    assert (fluid.T_dew(p), fluid.T(p, h)) == pytest.approx((280, 320))


def test_derivatives_add_no_calls_and_lookups_share_their_saturation():
    fluid, x = Fluid("R404A"), ca.SX.sym("x", 2)
    p, h = ca.vertsplit(x)
    T = fluid.T(p, h)
    assert calls(T, ca.vec(ca.hessian(T, x)[0])) == calls(T) == 3
    together = ca.vertcat(T, fluid.rho(p, h), fluid.h_dew(p), fluid.quality(p, h))
    assert calls(*cse([together])) == calls(ca.cse(together)) == 4


def test_cse_keeps_values_and_sparsity():
    fluid, x = Fluid("R404A"), ca.SX.sym("x", 3)
    y = ca.vertcat(
        fluid.T(x[0], x[1]) * x[2], fluid.rho(x[0], x[1]) - fluid.T(x[0], x[1]), x[1] / x[2], x[2] / x[1]
    )
    original = [y, ca.jacobian(y, x), ca.SX(2, 2), ca.SX(0, 1), ca.SX(1, 1), ca.SX(3.0), y.T]
    merged = cse(original)
    assert ca.n_nodes(merged[0]) < ca.n_nodes(y)
    for before, after in zip(original, merged, strict=True):
        assert before.sparsity() == after.sparsity()
        np.testing.assert_allclose(*map(np.array, ca.Function("f", [x], [before, after])([2e5, 4e5, 3])))


def test_sympy_nodes():
    p, h = sympy.symbols("p h")
    fluid = Fluid("R404A")
    node = fluid.rho(p, h)
    assert node == fluid.rho(p, h) == pickle.loads(pickle.dumps(node))
    assert len({node, fluid.T(p, h), Fluid("CO2").rho(p, h), fluid.unchecked.rho(p, h)}) == 4
    assert (node.unit, node.argument_units, node.is_real) == ("kg/m3", ("Pa", "J/kg"), True)
    assert type(node.subs({p: 1e5, h: 3e5}).evalf()) is type(node)
    assert fluid.unchecked.rho(p, h).margin is None
    assert "R404A at p = 0.01 bar and h = 300 kJ/kg is below the lowest p" in node.explain(1e3, 3e5)


@given(st.sampled_from(CASES), st.floats(0, 1), st.floats(0, 1))
def test_the_margin_is_negative_exactly_where_numbers_are_refused(case, a, b):
    fluid, name = case
    method = getattr(Fluid(fluid), name)
    values = [np.interp(share, [0, 1], RANGES[x]) for x, share in zip(ARGUMENTS[name], (a, b), strict=False)]
    node = method(*sympy.symbols(ARGUMENTS[name]))
    if float(ca.evalf(node.margin(*map(ca.SX, values)))) >= 0:
        assert np.isfinite(method(*values))
    else:
        with pytest.raises(InputError) as error:
            method(*values)
        assert str(error.value) == node.explain(*values) and "of its range" in str(error.value)


def test_a_lookup_of_ones_own():
    capacity = lookup_function("capacity", lambda T: 2 * T, "W", ["K"], margin=lambda T: T - 200)
    node = capacity(sympy.Float(100))
    assert (node.lower(100), node.margin(100)) == (200, -100)
    assert node.explain(100.0) == "capacity(100) is outside its valid range."
