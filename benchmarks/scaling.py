"""Time and memory for ten times the components, and for ten times the simulated time."""

from __future__ import annotations

import math
import subprocess
import sys
import time
from itertools import pairwise

import numpy as np
from harness import growth, peak_megabytes, require_same
from scipy.special import ive

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.systems import supermarket


def heat_chain(components: int) -> tf.System:
    """Capacitors and conductors in turn, with a time constant of 1 s. The first starts 100 K warmer."""
    chain, ports = tf.System(), []
    for k in range(components // 2):
        block = chain.add(f"block{k}", parts.HeatCapacitor(C=10, T_start=300 if k else 400))
        link = chain.add(f"link{k}", parts.Conductor(G=10))
        ports += [[block.port, link.a], [link.b]]
    ports.append([chain.add("end", parts.FixedTemperature(T=300)).port])
    chain.connect(*ports[0])
    for behind, ahead in zip(ports[1::2], ports[2::2], strict=True):
        chain.connect(*behind, *ahead)
    return chain


def gas_chain(components: int) -> tf.System:
    """Volumes of air and resistances in turn, filled from one end: each volume is a nonlinear block."""
    chain = tf.System()
    line = [chain.add("feed", parts.Source(m_flow=0.01))]
    for k in range(components // 2):
        line.append(chain.add(f"loss{k}", parts.Resistance(m_flow_nominal=0.01, dp_nominal=1e3)))
        line.append(chain.add(f"volume{k}", parts.Volume(V=0.1)))
    for one, other in pairwise(line):
        chain.connect(one.outlet, other.inlet, fluid="Air")
    return chain


def heat(components: int) -> None:
    run = tf.simulate(heat_chain(components), 100)
    exact = 100 * (ive(0, 200) + ive(1, 200))  # of the endless chain
    require_same("The first capacitor's excess temperature", run["block0.T"][-1] - 300, exact, 0.01)


def gas(components: int) -> None:
    run = tf.simulate(gas_chain(components), 10)
    gained = sum(np.diff(run[f"volume{k}.mass"][[0, -1]])[0] for k in range(components // 2))
    require_same("The mass taken up", gained, 0.1, 1e-3)


def duration(hours: int) -> None:
    run = tf.simulate(heat_chain(40), 3600 * hours, 10, inputs={"end.T": lambda t: 300 + math.sin(t / 100)})
    require_same("The mean temperature", run["block0.T"][len(run.time) // 2 :].mean(), 300, 1e-3)


def store(cases: int) -> None:
    """An hour on thermostats. No two cases start alike, so that each switches at times of its own."""
    supermarket.plant.MOST_CASES = cases
    starts = {f"case{k + 1}.T_air": 275.2 + 2.9 * k / cases for k in range(cases)}
    starts["manifold.V"] = 5 * cases / 3  # or a start of a compressor would empty it
    plant = supermarket.with_traditional_control(supermarket.build(cases).with_values(starts))
    run = tf.simulate(plant, 3600, 10)
    require_same("The goods' temperature", run["case1.T_goods"][-1], 276.65, 0.01)


WORK = {"heat": heat, "gas": gas, "duration": duration, "store": store}


def measure(name: str, size: int) -> None:
    """Print the seconds and the megabytes beyond those of a small run, which loads the libraries.

    A small store adds nothing to that peak, so a store's memory is that of the whole process.
    """
    WORK[name]({"duration": 1, "store": 3}.get(name, 100))
    memory, start = peak_megabytes(), time.process_time()
    WORK[name](size)
    print(time.process_time() - start, peak_megabytes() - memory * (name != "store"))


def in_new_process(name: str, size: int) -> list[float]:
    return [float(x) for x in subprocess.check_output([sys.executable, __file__, name, str(size)]).split()]


def main() -> None:
    for name, size, work in (
        ("heat", 1000, "Heat chain of 1,000 and 10,000 components, described, assembled and simulated"),
        ("gas", 300, "Gas chain of 300 and 3,000 components, described, assembled and simulated"),
        ("duration", 120, "5 and 50 days of simulated time"),
    ):
        pairs = [[in_new_process(name, n) for n in (size, 10 * size)] for _ in range(3)]
        small, large = np.median(pairs, axis=0)
        growth(work, small[0], large[0], 12)
        growth(f"{work}, memory", small[1], large[1], 12, "MB")
    small, large = (in_new_process("store", cases) for cases in (20, 200))
    work = "An hour of a supermarket on thermostats, with 20 and 200 cases"
    growth(work, small[0], large[0], 15)
    growth(f"{work}, memory", small[1], large[1], 10, "MB")


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
