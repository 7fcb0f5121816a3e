import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.components import Meter, PCMTank, TimeEfficientPCMTank, TwoPort
from thermoflow.control.pcm import Operation, Planning, Roles, Scheduler, power_decoupling, scheduler
from thermoflow.control.pcm.closed_loop import slow_model
from thermoflow.control.pcm.operation import follow_references
from thermoflow.control.pcm.options import Option
from thermoflow.control.pcm.problem import Problem
from thermoflow.control.pcm.schedule import solve
from thermoflow.plants.request import Request
from thermoflow.reduction.fingerprint import fingerprint
from thermoflow.reduction.pcm.store_model import StoreModel
from thermoflow.systems import supermarket, tes

HALF_DAY = 43200


@pytest.fixture(scope="module")
def model():
    return tf.assemble(tes.build())


@pytest.fixture(scope="module")
def envelope(model):
    return tf.envelope(model)


@pytest.fixture(scope="module")
def tours():
    plant = tes.build()
    for name, signals in {
        "rejected": ["condenser.Q", "compressor.heat_loss"],
        "gained": ["chamber.Q", "tank.Q_loss"],
    }.items():
        for signal, channel in zip(signals, plant.add(name, Meter(channels=2)).powers, strict=True):
            plant.connect(signal, channel)
    return {timescales: tes.tour(plant, timescales) for timescales in ("coupled", "split", "slow")}


@pytest.mark.parametrize("timescales", ["coupled", "split"])
def test_the_tour_closes_energy_and_mass(tours, timescales):
    run = tours[timescales].run
    stored = (
        run["condenser.energy"] + 5.4e3 * run["condenser.T_wall"] + run["suction.energy"] - run["tank.cold"]
    )
    entered = run["meters.energy"][:, 3] + run["gained.energy"] - run["rejected.energy"]
    assert np.abs(stored - stored[0] - entered).max() < 4e-6 * run["meters.energy"][-1, 3]
    suction = 2e-3 * tf.Fluid("R404A").rho(run["suction.p"], run["suction.h"])
    assert np.ptp(run["condenser.mass"] + suction) < 6e-7 * run["condenser.mass"][0]


def test_the_tour_passes_all_modes_and_every_step_settles(tours):
    tour = tours["split"]
    assert tour.timeseries["mode"].unique().tolist() == [1, 2, 3, 4, 5, 6, 7, 8]
    assert tour.kpis["worst_settling_s"] <= 80
    assert tour.kpis["longest_low_superheat_s"] == 0 and tour.kpis["least_superheat_k"] > 2.3
    assert set(tour.run["condenser.has_liquid_zone"]) == {0, 1} and not tour.notes


def test_the_compressor_is_as_slow_as_the_superheat_allows(tours):
    settled = tours["split"].timeseries.query("time % 600 == 595 and speed > 0")
    assert ((settled["speed"] == 30) | (settled["superheat"] < 2.7)).all()
    assert (settled["speed"] > 30).any() and (settled["speed"] == 30).any()


@pytest.mark.parametrize(
    ("timescales", "in_charge", "in_energy"), [("split", 4e-5, 2e-6), ("slow", 4e-5, 0.018)]
)
def test_time_scales_agree_with_coupled(tours, timescales, in_charge, in_energy):
    ours, coupled = tours[timescales], tours["coupled"]
    assert {name.split(".")[0] for name in ours.run.statistics["slow"]} == {"tank"}
    assert {name.split(".")[0] for name in ours.run.statistics["fast"]} == {"condenser", "suction"}
    assert np.abs(ours.run["charge_ratio"] - coupled.run["charge_ratio"]).max() < in_charge
    assert ours.kpis["energy_kwh"] == pytest.approx(coupled.kpis["energy_kwh"], rel=in_energy)


def test_an_unreachable_reference_is_cut_before_liquid_reaches_the_compressor(model):
    run = follow_references(model, [(0, 900, 0), (1000, 0, 0), (600, 700, 0)], 900, timescales="coupled").run
    assert run["superheat"].min() > 0 and run["superheat"][[179, 359, 539]] == pytest.approx(2.2, abs=0.1)
    assert run["Q_evap"][-1] == pytest.approx(600, rel=0.02)


class Scroll(TwoPort):
    efficiency = tf.Parameter(0.8, "1")
    speed = tf.Input("Hz")
    power = tf.Output("W")

    def equations(self):
        fluid, p, h = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        yield from super().equations()
        yield tf.Eq(self.m_flow, self.speed * tf.quantity(32e-6, "m3") * fluid.rho(p, h))
        yield tf.Eq(self.outlet.h_out, h + (fluid.h_ps(self.outlet.p, fluid.s(p, h)) - h) / self.efficiency)
        yield tf.Eq(self.power, self.m_flow * (self.outlet.h_out - h))


