"""Units as the trade types them, against their definitions, and numbers that were meant in another unit."""

import datetime
import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pint
import pytest

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.systems import basic_cycle
from thermoflow.units import convert, to_si

FOOT, POUND, BTU, GALLON, ATMOSPHERE = 0.3048, 0.45359237, 1055.05585, 231 * 0.0254**3, 101325
PSI, TON = POUND * 9.80665 / 0.0254**2, 12000 * BTU / 3600
TYPED = [
    ("Pa", 3e5 + ATMOSPHERE, "3 barg|3 bar g|3 bar(g)|3 BARG|300 kPag|0.3 MPa(g)|3 bar gauge"),
    ("Pa", 3e5, "3 bara|3 bar(a)|3 bar abs|3 Bar|300 kpa|0.3 Mpa|3000 mbar"),
    ("Pa", 70 * PSI + ATMOSPHERE, "70 psig|70 PSIG"),
    ("Pa", 70 * PSI, "70 psia|70 PSI|70 psid"),
    ("Pa", 9806.65, "1 mH2O|1000 mmWS|0.1 kg/cm2|39.370079 in. w.c.|3.28084 ftH2O"),
    ("W", 10 * TON, "10 TR|10 RT|10 tons of refrigeration|120 MBH|120000 Btu/h|120000 BTUH|0.12 MMBtu/hr"),
    ("W", 1163, "1000 kcal/h|1 Mcal/h|1.163 kw|1.163 kWth"),
    ("W", 550 * FOOT * POUND * 9.80665, "1 hp|1 HP|1 bhp"),
    ("W", 75 * 9.80665, "1 PS|1 CV"),
    ("J", 3600 * TON, "1 ton-hour|1 TRh|1 RT*h|12000 Btu"),
    ("m3/s", FOOT**3 / 60, "1 cfm|1 CFM|60 cfh|1 ft3/min"),
    ("m3/s", GALLON / 60, "1 gpm|1 GPM|1 gal/min|60 gph"),
    ("m3/s", 1e-3, "3.6 m3/h|3.6 m³/h|3.6 cmh|60 l/min|60 lpm|1 L/s|3.6 m3 h-1"),
    ("kg/s", 1, "3.6 t/h|3.6 tonne/h|3.6 metric_ton/h|7936.6414 lb/hr|132.27736 lbm/min"),
    ("Hz", 50, "3000 rpm|3000 RPM|3000 revolutions/minute|314.159265 rad/s|18000 deg/s|50 rev/s|50 hz"),
    ("Hz", 50, "3000 1/min|3000 /min|3000 min-1|3000 r/min|3000 U/min|3000 revolutions_per_minute"),
    ("rad/s", 100 * math.pi, "3000 rpm|50 Hz|3000 1/min"),
    ("m3", 64e-6, "64 cc|64 cm3/rev"),
    ("K", 233.15, "-40 degC|-40 °C|-40 C|-40 deg C|-40 ℃|-40 degF|-40 F|-40 degrees F|\N{MINUS SIGN}40 °C"),
    ("delta_K", 5, "9 degF|9 °F|9 F|9 delta_degF|9 degR|5 degC|5 K"),
    ("W/(m2*K)", 20, "20 W/m2K|20 W/m²·K|20 W/m2-K|20 W/(m2 °C)|3.5222037 Btu/h-ft2-F"),
    ("W/(m*K)", 2, "2 W/mK|2 W/m K"),
    ("J/(kg*K)", 4186.8, "4.1868 kJ/kgK|4.1868 kJ/kg K|1 Btu/lb/degF|1 kcal/(kg degC)"),
    ("m", 1.125 * 0.0254, '1 1/8 in|1-1/8"|1.125 inch'),
    ("W", 275 * FOOT * POUND * 9.80665, "1/2 hp"),
    ("W", 1000, "24 kWh/24h|3600 KJ/H|859.84523 frig/h|238.8459 cal/s"),
    ("Hz", 50, "3000 r.p.m.|3000 tr/mn|3000 giri/min"),
    ("Pa", 98066.5, "1 ata|10 mCE|10000 mmAq|735.55924 Torr|14.223343 lb/in2"),
    ("m3", 1e-3, "1 ltr|1 Litre|1000 ccm|61.023744 cu in"),
    ("K", 233.15, "-40 oC|\N{EN DASH}40 °C"),
    ("1", 0.01, "70 gr/lb|1 %RH|10 g/kg"),
    ("1", math.pi / 6, "30 deg"),
]


