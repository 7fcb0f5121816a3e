"""Runs the templates on any weather and in any size, and audits them from the plant's boundary."""

import importlib
from functools import cache

import numpy as np

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.media import moist_air
from thermoflow.solvers.steady import SteadySolver

TEMPLATES = ("ice_bank", "heat_pump", "cold_store", "co2_booster")
REFRIGERANTS = (
    "R134a",
    "R404A",
    "R410A",
    "R32",
    "Propane",
    "Ammonia",
    "R449A",
    "R1234yf",
    "R1234ze(E)",
    "R407C",
)
ZERO, ICE, WATER, FUSION = 273.15, 2100.0, 4186.0, 333.6e3
_SIZES = ("UA", "UA_boiling", "displacement", "area", "air_flow", "mass", "goods", "C")


def built(template, **settings):
    return importlib.import_module(f"thermoflow.systems.templates.{template}").build(**settings)


def vapour(T):
    return 2.501e6 + 1860 * (T - ZERO)


class Books(tf.Component):
    """Integrates `rate` of the variables that it is given."""

    rate = tf.Setting(None)
    count = tf.Setting(1)
    seen = tf.Input(size="count")
    total = tf.Total(nominal=1.0)

    def equations(self):
        yield tf.Eq(tf.der(self.total), self.rate(*self.seen))


def _entries(part):
    """What crosses the boundary at a part, as (balance, variables, rate); and what it stores."""
    same, out = (lambda x: x), (lambda x: -x)
    if isinstance(part, parts.CompressorBase | parts.Pump):
        yield "energy", ["power"], same
    if isinstance(part, parts.AirCooledCondenser | parts.AirGasCooler):
        yield "energy", ["Q"], out
    if isinstance(part, parts.Compressor):
        yield "energy", ["heat_loss"], out
    if isinstance(part, parts.AirCooler):
        yield "energy", ["power"], same
        yield "energy", ["m_water", "T_coil"], lambda m, T: -m * WATER * tf.clamp(T - ZERO, 0, 100)
    if isinstance(part, parts.ColdRoom):
        yield from (("energy", [name], same) for name in ("Q_walls", "Q_door", "lights"))
        yield "water", ["m_water"], same
    if isinstance(part, parts.OutdoorAir):
        yield "energy", ["air.Q", "air.m_water", "T"], lambda Q, m, T: -Q - m * vapour(T)
        yield "water", ["air.m_water"], out
    if isinstance(part, parts.FixedTemperature):
        yield "energy", ["Q"], same
    if isinstance(part, parts.ColdChamber):
        yield "energy", ["load"], same


def _stored(part, at):
    """Energy and water, with what has drained."""
    if isinstance(part, parts.AirCooledCondenser | parts.WaterCooledCondenser):
        return part.lag * part.UA * at("T_wall"), 0
    if isinstance(part, parts.AirCooler):
        heat = (part.metal * part.UA / part.U + ICE * at("frost")) * (at("T_coil") - ZERO)
        return heat - FUSION * at("frost"), at("frost") + at("drained")
    if isinstance(part, parts.ColdRoom):
        air, celsius = part.volume / moist_air.volume(part.T_start, 0), part.T_start - ZERO
        heat = part.fittings * part.volume * at("T") + part.goods * part.cp_goods * at("T_goods")
        settled = at("settled") * (ICE * celsius - FUSION if celsius < 0 else WATER * celsius)
        return heat + air * moist_air.enthalpy(at("T"), at("W")) + settled, air * at("W") + at("settled")
    if isinstance(part, parts.HeatCapacitor | parts.ColdChamber):
        return part.C * at("T"), 0
    if isinstance(part, parts.WaterTank):
        return part.mass * at("outlet.h_out"), 0
    return (-at("stored") * at("capacity"), 0) if isinstance(part, parts.IceTank) else (0, 0)


def audited(plant, duration, step="1 h", **options):
    """The run, and what each balance lacks: energy over the electricity, water and mass over their flow."""
    library, books = plant.components(), {"energy": [], "water": []}
    for path, part in library.items():
        for balance, names, rate in _entries(part):
            book = plant.add(
                name := f"book{sum(map(len, books.values()))}", Books(rate=rate, count=len(names))
            )
            books[balance].append(f"{name}.total")
            for variable, channel in zip(names, book.seen, strict=True):
                plant.connect(f"{path}.{variable}", channel)
    run = tf.simulate(plant, duration, step, **options)
    stored = [_stored(part, lambda name, path=path: run[f"{path}.{name}"]) for path, part in library.items()]
    lacks = {}
    for k, (balance, names) in enumerate(books.items()):
        content, entered = sum(each[k] for each in stored) + 0 * run.time, sum(run[name] for name in names)
        scale = run["meter.energy"][-1] if balance == "energy" else np.abs(entered).max()
        lacks[balance] = np.abs(content - content[0] - entered).max() / (scale or 1)
    ports = [
        [
            run[f"{path}.{name}.m_flow"]
            for name, item in part.declarations().items()
            if isinstance(item, tf.FluidPort)
        ]
        for path, part in library.items()
    ]
    lacks["mass"] = max(np.abs(sum(flows)).max() / (np.abs(flows).max() or 1) for flows in ports if flows)
    return run, lacks


def outdoors(plant, weather):
    """The inputs that a weather table gives to a template."""
    names = {"T_outdoor": "temperature", "humidity_outdoor": "humidity"}
    inputs = {name: weather[column].copy() for name, column in names.items() if name in plant.exposed()}
    for name, series in inputs.items():
        series.attrs = weather.attrs | {"unit": weather.attrs["units"][names[name]]}
    return inputs


@cache
def _model(template, fluid):
    return tf.assemble(built(template, **({"fluid": fluid} if fluid else {})))


def random_sizing(seed, refrigerants=REFRIGERANTS):
    """A template of 1 kW to 1 MW whose parts are each up to 30 % off their size, in any weather."""
    random, template = np.random.default_rng(seed), TEMPLATES[seed % len(TEMPLATES)]
    settings = {"capacity_kw": 10 ** random.uniform(0, 3)}
    if template != "co2_booster":
        settings["fluid"] = str(random.choice(refrigerants))
    plant = built(template, **settings)
    sizes = {
        f"{path}.{name}": value * random.uniform(0.7, 1.3) if name in _SIZES else value
        for path, part in plant.components().items()
        for name, value in part.given.items()
        if not plant.driven(f"{path}.{name}")
    }
    weather = {"T_outdoor": ZERO + random.uniform(-20, 38), "humidity_outdoor": random.uniform(0.3, 1)}
    inputs = {name: value for name, value in weather.items() if name in plant.exposed()}
    return f"{template} {settings} {inputs}", _model(template, settings.get("fluid")), sizes, inputs


def solve_sizing(model, sizes, inputs):
    """Two hours from the start, with a defrost in them; and the steady state, unless a thermostat cycles."""
    library = model.system.components()
    soon = {f"{path}.interval": 3600 for path, part in library.items() if isinstance(part, parts.Defrost)}
    run = tf.simulate(model, "2 h", "10 min", parameters=sizes | soon, inputs=inputs)
    if not any(isinstance(part, parts.Thermostat) for part in library.values()):
        solver = model.built(("steady", (), (), ()), lambda: SteadySolver(model, (), (), ()))
        solver._last = None  # the last sizing's solution would be a guess
        tf.steady(model, parameters=sizes, inputs=inputs)
    return run