def test_a_users_compressor_drops_in_and_changes_the_result(model):
    variant = tes.build().replace("compressor", Scroll())
    conditions = {"inputs": Roles().actuators(0.5, 0, 45, 0), "hold": ["tank"]}
    before, after = tf.steady(model, **conditions), tf.steady(variant, **conditions)
    fluid, p, h = tf.Fluid("R404A"), after["suction.p"], after["suction.h"]
    lift = fluid.h_ps(after["condenser.p"], fluid.s(p, h)) - h
    assert after["power"] == pytest.approx(45 * 32e-6 * fluid.rho(p, h) * lift / 0.8)
    assert after["Q_evap"] / after["power"] > 1.1 * before["Q_evap"] / before["power"]


def test_the_gains_of_the_decoupler_match_steps_of_the_plant(model):
    def powers_and_flows(opening, tank_opening):
        point = tf.steady(model, inputs=Roles().actuators(opening, tank_opening, 50, 0.245), hold=["tank"])
        return np.array([point[name] for name in ("Q_evap", "Q_charge", "valve.m_flow", "tank_valve.m_flow")])

    change = powers_and_flows(0.301, 0.3) - powers_and_flows(0.299, 0.3)
    assert power_decoupling(model).gains @ change[2:] == pytest.approx(change[:2], rel=1e-3)


def test_the_envelope_predicts_a_point_between_its_own(model, envelope):
    point = tf.steady(
        model, inputs=Roles().actuators(0.27, 0.22, 30, 0.05), hold=["tank"], initial={"tank.T": 242}
    )
    powers = envelope.at(242 - 244.15)
    assert powers.electric(point["Q_evap"], point["Q_charge"]) == pytest.approx(point["power"], rel=0.02)
    assert powers.discharge[0] == pytest.approx(point["Q_discharge"], rel=0.01)


def test_the_envelope_is_cached_and_follows_any_change(model, envelope, monkeypatch):
    monkeypatch.setattr("thermoflow.reduction.pcm.envelope.steady", None)
    assert (tf.envelope(tes.build()).at().direct == envelope.at().direct).all()
    variants = [
        tes.build(tank_size=2),
        tes.build().replace("tank", PCMTank(pcm="ATS-34")),
        tes.build().replace("compressor", Scroll()),
    ]
    assert len({fingerprint(tf.assemble(plant)) for plant in [model, *variants]}) == 4


def test_computing_an_envelope_changes_no_digit_of_a_later_result(monkeypatch):
    monkeypatch.setattr("thermoflow.cache.cached", lambda key, compute, version: compute())
    surveyed = tf.assemble(tes.build())
    tf.envelope(surveyed)
    assert (power_decoupling(surveyed).gains == power_decoupling(tes.build()).gains).all()


def first_plan(envelope, **choices):
    planning = Planning(horizon=HALF_DAY, solver="highs", gap=1e-5, **choices)
    return Scheduler(envelope, tes.shipped_day(), planning).plan(
        0, envelope.store.reduced(envelope.store.first)
    )


@pytest.mark.parametrize("efficient", [0, 1, 2])
def test_of_plans_whose_cold_costs_the_same_the_one_with_the_lower_bill_wins(efficient):
    """One of three hours at the same price must fill the store."""
    charging = [Operation(charge=1e3, electric=400 if hour == efficient else 500) for hour in range(3)]
    options = [[Option(Operation(), Operation()), Option(each, each)] for each in charging]
    store = tf.Store("1 kWh", final=1)
    problem = Problem(
        3600, np.full(3, 50.0), options, store, prices_cold=True, tie_break=Planning().tie_break
    )
    assert solve(problem, "highs", 20, Planning().gap).modes.index(5) == efficient


def test_apopt_and_highs_agree_on_twelve_steps(envelope):
    planner = Scheduler(envelope, tes.shipped_day(), Planning("minlp", horizon=HALF_DAY))
    about = first_plan(envelope, strategy="minlp").operations
    problem = planner.problem(0, envelope.store.reduced(envelope.store.first), about)
    highs, apopt = (solve(problem, solver, 120, 1e-4) for solver in ("highs", "apopt"))
    assert min(map(len, problem.options)) > 1
    assert apopt.objective == pytest.approx(highs.objective, rel=1e-3) and apopt.gap <= 1e-4