@pytest.mark.parametrize(("unit", "right", "spellings"), TYPED)
def test_the_trade_s_spellings(unit, right, spellings):
    for typed in spellings.split("|"):
        assert to_si(typed, unit, "x") == pytest.approx(right, rel=1e-6), typed


@pytest.mark.parametrize(
    "typed", ["5 gr/s", "9 kVA", "3.6 ton/h", "3 tons/day", "3 mt/h", "10 tons", "1 MBtu/h", "100 scfm"]
)
def test_an_ambiguous_unit_is_refused(typed):
    with pytest.raises(tf.InputError, match="ambiguous"):
        parts.Pump(setpoint=typed)


@pytest.mark.parametrize("typed", ["1,5 bar", "1 500 Pa", "1.500.000 Pa"])
def test_a_number_with_a_mark_in_it_is_refused(typed):
    with pytest.raises(tf.InputError, match="decimal point"):
        to_si(typed, "Pa", "p")


def test_a_gauge_reading_of_a_difference_gains_no_atmosphere():
    assert parts.CheckValve(dp_open="5 psig").dp_open == pytest.approx(5 * PSI)
    assert parts.HeadPump(head="2 barg").given["head"] == pytest.approx(2e5)
    assert to_si("2 barg", "delta_Pa", "x") == pytest.approx(2e5)
    assert parts.Sink(p="2 barg").given["p"] == pytest.approx(2e5 + ATMOSPHERE)
    assert convert(2e5 + ATMOSPHERE, "Pa", "barg") == pytest.approx(2)
    assert convert(1.0, "barg", "psig") == pytest.approx(1e5 / PSI)
    assert convert(5.0, "delta_K", "degF") == pytest.approx(9)


def test_tons_of_refrigeration_reach_a_plant():
    assert tf.steady(basic_cycle(loads=["10 TR"]))["evaporator1.load"] == pytest.approx(10 * TON)


@pytest.mark.parametrize("shown", ["", "~P", "L", "~H"])
def test_quantities_of_any_registry(shown):
    registry = pint.UnitRegistry()
    registry.formatter.default_format = shown
    registry.define("crate = 25 kg")
    registry.define("EUR = [money]")
    Q = registry.Quantity
    for value, unit, right in [
        (Q(3000, "rpm"), "Hz", 50),
        (Q(100 * math.pi, "rad/s"), "Hz", 50),
        (Q(50, "Hz"), "Hz", 50),
        (Q(-40, "degF"), "K", 233.15),
        (Q(9, "degF"), "delta_K", 5),
        (Q(2, "crate/min"), "kg/s", 50 / 60),
        (Q(2, "kW/m**2/delta_degC"), "W/(m2*K)", 2000),
        (Q(30, "percent"), "1", 0.3),
        (Q(0.2, "EUR/kWh"), "currency/MWh", 200),
    ]:
        assert to_si(value, unit, "x") == pytest.approx(right)
    assert tf.Fluid("R134a").T_dew(Q([2.0, 3.0], "bar")) == pytest.approx(tf.Fluid("R134a").T_dew([2e5, 3e5]))
    with pytest.raises(tf.InputError, match="x: meter cannot be converted to s"):
        to_si(Q(1, "m"), "s", "x")


@pytest.mark.parametrize("span", [datetime.timedelta(hours=2), pd.Timedelta("2h"), np.timedelta64(2, "h")])
def test_spans_of_time(span):
    assert to_si(span, "s", "duration") == 7200


def room():
    system = tf.System()
    air, wall = system.add("air", parts.HeatCapacitor(C=1e5)), system.add("wall", parts.Conductor(G=50))
    system.connect(air.port, wall.a)
    system.connect(wall.b, system.add("outside", parts.FixedTemperature()).port)
    return system


def outside(series):
    return tf.simulate(room(), "6 h", inputs={"outside.T": series})["outside.T"][-1]


@pytest.fixture
def file(tmp_path):
    def write(header, values):
        rows = "".join(f"2024-01-10 {hour:02d}:00,{value}\n" for hour, value in enumerate(values))
        (tmp_path / "data.csv").write_text(f"time,{header}\n{rows}")
        return tmp_path / "data.csv"

    return write


