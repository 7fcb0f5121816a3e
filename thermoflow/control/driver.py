"""The closed loop: runs any plant under any controllers, and judges the run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.files import plain_data
from thermoflow.data.profile import Profile
from thermoflow.data.site import Site
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError, Interrupted, SolveError, suggest, warn
from thermoflow.modeling.declarations import Input, Variable
from thermoflow.modeling.meter import Meter
from thermoflow.modeling.system import System
from thermoflow.price_units import per_mwh
from thermoflow.results.billing import price_profile
from thermoflow.results.kpis import PEAK_WINDOW, Scorecard
from thermoflow.results.result import Run
from thermoflow.solvers.inputs import continued_start, start_date
from thermoflow.solvers.model import Model, assemble
from thermoflow.solvers.simulate import row_times, simulate
from thermoflow.units import convert, to_si

__all__ = ["Operated", "drive", "metered"]

_METER = "thermoflow_meter"
_SITE = ("tariff", "other_load", "solar", "carbon", "peaks")
_PRICE_UNIT = "currency/MWh"
_STEPS = (0.1, 1.0, 5.0, 10.0, 30.0, 60.0, 300.0, 900.0)
_MOST_ROWS = 3000


@dataclass(eq=False, repr=False)
class Operated:
    """A run in closed loop, and its judgement.

    `timeseries` starts with `time` in seconds, and `units` has the unit of each other column. `score` gives
    further figures by the same rules as `kpis`.
    """

    timeseries: pd.DataFrame
    kpis: dict[str, Any]
    run: Run
    notes: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    shown: Sequence[str] = ()
    score: Scorecard = field(init=False)

    def __post_init__(self) -> None:
        self.score = Scorecard(self.run)

    def plot(self, *columns: str) -> Any:
        """A Plotly figure of these columns: by default those in `shown`, or the first few."""
        from thermoflow.report.plot import plot_run

        frame = self.timeseries
        for name in columns:
            if name not in frame:
                raise InputError(f"There is no column {name!r}. {suggest(name, frame.columns[1:])}")
        names = columns or self.shown or frame.columns[1:7]
        dates = None if self.run.start_date is None else self.run.dates
        units = self.units | {"mode": "mode"}
        return plot_run(frame["time"], {name: frame[name] for name in names}, units, dates)

    def __repr__(self) -> str:
        return " ".join(
            [f"<Operated: {self.run.time[-1] / 3600:g} h, {len(self.timeseries)} rows>", *self.notes]
        )

    def _repr_html_(self) -> str:
        from thermoflow.report.studies import kpis_in_notebook

        return kpis_in_notebook(f"{self.run.time[-1] / 3600:.3g} h", plain_data(self.kpis), "", self.notes)


def drive(
    plant: System | Model,
    duration: float | str,
    controller: Any = None,
    *,
    step: Any = None,
    inputs: Mapping[str, Any] | None = None,
    prices: pd.Series | Profile | float | str | None = None,
    start: Any = None,
    energy: str | None = None,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    warm_up: float | str = 0.0,
    between: tuple[float | str, float | str] | None = None,
    **options: Any,
) -> Operated:
    """Simulate a plant under its own controls, or under a `controller` or a list of them, and judge the run.

    What the plant exposes as `power` is metered and billed, unless `energy` names a total of its own. If it
    exposes an input `price`, that gets the `prices`. Time 0 is `start`: by default, the first price. Limits
    from `keep` are checked, and starts of decisions are counted and charged. A controller may have `kpis`
    and `notes`, which join the result's.

    `columns` chooses the timeseries, and as a mapping renames them. A `warm_up` comes before the `duration`:
    inputs, prices and controllers count from its beginning, and the result from its end. The KPIs count only
    `between` two times of the result. Other `options` are the site's, such as `tariff`, as in
    `tf.bill`, and those of `tf.simulate`. As there, a SolveError or Ctrl-C has the run so far in `.partial`.
    """
    duration, warm_up = to_si(duration, "s", "duration"), to_si(warm_up, "s", "warm_up")
    if duration <= 0 or warm_up < 0:
        raise InputError(
            f"The duration must be positive and the warm-up not negative, got {duration:g} and {warm_up:g} s."
        )
    window = between and (to_si(between[0], "s", "between"), to_si(between[1], "s", "between"))
    if window and not 0 <= window[0] < window[1] <= duration:
        raise InputError(f"between={between} must rise, and lie within the run of {duration:g} s.")
    model = assemble(plant) if energy else metered(plant)
    system, whole = model.system, warm_up + duration
    given = {name: v.series() if isinstance(v, Profile) else v for name, v in (inputs or {}).items()}
    site = {name: value for name in _SITE if (value := options.pop(name, None)) is not None}
    start, price, changes = _terms(prices, site, given, start, options.get("initial"), whole)
    if price is not None and "price" not in given and _takes_price(model):
        given["price"] = price.series()
        given["price"].attrs["unit"] = _PRICE_UNIT
    elif (price is not None or site) and not energy and _METER not in system:
        raise InputError("A bill needs the electric power: system.expose('power', 'part.power').")

    names = dict(columns) if isinstance(columns, Mapping) else {name: name for name in columns or ()}
    freedoms = _freedoms(system)
    if (record := options.get("record")) is not None:
        needed = [*names.values(), *freedoms]
        needed += [name for name in (energy, f"{_METER}.energy", "price") if name in model.catalogue.places]
        options["record"] = [*([record] if isinstance(record, str) else record), *needed]
    for name in filter(None, [*names.values(), energy]):
        model.catalogue.find(name)
    rows, readings = _times(step, warm_up, duration, changes, window or (0.0, duration))
    try:
        run = simulate(model, whole, readings, inputs=given, controller=controller, start=start, **options)
    except (SolveError, Interrupted) as error:
        if error.partial is not None and warm_up:
            error.partial = _shifted(error.partial, warm_up)
            error.add_note(f"That time includes {warm_up:g} s of warm-up, whose rows have negative times.")
        raise
    if warm_up:
        run = _shifted(run, warm_up)
        run.events = [event for event in run.events if event.time >= 0]
        price = price and replace(price, times=price.times - warm_up)
    if price is None and "price" in system.exposed() and "price" in run:
        price = Profile(np.asarray(run.time), run["price"] * (per_mwh(run.unit("price")) or 1.0))
    used = _energy(run, energy)
    if len(rows) < len(readings):
        kept = np.searchsorted(readings, rows)
        run = replace(run, time=run.time[kept], data=run.data[kept])

    names = _usual_columns(system, run) if columns is None else names
    frame = pd.DataFrame({"time": run.time} | {column: run[name] for column, name in names.items()})
    units = {column: run.unit(name) for column, name in names.items()}
    if (prices is not None or "tariff" in site) and price is not None and "price" not in frame:
        frame["price"], units["price"] = price(run.time), _PRICE_UNIT

    score = Scorecard(run, used, price, window, system.limits(), system.decisions(), site)
    kpis, notes = score.kpis(), score.notes()
    for each in controller if isinstance(controller, Sequence) else [controller]:
        kpis |= getattr(each, "kpis", {})
    for note in notes:
        warn(note)
    leading = ["price", "power", *freedoms]
    shown = [name for name in dict.fromkeys(leading) if name in frame]
    operated = Operated(frame, kpis, run, [*notes, *run.notes], units, shown)
    operated.score = score
    return operated


def metered(plant: System | Model) -> Model:
    """The model that `drive` runs: with a meter on what the plant exposes as `power`.

    Pass it to `drive` in the plant's place, and to the controllers, to assemble only once.
    """
    system = plant.system if isinstance(plant, Model) else plant
    if not isinstance(system, System) or _METER in system or "power" not in system.exposed():
        return assemble(plant)

    def build() -> Model:
        copy = system.with_values({})
        # Inside the model, so that a switch between two rows is billed exactly.
        copy.connect("power", copy.add(_METER, Meter(typical_energy=1e3, has_units=False)).powers[0])
        return assemble(copy)

    return plant.built(_METER, build) if isinstance(plant, Model) else build()


def _terms(
    prices: Any, site: dict[str, Any], inputs: dict[str, Any], start: Any, initial: Any, duration: float
) -> tuple[Any, Profile | None, Any]:
    """The date of time 0, the price, and the times at which any rate changes. Data must cover the run."""
    if prices is not None and "tariff" in site:
        raise InputError("Give prices= or tariff=, not both. tf.Tariff(energy=prices, ...) holds prices.")
    shared = Site(**{"tariff": Tariff(), **site}) if site else None
    series = [prices, *(shared.series if shared else ()), *inputs.values()]
    if start is None:
        start = continued_start(initial, {str(k): each for k, each in enumerate(series)}, duration)
    start = start_date(series, start)
    price = price_profile(prices, start, duration)
    changes: Any = ()
    if shared:
        connection = shared.laid(start, np.array([0.0, duration]))
        changes, price = connection.meter.edges, connection.prices() if "tariff" in site else price
    return start, price, np.append(changes, price.times if price else ())


def _energy(run: Run, name: str | None) -> Profile | None:
    """The meter's readings, in J."""
    if name:
        readings = convert(run[name], run.unit(name) or "J", "J")
    elif f"{_METER}.energy" in run:
        readings = convert(run[f"{_METER}.energy"], run.unit("power") or "W", "W")
    else:
        return None
    return Profile(np.asarray(run.time), readings, interpolate=True)