def test_once_apopt_has_handed_over_it_is_not_tried_again(envelope, monkeypatch):
    tries = []

    def late(*arguments):
        tries.append(arguments)
        raise tf.SolveError("APOPT found no schedule within 20 s.")

    monkeypatch.setattr("thermoflow.control.planning.solve.solve_with_apopt", late)
    planner = Scheduler(envelope, tes.shipped_day(), Planning(horizon=HALF_DAY))
    for t in (0, 3600):
        planner.plan(t, envelope.store.reduced(envelope.store.first))
    assert len(tries) == 1 and {solver for solver, *_ in planner.solves} == {"highs"}
    assert [*planner.notes] == ["APOPT found no schedule within 20 s, so HiGHS made the schedule."]


def test_both_solvers_match_exhaustive_search_on_six_steps(envelope):
    planner = Scheduler(envelope, tes.shipped_day(), Planning("minlp", horizon=6 * 3600))
    state = envelope.store.with_cold(envelope.store.reduced(envelope.store.first), 4e6, 0.0)
    problem = planner.problem(3 * 3600, state, [Operation()] * 6)
    choices = list(itertools.product(*problem.options))
    best = min(
        solve(replace(problem, options=[[o] for o in each]), "highs", 9, 0).objective for each in choices
    )
    assert len(choices) > 500
    for solver in ("highs", "apopt"):
        assert solve(problem, solver, 60, 1e-5).objective == pytest.approx(best, rel=1e-3)


def test_nmpc_with_the_optimal_modes_reaches_the_same_cost(envelope):
    free = first_plan(envelope, strategy="minlp")
    fixed = first_plan(envelope, strategy="nmpc", modes=free.modes)
    assert fixed.modes == free.modes and set(free.modes) <= {1, 2, 3, 4}
    assert fixed.objective == pytest.approx(free.objective, rel=0.01)


def test_the_front_restarts_at_the_edge_after_a_reversal(envelope):
    store = envelope.store
    charged = store.with_cold(store.reduced(store.first), 0.5 * store.capacity, 0.0)
    shell = np.log(1 / np.sqrt(0.5)) / (2 * np.pi * 0.64 * 1.4 * 17)
    assert charged.frozen == pytest.approx([1] * 5 + [0] * 3 + [1] * 2)
    assert store.resistance(charged, True) - store.resistance(charged, False) == pytest.approx(
        shell, rel=0.02
    )


@pytest.mark.parametrize("kind", [PCMTank, TimeEfficientPCMTank])
def test_the_schedulers_prediction_follows_the_tank_through_reversals(kind):
    plant = tes.build().replace("tank", kind())
    store = StoreModel(tf.assemble(plant), Roles())
    charge, discharge = np.array([[600, 600, 500, 0, 0, 400, 0, 0], [0, 0, 0, 700, 500, 0, 0, 600.0]])
    hours = pd.to_timedelta(range(8), unit="h")
    inputs = {"meters.power[1]": pd.Series(charge, hours), "meters.power[2]": pd.Series(discharge, hours)}
    run = tf.simulate(slow_model(plant, Roles()), "8 h", step="1 h", inputs=inputs, rtol=1e-8)
    states = [store.reduced(store.first)]
    for flows in zip(charge, discharge, strict=True):
        states.append(store.advance(states[-1], 3600, *flows))
    assert [state.charge_ratio for state in states] == pytest.approx(run["tank.charge_ratio"], abs=0.004)


def test_a_linearisation_that_does_not_converge_is_counted_and_told(monkeypatch):
    monkeypatch.setattr(scheduler, "_MOST_LINEARISATIONS", 0)
    with pytest.warns(tf.ThermoflowWarning, match="did not converge"):
        assert slow_day("nmpc").kpis["unsettled_plans"] >= 1


def slow_day(strategy="economic", **settings):
    solver = None if strategy in ("rule", "no-storage") else "highs"
    return tes.run(Request(strategy, solver=solver, settings={"timescales": "slow", **settings}))