@pytest.mark.parametrize(
    ("unit", "by_hand", "now"),
    [
        ("degC", lambda T: T + 273.15, "K"),
        ("degC", lambda T: T[:12] + 275, "K"),
        ("degC", lambda T: 1.8 * T + 32, "degF"),
        ("degF", lambda T: (T - 32) / 1.8, "degC"),
        ("K", lambda T: T - 273.15, "degC"),
    ],
)
def test_weather_converted_by_hand_is_refused_until_its_tag_is_mended(file, unit, by_hand, now):
    weather = tf.read_weather(file(f"temperature ({unit})", convert(6.6 + np.arange(24) // 12, "degC", unit)))
    series = by_hand(weather)["temperature"]
    with pytest.raises(tf.InputError, match=f"converted to {now} by hand"):
        outside(series)
    series.attrs["unit"] = now
    assert outside(series) == pytest.approx(279.75, abs=2)
    warmer = weather + convert(3, "delta_K", unit)
    assert outside(warmer["temperature"]) == pytest.approx(282.75)


def test_a_column_of_weather_has_its_own_unit(file):
    class Air(tf.Component):
        humidity = tf.Input("1")

    system = tf.System()
    system.add("air", Air())
    weather = tf.read_weather(file("temperature (degC),relative humidity (%)", ["6.6,80"] * 24))
    assert tf.simulate(system, "1 h", inputs={"air.humidity": weather["humidity"]})["air.humidity"][0] == 0.8


def test_a_power_or_a_price_converted_by_hand_draws_a_warning(file):
    load = tf.read_series(file("load (kW)", range(24)))
    for series in (1000 * load, 1000 * load[:12]):
        with pytest.warns(tf.ThermoflowWarning, match="converted to W by hand"):
            tf.simulate(room(), 60, inputs={"air.heat": series})
    prices = tf.read_prices(file("price (ct/kWh)", range(24)))
    with pytest.warns(tf.ThermoflowWarning, match="by hand"):
        tf.bill([0, 86400], power=[1, 1], price=10 * prices)
    with warnings.catch_warnings(action="error"):
        tf.bill([0, 86400], power=[1, 1], price=1.19 * prices + 3)
        tf.simulate(room(), 60, inputs={"air.heat": 20 * load})


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: outside(pd.Series(6.6, pd.date_range("2024-01-10", periods=24, freq="h"))),
        lambda: outside(6.6),
        lambda: outside(lambda t: 6.6 + math.sin(t / 3600)),
        lambda: parts.FixedTemperature(T=20),
        lambda: parts.Thermostat(low=2, high=5),
        lambda: tf.simulate(room(), 1, initial={"air.T": 20}),
        lambda: tf.simulate(room(), 1, controller=tf.Controller(1, lambda *_: {"outside.T": 20})),
        lambda: tf.steady(basic_cycle(), parameters={"T_cond": 40}),
    ],
)
def test_celsius_with_no_unit_is_refused(attempt):
    with pytest.raises(tf.InputError, match="degC"):
        attempt()


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: parts.FixedTemperature(T=95), "below 150 K"),
        (lambda: parts.Sink(p=3), "bar"),
        (lambda: parts.Compressor(speed=1450), "rpm"),
        (lambda: outside(pd.Series(280.0 + np.arange(6))), "read as seconds"),
    ],
)
def test_a_number_that_may_be_in_another_unit_draws_a_warning(attempt, words):
    with pytest.warns(tf.ThermoflowWarning, match=words):
        attempt()


def test_what_is_stated_or_declared_so_is_believed():
    class Coil(tf.Component):
        dT = tf.Input("K", positive=True)
        T_helium = tf.Input("K", 4.2)
        throttling = tf.Parameter(None, "K", positive=True)

    with warnings.catch_warnings(action="error"):
        Coil(dT=5, T_helium=3, throttling=2)
        cold = room().replace("outside", parts.FixedTemperature(T="4.2 K")).with_values({"wall.G": 5})
        assert tf.steady(pickle.loads(pickle.dumps(cold)))["air.T"] == pytest.approx(4.2)


def test_a_bare_celsius_is_refused_wherever_a_variable_gets_a_value():
    heat, bounds = {"air.heat": (0, 1000)}, {"air.T": (None, 25)}
    case = tf.Case({"air.T": 25}, inputs={"air.heat": 100})
    for attempt in (
        lambda: tf.steady(room(), fix={"air.T": 25}, free=["air.heat"]),
        lambda: tf.optimize(
            room(), "1 h", 2, minimize=tf.integral("air.heat"), controls=heat, subject_to=bounds
        ),
        lambda: tf.fit(room(), [case], {"wall.G": 40}),
    ):
        with pytest.raises(tf.InputError, match=r"air\.T is 25 K.*'25 degC'"):
            attempt()
    sized = tf.steady(room(), inputs={"outside.T": "20 degC"}, fix={"air.T": "25 degC"}, free=["air.heat"])
    assert sized["air.heat"] == pytest.approx(250)
