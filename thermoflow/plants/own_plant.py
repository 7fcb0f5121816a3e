"""Running a user's bare System. What it exposes by these names is wired to the command line:

`price`, `demand`, `T_outdoor` and `humidity_outdoor` are inputs, fed by the files; `power` is the
electricity that is billed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control import operating
from thermoflow.control.driver import drive, metered
from thermoflow.errors import InputError, SolveError
from thermoflow.modeling.declarations import Input, Parameter
from thermoflow.modeling.system import System
from thermoflow.plants.identity import digest
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.request import Clock, Request
from thermoflow.plants.settings import settable
from thermoflow.plants.site_report import exergy_panels, opening
from thermoflow.plants.variants import remember
from thermoflow.report import Flowsheet, Panel, PhDiagram, TimePlot, Trace
from thermoflow.report.circuits import cycle_paths
from thermoflow.report.display import number
from thermoflow.report.page import default_panels
from thermoflow.results.result import Run

__all__ = ["STRATEGIES", "Strategies", "planning_options", "run_own_plant"]

STRATEGIES = {"simulate": "Simulate the system as it is built."}

_FEEDS = {"prices": ("price", "currency/MWh"), "demand": ("demand", "W"), "weather": ("T_outdoor", "K")}
_HUMIDITY = "humidity_outdoor"
_PLANNING: dict[str, Any] = {"horizon": 86400.0, "replan": 0.0, "plan_step": 0.0}
_PLANNING |= {"published": "", "from_past": "", "margin": 1.0, "carbon_price": 0.0, "minimize": "cost"}
_FLAT_PRICE, _MONTH = 100.0, 28 * 86400.0
_MOST_PANELS = 8  # of each kind


class Strategies(Mapping[str, str]):
    """Lists those of a plan only if the plant has decisions. It accepts them anyway: --set may add some."""

    def __init__(self, build: Callable[..., System]) -> None:
        self._build = build

    @cached_property
    def _has_decisions(self) -> bool:
        try:
            signature(self._build).bind()
        except TypeError:  # it cannot be built without --set
            return False
        return isinstance(system := self._build(), System) and bool(system.decisions())

    def __iter__(self) -> Iterator[str]:
        yield from STRATEGIES
        if self._has_decisions:
            yield from operating.STRATEGIES

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, name: str) -> str:
        return (STRATEGIES | operating.STRATEGIES)[name]


def run_own_plant(
    name: str, build: Callable[..., System], models: dict[str, Any], request: Request
) -> Outcome:
    """`models` keeps what has been assembled, for later runs that differ only in parameters and inputs."""
    is_operated = request.strategy in operating.STRATEGIES
    request.allow("prices", "demand", "weather", "start", "hours", "site", *["solver"] * is_operated)
    further = _PLANNING if is_operated else {}
    setup = request.configure(build, step=0.0, timescales="coupled", rtol=1e-6, **further)
    system, options = setup.system, setup.options
    clock, exposed, free = request.clock(hours=24), system.exposed(), settable(system)
    inputs = _fed(name, system, request, clock)
    if "power" not in exposed:
        request.note("For energy and cost, expose the electric power: system.expose('power', 'part.power').")
    own = {n: v for n, v in request.settings.items() if n not in setup.structure and n not in options}
    values = {n: v for n, v in own.items() if isinstance(free.get(n), Parameter | Input)}
    shape = digest([setup.structure, {n: None if n in values else v for n, v in own.items()}])
    model, prices = remember(models, shape, lambda: metered(system)), clock.prices()
    terms: dict[str, Any] = {
        "parameters": _in_numbers(values, free),
        "inputs": inputs,
        "progress": request.progress,
    }
    terms |= {"rtol": options["rtol"], "timescales": options["timescales"]}
    terms |= _billing(request, prices, is_operated)
    built = None
    has_bill = "power" in exposed and bool(request.site or (prices and clock.duration >= _MONTH))
    if is_operated:
        terms |= {"start": clock.start, "rows": options["step"] or None, "step": options["plan_step"] or None}
        done = operating.operate(
            model,
            clock.duration,
            strategy=request.strategy,
            horizon=options["horizon"],
            replan=options["replan"] or None,
            solver=request.solver or "highs",
            published=options["published"] or None,
            from_past=options["from_past"].replace(",", " ").split(),
            **{name: options[name] for name in ("margin", "carbon_price", "minimize")},
            **terms,
        )
        if has_bill and request.strategy != "as-built":
            try:
                del terms["progress"]
                built = operating.operate(model, clock.duration, strategy="as-built", **terms)
            except (InputError, SolveError) as error:
                request.note(f"The bill is not held against the plant's own controls. {error}")
            else:
                request.note(*(f"As built: {note}" for note in built.score.notes()))
    else:
        done = drive(model, clock.duration, step=options["step"] or None, start=clock.start, **terms)
        if system.decisions():
            request.note("The plant ran under its own controls. --strategy planned plans its decisions.")
    request.note(*done.notes)
    frame, units, run = done.timeseries, done.units, done.run
    if prices is not None and "/" in units["price"]:
        # The file's currency, whatever the model calls it.
        units["price"] = "currency/" + units["price"].partition("/")[2]
    kpis, first = done.kpis, list[Panel]()
    if has_bill and "cost" in kpis:
        kpis, first = opening(done, built, clock.start, request.currency)
        request.note(*done.score.months().attrs["notes"])
    panels = [*first, *_panels(system, run, frame, units), *exergy_panels(system, run)]
    return request.outcome(name, frame, units, kpis, panels, run)


def planning_options(
    name: str, build: Callable[..., System], request: Request
) -> tuple[dict[str, Any], dict[str, str]]:
    """What `tf.size` takes for this request, by default over a year, and the units of what can be set."""
    request.allow("prices", "demand", "weather", "start", "hours", "solver", "site")
    setup = request.configure(build, plan_step=0.0, carbon_price=0.0, minimize="cost")
    clock, options = request.clock(hours=365 * 24), dict(setup.options)
    terms = {"duration": clock.duration, "start": clock.start, "step": options.pop("plan_step") or None}
    terms |= {"inputs": _fed(name, setup.system, request, clock), "solver": request.solver or "highs"}
    terms["settings"] = {n: value for n, value in request.settings.items() if n not in setup.options}
    units = {n: getattr(declared, "unit", "") for n, declared in settable(setup.system).items()}
    return terms | options | _billing(request, clock.prices(), True), units


def _billing(request: Request, prices: Any, is_needed: bool) -> dict[str, Any]:
    if prices is None and is_needed:
        request.note(f"With no --prices, the price is a flat {_FLAT_PRICE:g} per MWh.")
        prices = _FLAT_PRICE
    return request.site | ({"prices": prices} if request.tariff is None else {})


def _fed(name: str, system: System, request: Request, clock: Clock) -> dict[str, Any]:
    """The inputs that the user's files give."""
    exposed, free = system.exposed(), settable(system)
    profiles = {"prices": clock.prices(), "demand": clock.demand(), "weather": clock.weather()}
    inputs = {}
    for option, (target, unit) in _FEEDS.items():
        if (profile := profiles[option]) is None:
            continue
        if target in request.settings:
            raise InputError(f"--{option} and --set {target} both give {target}. Leave one out.")
        if isinstance(free.get(target), Input):
            inputs[target] = profile.series()
            inputs[target].attrs["unit"] = unit
        elif not (option == "prices" and "power" in exposed):
            also = ", or its electric power as 'power'" * (option == "prices")
            raise InputError(
                f"{name} does not use --{option}. Expose an Input as {target!r}{also}: "
                f"system.expose({target!r}, 'part.input')."
            )

    if isinstance(free.get(_HUMIDITY), Input) and _HUMIDITY not in request.settings:
        if (humidity := clock.weather("humidity")) is not None:
            inputs[_HUMIDITY] = humidity.series()
        elif profiles["weather"] is not None:
            request.note(f"The weather has no humidity or dew point, so {_HUMIDITY} keeps the plant's value.")
    return inputs