def test_a_scheduled_day_on_the_full_plant_meets_the_demand_and_agrees_with_the_slow_model():
    outcome, slow = tes.run(Request("economic", solver="highs")), slow_day()
    frame = outcome.timeseries[:-1]
    hourly = frame.groupby(frame["time"] // 3600).mean()
    assert (hourly["Q_evap"] + hourly["Q_discharge"]).tolist() == pytest.approx(
        tes.strategies.DEMAND, rel=0.002
    )
    assert frame["charge_ratio"].between(0.03, 0.97).all() and set(frame["mode"]) <= {1, 2, 3, 4}
    assert (frame["charge_ratio_estimate"] - frame["charge_ratio"]).abs().max() < 0.004
    assert outcome.kpis["cost"] == pytest.approx((frame["power"] * frame["price"]).sum() / 60e6, rel=1e-4)
    assert slow.kpis["energy_kwh"] == pytest.approx(outcome.kpis["energy_kwh"], rel=0.02)
    assert (
        np.abs(slow.timeseries["charge_ratio"].to_numpy() - outcome.timeseries["charge_ratio"][::15]).max()
        < 0.02
    )
    assert all(
        title in outcome.html() for title in ("Flowsheet", "Modes over price", "Charge ratio", "The cycle")
    )


def test_without_the_store_the_peak_falls_short_and_its_hours_are_named(envelope):
    outcome, most = slow_day("no-storage"), envelope.at().direct_range[1]
    assert outcome.kpis["shortfall_kwh"] == pytest.approx((1100 + 1250 + 1000 - 3 * most) / 1e3, rel=1e-3)
    assert "3 hour(s) that start 6, 7, 8 h" in outcome.notes[-1]


def test_failed_plans_fall_back_to_the_last_plan_and_then_the_rule(monkeypatch):
    calls = []

    def plan(self, t, *arguments):
        calls.append(t)
        if t != 3600:
            raise tf.SolveError("no luck")
        return original(self, t, *arguments)

    original = scheduler.Scheduler.plan
    monkeypatch.setattr(scheduler.Scheduler, "plan", plan)
    outcome = slow_day()
    assert outcome.kpis["fallbacks"] == len(calls) - 1 == 11 and outcome.kpis["shortfall_h"] == 0
    assert "11 plan(s) failed" in outcome.notes[-1] and "no luck" in outcome.notes[-1]


def test_no_demand_and_a_demand_below_the_least_power():
    demand = pd.Series([0.0, 80, 500], [0, 3600, 7200.0])
    outcome = tes.run(Request("rule", demand=demand, hours=3))
    frame = outcome.timeseries[:-1]
    assert frame.groupby(frame["time"] // 3600)["Q_evap"].mean().tolist() == pytest.approx(
        [0, 80, 500], rel=0.02
    )
    assert frame["mode"].iloc[0] == 5 and frame["superheat"].min() > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"settings": {"tank_size": "-1"}}, "tank_size must be positive"),
        ({"settings": {"tank.lenght": "2"}}, "tank.length"),
        ({"settings": {"tank.pcm": "wax"}}, "Unknown PCM"),
        ({"settings": {"low": "0.99"}}, "low and high"),
        ({"settings": {"demand": "500"}}, "the run drives this input"),
        ({"settings": {"step": "7"}}, "multiple of 300"),
        ({"settings": {"estimator": "oracle"}}, "kalman"),
        ({"settings": {"timescales": "quick"}}, "timescales"),
        ({"settings": {"compressor.displacement": "1e-6"}}, "cannot keep 2.5 K of superheat"),
        ({"solver": "cplex"}, "no solver 'cplex'"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(tf.ThermoflowError, match=message):
        tes.run(Request("minlp", **options))


def test_a_plan_a_day_blends_only_the_steps_that_it_will_not_apply(envelope):
    planning = Planning(horizon=18 * 3600, replan=HALF_DAY, solver="highs")
    plan = Scheduler(envelope, tes.shipped_day(), planning).plan(
        0, envelope.store.reduced(envelope.store.first)
    )
    assert plan.problem.whole_steps == 12 and set(plan.modes[:12]) <= {1, 2, 3, 4}
    served = [operation.direct + operation.discharge for operation in plan.operations]
    assert served[12:] == pytest.approx(tes.strategies.DEMAND[:6])
    assert plan.objective <= solve(replace(plan.problem, whole_steps=18), "highs", 20, 1e-3).objective * 1.001


@pytest.mark.parametrize("timescales", ["slow", "split"])
def test_a_plant_with_other_names_is_operated_the_same(model, timescales):
    site = tf.System()
    site.add("site", tes.build())
    renamed = Roles(**{role: f"site.{name}" for role, name in vars(Roles()).items() if isinstance(name, str)})
    shipped, own = (
        tf.operate(
            plant, "4 h", tes.shipped_day(), Planning(solver="highs"), roles=roles, timescales=timescales
        )
        for plant, roles in ((model, None), (site, renamed))
    )
    assert own.kpis["cooling_kwh"] == pytest.approx(sum(tes.strategies.DEMAND[:4]) / 1e3, rel=1e-3)
    for name in ("cost", "cold_gained_kwh"):
        assert own.kpis[name] == pytest.approx(shipped.kpis[name], rel=1e-4)


@pytest.mark.parametrize(
    ("plant", "strategy", "solver"), [(tes, "rule", "highs"), (supermarket, "traditional", "ipopt")]
)
def test_a_strategy_that_needs_no_solver_runs_with_one_and_says_so(plant, strategy, solver):
    outcome = plant.run(Request(strategy, solver=solver, hours=1))
    assert f"--solver has no effect under {strategy}." in outcome.notes and outcome.kpis["energy_kwh"] > 0
