"""The general planner on the examples and the TES plant, with Germany's prices and Copenhagen's weather."""

import itertools

import numpy as np
import pytest
from fine_dp import least_cost
from planned_plants import HOUR, example, hourly
from scipy.interpolate import RegularGridInterpolator

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.data.clock import UserData
from thermoflow.systems import tes

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::thermoflow.errors.ThermoflowWarning")]
START, HOURS = "2019-03-28", 168  # with a change of the clocks
DEMANDS = {
    "ice_bank": [5e3] * 6 + [24e3] * 3 + [5e3] * 7 + [24e3] * 3 + [5e3] * 5,
    "heat_pump": [3e3] * 5 + [6e3] * 4 + [3.5e3] * 8 + [5e3] * 5 + [3e3] * 2,
    "cold_store": [2e3] * 7 + [5e3] * 10 + [2e3] * 7,
    "tes": np.repeat(tes.strategies.DEMAND, 2),
}


def build(name):
    return tes.with_decisions(tes.build(tank_size=2)) if name == "tes" else example(name)


@pytest.fixture(scope="module")
def week(shared_data):
    """The hours' prices and outdoor temperatures."""
    prices = tf.read_prices(shared_data / "prices" / "entsoe2019.csv")
    weather = tf.read_weather(shared_data / "weather" / "DNK_Copenhagen.061800_IWEC.epw")
    clock, edges = UserData(prices, None, weather, START, HOURS).clock(HOURS), HOUR * np.arange(HOURS + 1)
    return clock.prices().means(edges), clock.weather().means(edges)


def terms(name, week):
    inputs = {"demand": hourly(DEMANDS[name], HOURS)}
    if name != "tes":  # whose condenser is sized for air at 30 degC
        inputs["T_outdoor"] = hourly(week[1])
    return {"prices": hourly(week[0]), "inputs": inputs}


def tabulated(plant, stores, inputs, outputs):
    """The outputs of steady states with the stores held, over a full grid of the stores and the inputs."""
    model, axes = tf.assemble(plant).overridden_by(inputs), [*stores.values(), *inputs.values()]
    rows = []
    for node in itertools.product(*axes):
        initial, given = (
            dict(zip(stores, node, strict=False)),
            dict(zip(inputs, node[len(stores) :], strict=True)),
        )
        point = tf.steady(model, hold=list(stores), initial=initial, inputs=given)
        rows.append(outputs(point))
    table = RegularGridInterpolator(axes, np.reshape(rows, (*map(len, axes), -1)))
    return lambda stores, *others: table(np.column_stack([stores, np.tile(others, (len(stores), 1))])).T


