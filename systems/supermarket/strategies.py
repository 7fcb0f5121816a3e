"""Runs the supermarket under one of its strategies."""

from __future__ import annotations

from typing import Any

import thermoflow as tf
from thermoflow.control.driver import drive
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.request import Request
from thermoflow.plants.settings import configure
from thermoflow.systems.supermarket.hybrid import PERIOD, WarmestCase, hybrid_nmpc
from thermoflow.systems.supermarket.indices import SETTLING, goods_error, indices
from thermoflow.systems.supermarket.plant import SHIFT, build, case_names, nights
from thermoflow.systems.supermarket.report import columns, panels
from thermoflow.systems.supermarket.traditional import with_traditional_control

STRATEGIES = {
    "hybrid-nmpc": "Predictive control of the valves and the rack, with few valves open at a time.",
    "traditional": "A thermostat for each case, and a PI controller that stages the compressors.",
    "warmest-case": "Serve the warmest case first, and move the rack near its pressure limits.",
}
# An option's default gives its type. Where the true default depends on the others, this is only that.
_OPTIONS: dict[str, dict[str, Any]] = {
    "hybrid-nmpc": {
        "formulation": "steps",
        "horizon": 20,
        "period": PERIOD,
        "open_valves": 1,
        "back_off": 0.5,
        "deadline": PERIOD,
    },
    "traditional": {},
    "warmest-case": {"period": PERIOD, "open_valves": 1},
}
_STEP = 5.0
_DRIVEN = ("night", "store.night", "compressors_on", "rack.running")


def run(request: Request) -> Outcome:
    """Two hours of day and two of night, in turn."""
    strategy = request.strategy
    request.require_strategy("supermarket", STRATEGIES)
    request.allow("prices", "start", "hours", "solver")
    if strategy != "hybrid-nmpc":
        request.ignore_solver()
    clock = request.clock(hours=2 * SHIFT / 3600)
    price, duration = clock.prices(), clock.duration
    plant, controller = _controlled(request, duration)
    cases = case_names(plant)
    done = drive(
        plant,
        duration,
        controller,
        step=min(_STEP, controller.period) if controller else _STEP,
        inputs={"night": nights(duration)},
        prices=price,
        energy="meter.energy",
        columns=columns(cases),
        record=(),
        progress=request.progress,
    )
    result, begin = done.run, SETTLING if duration >= 2 * SETTLING else 0.0
    kpis = done.kpis | indices(result, cases, begin, duration) | goods_error(result, cases)
    kpis |= {name: kpis.pop(name) for name in getattr(controller, "kpis", ())}  # these come last
    request.note(*done.notes)
    if begin:
        request.note("Switches, violations and Larsen's indices count from minute 10.")
    if strategy != "traditional" and kpis["worst_air_violation_k"] > 2 and begin:
        request.note(
            f"The air left its bounds by {kpis['worst_air_violation_k']:.1f} K. If it is too warm, let "
            "more valves open together (open_valves), or enlarge the rack (rack.V_swept)."
        )
    shown = panels(plant, result, cases, begin, controller)
    return request.outcome("supermarket", done.timeseries, done.units, kpis, shown, result)


def _controlled(request: Request, duration: float) -> tuple[tf.System, Any]:
    """The plant as the user set it up, and its controller if that is not part of it."""
    settings, is_traditional = dict(request.settings), request.strategy == "traditional"
    request.refuse_driven([*_DRIVEN, *(name for name in settings if name.endswith(".valve"))])
    own = [name for name in settings if is_traditional and name.startswith(("pi.", "thermostat"))]
    tuning = {name: settings.pop(name) for name in own}
    setup = configure(build, settings, _OPTIONS[request.strategy])
    plant, options = setup.system, {name: value for name, value in setup.options.items() if name in settings}
    if is_traditional:
        fluid = setup.structure.get("fluid", "benchmark")
        return with_traditional_control(plant, fluid).with_values(tuning), None
    if request.strategy == "warmest-case":
        return plant, WarmestCase(plant, **options)
    return plant, hybrid_nmpc(plant, duration, solver=request.solver, **options)
