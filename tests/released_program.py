"""A user's program, written against release 0.1.0.

Run under that release, `python tests/released_program.py FOLDER` wrote tests/released/0.1.0. Do not edit its
classes or functions: a sweep's journal knows them by their code.
"""

import sys
from pathlib import Path

import pandas as pd

import thermoflow as tf
from thermoflow.components import Conductor, FixedTemperature, HeatCapacitor, IsentropicCompressor
from thermoflow.studies.plants import load_plant
from thermoflow.studies.request import Request
from thermoflow.systems import basic_cycle


class Room(tf.Component):
    C = tf.Parameter(5e4, "J/K")
    load = tf.Input("W", default=3000.0)
    T = tf.Variable("K", start=276.0)
    cooling = tf.Discrete(start=0)

    def equations(self):
        yield tf.Eq(self.C * tf.der(self.T), self.load - 9000 * self.cooling)
        yield tf.When(self.T > 278.15, {self.cooling: 1})
        yield tf.When(self.T < 275.15, {self.cooling: 0})


class Heater(Conductor):
    Q_twice = tf.Output("W")

    def equations(self):
        yield from super().equations()
        yield tf.Eq(self.Q_twice, 2 * self.Q)


def room():
    system = tf.System()
    system.add("room", Room())
    return system


def wall(kind=Conductor):
    system = tf.System()
    mass, link = system.add("mass", HeatCapacitor(C=1e3, T=300)), system.add("link", kind(G=10))
    system.connect(mass.port, link.a)
    system.connect(link.b, system.add("bath", FixedTemperature(T=280)).port)
    return system


def sweeps():
    """The subject, grid, outputs and options of each journal."""
    efficiencies = {"eta_is": [0.6, 0.7]}
    compressors = {"poor": IsentropicCompressor(eta_is=0.5), "good": IsentropicCompressor(eta_is=0.8)}
    return {
        "library_system": (basic_cycle(), efficiencies, ["power"], {}),
        "library_builder": (basic_cycle, efficiencies, ["power"], {}),
        "swapped_parts": (basic_cycle(), {"compressor": compressors}, ["power"], {}),
        "library_parts": (wall(), {"link.G": [5, 10, 20, 40]}, ["mass.T"], {"duration": 100}),
        "derived_part": (wall(Heater), {"link.G": [5, 10]}, ["link.Q_twice"], {"duration": 100}),
        "own_part": (room(), {"room.load": [2000, 4000]}, ["max(room.T)"], {"duration": 20}),
        "shipped_plant": ("supermarket", {"strategy": ["traditional"]}, None, {"hours": 0.25}),
    }


def point():
    return tf.steady(basic_cycle())


def run():
    return tf.simulate(room(), 120, 10)


def outcome():
    return load_plant("supermarket").run(Request("traditional", hours=0.25))


def comparison():
    return tf.compare(basic_cycle(), {"as built": {}, "cooler": {"T_cond": "33 degC"}}, ["power"])


def fit():
    measured = pd.DataFrame({"T_evap [degC]": [-20, -10, 0], "power [W]": [470, 345, 250]})
    return tf.fit(basic_cycle(), measured, ["eta_is"])


def write(folder):
    point().save(folder / "point.npz")
    run().save(folder / "run.npz")
    for make in (outcome, comparison, fit):
        for path in make().write(folder):
            if path.suffix != ".json":
                path.unlink()
    for name, (subject, grid, outputs, options) in sweeps().items():
        tf.sweep(subject, grid, outputs, store=folder / f"{name}.jsonl", workers=1, **options)


if __name__ == "__main__":
    write(Path(sys.argv[1]))