def remembered(plant, parts):
    """Within an hour, the plant does the same in each of the parts."""
    known = {}

    def recalled(stores, control, step):
        key = step // parts, control, stores.tobytes()
        if key not in known:
            if known and next(iter(known))[0] != key[0]:
                known.clear()
            known[key] = plant(stores, control, step // parts)
        return known[key]

    return recalled


def ice_bank_optimum(prices, air):
    speeds, loads = [0, *range(20, 51, 3)], DEMANDS["ice_bank"]
    grids = {
        "compressor.speed": speeds,
        "T_outdoor": [air.min(), 286.15, max(air.max(), 287)],
        "demand": [5e3, 24e3],
    }
    at = tabulated(
        example("ice_bank"),
        {"tank.stored": np.linspace(0.1, 0.9, 11)},
        grids,
        lambda point: [-point["tank.Q"] / point["tank.capacity"], point["power"], point["tank.T_out"]],
    )

    def plant(ice, speed, hour):
        rate, power, T_out = at(ice, speed, air[hour], loads[hour % 24])
        return rate[:, None], power, T_out <= 277.15

    grid = [np.linspace(0.1, 0.9, 401)]
    return least_cost(grid, [0.5], speeds, prices.repeat(4), HOUR / 4, remembered(plant, 4), [10.0])


def heat_pump_optimum(prices, air):
    speeds, loads = [0, 25, 30, 35, 42, 50, 60], DEMANDS["heat_pump"]
    at = tabulated(
        example("heat_pump"),
        {"buffer.T": np.linspace(308.15, 328.15, 5)},
        {"compressor.speed": speeds, "T_outdoor": np.linspace(air.min(), air.max(), 4)},
        lambda point: [point["buffer.Q"], point["power"]],
    )

    def plant(T, speed, hour):
        heat, power = at(T, speed, air[hour])
        return ((heat - loads[hour % 24] - 4 * (T[:, 0] - 293.15)) / (1500 * 4180))[:, None], power, True

    grid = [np.linspace(308.15, 328.15, 401)]
    return least_cost(
        grid, [315.15], speeds, prices.repeat(6), HOUR / 6, remembered(plant, 6), [0.1], (2, 0.02)
    )


def cold_store_optimum(prices, air):
    """With the thermostat's duty as the control. Its band of 1 K narrows neither store's range."""
    running = example("cold_store").remove("thermostat").with_values({"compressor.speed": 50})
    rooms, loads = np.linspace(247.15, 256.15, 46), DEMANDS["cold_store"]
    at = tabulated(
        running,
        {"room.T": rooms[::9]},
        {"T_outdoor": [air.min(), 286.15, max(air.max(), 287)]},
        lambda point: [point["room.Q"], point["power"]],
    )

    def plant(stores, duty, hour):
        (room, goods), (heat, power) = stores.T, at(stores[:, :1], air[hour])
        gain = duty * heat + loads[hour % 24] + 150 * (air[hour] - room) + 4000 * (goods - room)
        return np.column_stack([gain / (5000 * 1005.5), 4000 * (room - goods) / 100e6]), duty * power, True

    grids, duties = [rooms, np.linspace(249.15, 253.65, 136)], [0, 0.15, 0.3, 0.5, 0.75, 1]
    return least_cost(
        grids, [253.15] * 2, duties, prices.repeat(6), HOUR / 6, remembered(plant, 6), [0.05, 1.2]
    )


def tes_optimum(prices, _):
    """On a tank of one layer, as ten are beyond any grid. The pump gives the rest of the demand."""
    plant = build("tes").with_values({"tank.layers": 1})
    baths, melt = np.array([238, 241, 244.15, 247, 250.5]), 244.15
    start = tf.simulate(plant, 1, inputs={"valve.opening": 0.2, "tank_valve.opening": 0.4, "demand": 800})
    C_bath, capacity = start["tank.C_bath"][0], start["tank.capacity"][0]
    latent = start["tank.h[0]"][0] / 0.8
    charges, model = np.linspace(0.05, 0.95, 181), tf.assemble(plant)

    def rest(T, charge, valve, tank_valve, demand=600):
        inputs = {"valve.opening": valve, "tank_valve.opening": tank_valve, "demand": demand}
        return tf.steady(
            model, hold=["tank"], initial={"tank.T": T, "tank.h": [latent * (1 - charge)]}, inputs=inputs
        )

    taken = [[rest(T, charge, 0.2, 0.4)["tank.Q_pcm"] for charge in charges[::18]] for T in baths]
    into_pcm = RegularGridInterpolator([baths, charges[::18]], taken)
    flat_out = [rest(T, 0.5, 0.2, 0.4) for T in baths]
    loss = [point["tank.Q_loss"] for point in flat_out]
    pump = tes.build(tank_size=2).with_values(
        {"tank_pump.setpoint": 0.44, "tank_valve.opening": 0, "compressor.speed": 30, "valve.opening": 0.2}
    )
    most = [tf.steady(pump, hold=["tank"], initial={"tank.T": T})["Q_discharge"] for T in baths]
    cycle = {(0, 0): np.tile([0, 0, 0, 9], (len(baths), 1))}
    for valves in itertools.product(np.arange(0.1, 0.41, 0.02), (0, 0.3, 0.36, 0.42, 0.5, 0.6)):
        points = [rest(T, 0.5, *valves, demand=900) for T in baths]
        cycle[valves] = np.array(
            [[p[name] for name in ("Q_evap", "Q_charge", "power", "superheat")] for p in points]
        )

    def plant(stores, valves, hour):
        T, load = stores[:, 0], DEMANDS["tes"][hour % 24]
        direct, charging, power, superheat = (np.interp(T, baths, column) for column in cycle[valves].T)
        melting = into_pcm(stores)
        warming = load - direct - charging - melting + np.interp(T, baths, loss)
        is_kept = (superheat >= 2) & (direct <= load) & (load - direct <= np.interp(T, baths, most))
        return np.column_stack([warming / C_bath, -melting / capacity]), power, is_kept

    grids = [np.linspace(240.15, 249.15, 19), charges]
    return least_cost(
        grids, [melt, 0.2], list(cycle), prices.repeat(6), HOUR / 6, remembered(plant, 6), [0.01, 0.5]
    )


OPTIMA = {
    "tes": tes_optimum,
    "ice_bank": ice_bank_optimum,
    "heat_pump": heat_pump_optimum,
    "cold_store": cold_store_optimum,
}


@pytest.mark.parametrize("name", DEMANDS)
def test_a_weeks_plan_holds_on_the_full_model_and_matches_dynamic_programming(name, week):
    plant, given = build(name), terms(name, week)
    plan = tf.plan(plant, "7 d", **given)
    done = tf.drive(plant, "7 d", inputs=plan.inputs, prices=given["prices"], step=300)
    assert plan.cost == pytest.approx(done.kpis["cost"], rel=0.01)
    assert not plan.shortfalls and done.kpis["within_limits_percent"] == 100
    cost, best = done.score.bill()["cost"] + plan.cost - plan.energy_cost, OPTIMA[name](*week)
    assert cost == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize("name", DEMANDS)
def test_limits_hold_with_the_load_off_its_forecast_for_less_than_as_built(name, factor, week):
    plant, given = tf.assemble(build(name)), terms(name, week)
    given |= {"actual": {"demand": factor * given["inputs"]["demand"]}, "replan": "6 h", "rows": 300}
    done = tf.operate(plant, "3 d", **given)
    for limit in plant.system.limits():
        excess = done.score.worst_excess(limit.name, limit.low, limit.high)
        size = limit.high - limit.low if np.isfinite(limit.high - limit.low) else np.ptp(done.run[limit.name])
        assert excess <= (0.3 if "K" in done.run.unit(limit.name) else 0.02 * size), limit.name
    if name != "tes":
        own = tf.operate(plant, "3 d", strategy="as-built", **given)
        assert own.kpis["within_limits_percent"] == 100
        assert done.kpis["cost_net_of_stores"] < 0.95 * own.kpis["cost_net_of_stores"]


def test_the_tes_day_costs_no_more_than_by_the_papers_method():
    day = tes.shipped_day(12)
    plan = tf.plan(tes.with_decisions(), "12 h", prices=day.price, inputs={"demand": day.demand})
    done = tf.drive(tes.with_decisions(), "12 h", inputs=plan.inputs, prices=day.price)
    papers = tf.compare(tes, ["economic", "rule"], solver="highs").table["cost_net_of_cold_left"]
    assert done.score.change("tank.cold") == pytest.approx(0, abs=0.01 * done.run["tank.capacity"][0])
    unmet = np.diff(np.interp(HOUR * np.arange(13), done.run.time, done.run["chamber.unmet"]))
    assert np.abs(unmet / HOUR / day.demand.values).max() < 0.02
    assert done.kpis["cost"] < min(1.01 * papers["economic"], 0.9 * papers["rule"])


SWAPS = {
    "compressor": lambda: example("ice_bank").replace(
        "compressor", parts.Compressor(displacement="500 cm3", eta_is=0.5)
    ),
    "store": lambda: example("ice_bank").replace(
        "tank", parts.WaterTank(mass="20 t", T_start="0 degC", T_full="-4 degC", T_empty="4 degC")
    ),
    "refrigerant": lambda: example("ice_bank", refrigerant="Ammonia"),
}


@pytest.mark.parametrize("swap", SWAPS)
def test_a_plan_follows_a_swap(swap, week):
    given = terms("ice_bank", week)
    usual, plan = (tf.plan(plant, "2 d", **given) for plant in (example("ice_bank"), SWAPS[swap]()))
    done = tf.drive(SWAPS[swap](), "2 d", inputs=plan.inputs, prices=given["prices"], step=300)
    assert abs(plan.cost / usual.cost - 1) > 0.02
    assert plan.cost == pytest.approx(done.kpis["cost"], rel=0.005)
    assert not plan.shortfalls and done.kpis["within_limits_percent"] == 100