def _in_numbers(values: dict[str, Any], declared: dict[str, Any]) -> dict[str, Any]:
    return {name: declared[name].checked_elements(value, name) for name, value in values.items()}


def _panels(system: System, run: Run, frame: pd.DataFrame, units: dict[str, str]) -> list[Panel]:
    exposed = system.exposed()
    repeated = {target for name, targets in exposed.items() if name in frame for target in targets}
    repeated |= {end for link in system.connections() if link.kind == "signal" for end in link.ends[1:]}
    leading = _planning_panels(system, frame)
    repeated |= {
        trace.name for panel in leading for trace in (*panel.traces, *panel.right) if isinstance(trace, Trace)
    }
    shown = [name for name in frame.columns[1:] if name not in repeated and not name.endswith(" planned")]
    moving = [name for name in shown if name in exposed or "." not in name or np.ptp(frame[name]) > 0]
    row = int(frame["power"].to_numpy().argmax()) if "power" in frame else len(frame) - 1
    label = f"At {number(float(run.time[row]) / 3600)} h" + ", the highest power" * ("power" in frame)
    cycles = [
        PhDiagram(f"{fluid} cycle", fluid, {label: path})
        for fluid, path in cycle_paths(system, run, row).items()
    ]
    return [*leading, Flowsheet(system), *default_panels(moving or shown, units), *cycles]


def _planning_panels(system: System, frame: pd.DataFrame) -> list[TimePlot]:
    """The power and the decisions against the price, and then the limits and the stores, with their plans."""
    if not (decisions := [decision.name for decision in system.decisions()]):
        return []

    def traces(name: str, style: Any = "line") -> list[Trace]:
        planned = Trace(f"{name} planned", style="dashed", like=name)
        return [Trace(name, style=style), *[planned] * (planned.name in frame)]

    price = [Trace("price", style="step")] * ("price" in frame)
    panels = [TimePlot("Power", [Trace("power", style="step")], right=price)] * ("power" in frame)
    panels += [TimePlot(f"Decided: {n}", traces(n, "step"), right=price) for n in decisions[:_MOST_PANELS]]
    limits = {
        limit.name: [end for end in (limit.low, limit.high) if np.isfinite(end)] for limit in system.limits()
    }
    panels += [
        TimePlot(f"Kept: {n}", traces(n), limits=ends) for n, ends in list(limits.items())[:_MOST_PANELS]
    ]
    stores = [n for n in frame if f"{n} planned" in frame and n not in (*decisions, *limits)]
    return panels + [TimePlot(f"Store: {name}", traces(name)) for name in stores[:_MOST_PANELS]]
