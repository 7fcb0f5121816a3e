import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import thermoflow as tf

EXAMPLE = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / "propane_chiller.py"))


@pytest.fixture(scope="module")
def model():
    return EXAMPLE["build"]()


def test_the_cycle_agrees_with_coolprop(model):
    point = tf.steady(model, inputs={"control.setpoint": 10e3, "process.load": 6e3}, hold=["tank"])
    low, high = point["compressor.inlet.p"], PropsSI("P", "T", 313.15, "Q", 0, "Propane")
    liquid = PropsSI("H", "P", high, "T", 311.15, "Propane")
    vapour = PropsSI("H", "P", low, "T", PropsSI("T", "P", low, "Q", 1, "Propane") + 3, "Propane")
    flow = (10e3 - point["internal.Q"]) / (vapour - liquid)
    suction = vapour + point["internal.Q"] / flow
    ideal = PropsSI("H", "P", high, "S", PropsSI("S", "P", low, "H", suction, "Propane"), "Propane")
    assert point["internal.Q"] > 100
    assert point["compressor.power"] == pytest.approx(flow * (ideal - suction) / 0.62, rel=1e-3)
    assert point["tank.Q"] == pytest.approx(-4e3)


def test_the_bills_are_as_planned_and_differ_as_the_efficiencies_do():
    bills = EXAMPLE["main"]()
    assert bills.loc["cost"].to_numpy() == pytest.approx(bills.loc["planned_cost"].to_numpy(), rel=0.01)
    assert bills.loc["ice_left"].to_numpy() == pytest.approx(0.3, abs=0.01)
    assert bills["scroll"]["cost"] / bills["piston"]["cost"] == pytest.approx(0.62 / 0.70, rel=0.01)


def test_a_day_of_an_entsoe_file_on_which_the_clocks_change(shared_data):
    file = shared_data / "prices" / "entsoe2019.csv"
    prices = np.array(
        [price for span, price in pd.read_csv(file).dropna().to_numpy() if span[:10] == "31.03.2019"]
    )
    bill = EXAMPLE["main"](file, "2019-03-31")["piston"]
    assert len(prices) == 23 and bill["energy_kwh"] / bill["mean_power_kw"] == pytest.approx(23)
    assert prices.min() < 1e3 * bill["cost"] / bill["energy_kwh"] < prices.mean()
    assert bill["cost"] == pytest.approx(bill["planned_cost"], rel=0.01)