def meter_reading(model: Model) -> Callable[[Mapping[str, Any]], float]:
    """Reads the J used so far from what a controller measures, on a `metered` model."""
    watts = float(convert(1.0, model.catalogue.units[model.catalogue.find("power")[0]] or "W", "W"))
    return lambda measured: watts * measured[f"{_METER}.energy"]


def _takes_price(model: Model) -> bool:
    catalogue = model.catalogue
    return "price" in catalogue.places and catalogue.kinds[catalogue.places["price"][0]] == "input"


def _times(
    step: Any, warm_up: float, duration: float, changes: Any, window: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The times of the result's rows, and those at which the meter is read, from the warm-up's beginning.

    A reading at each change of price and each window of the peak makes the bill independent of the rows.
    """
    if step is None:
        step = next((s for s in _STEPS if duration / s <= _MOST_ROWS), _STEPS[-1])
    rows = warm_up + row_times(duration, step)
    further: list[Any] = [np.arange(0, warm_up, rows[1] - rows[0]), warm_up + np.arange(*window, PEAK_WINDOW)]
    further += [[warm_up + window[1]], changes]
    times = np.concatenate(further)
    times = times[(times >= 0) & (times < rows[-1])]
    after = np.searchsorted(rows, times)
    apart = np.minimum(rows[after] - times, np.abs(times - rows[after - 1]))
    return rows, np.union1d(rows, times[apart > 1e-9 * rows[-1]])


def _shifted(run: Run, by: float) -> Run:
    return replace(
        run,
        time=run.time - by,
        events=[replace(event, time=event.time - by) for event in run.events],
        start_date=run.start_date and run.start_date + pd.Timedelta(seconds=by),
    )


def _freedoms(system: System) -> list[str]:
    return [decision.name for decision in system.decisions()] + [limit.name for limit in system.limits()]


def _usual_columns(system: System, run: Run) -> dict[str, str]:
    """What the system exposes, and then every part's variables and inputs, without the ports'."""
    declared = {
        f"{path}.{element}"
        for path, part in system.components().items()
        for item in part.declarations().values()
        if isinstance(item, Variable | Input) and path != _METER
        for element in item.element_names(part)
    }
    recorded = dict.fromkeys(run.names)
    names = [name for name, targets in system.exposed().items() if targets[0] in declared and name != "time"]
    names += [name for name in recorded if name in declared]
    names += _freedoms(system)
    return {name: name for name in names if name in recorded}
