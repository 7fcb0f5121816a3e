"""`size`: the stores and machines with the least annual cost."""

from __future__ import annotations

import itertools
import json
import math
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import thermoflow
from thermoflow.control.planning.plan import plan
from thermoflow.data.files import plain_data, write_csv, write_text
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError, Interrupted, SolveError, ThermoflowWarning, listed, warn
from thermoflow.price_units import currency_of
from thermoflow.studies.batch.trials import trial_for
from thermoflow.studies.size_search import SizeSearch
from thermoflow.studies.sweeping import sweep
from thermoflow.units import to_si

__all__ = ["Sizing", "size"]

FORMAT = 1
_YEAR, _QUICK = 365 * 86400.0, 5 * 86400.0
_NODES = {1: 129, 2: 65, 3: 33, 4: 13}  # along a range, by the number of sizes
_MOST_PLANS = 25  # for each size


@dataclass(eq=False, repr=False)
class Sizing:
    """What `size` returns. Costs are a year's, but for `capital_cost`.

    `saving`, `payback_years` and `npv` hold the `sizes` against the `baseline`. `table` has a row for each
    plan. `curves` has for each size the cost along it through the optimum, interpolated where not `planned`.
    """

    sizes: dict[str, float]
    annual_cost: float
    operating_cost: float
    capital_cost: float
    baseline: dict[str, float]
    saving: float
    payback_years: float
    npv: float
    table: pd.DataFrame
    curves: dict[str, pd.DataFrame]
    notes: list[str]
    currency: str = ""

    @property
    def kpis(self) -> dict[str, float]:
        costs = {name: getattr(self, name) for name in ("annual_cost", "operating_cost", "capital_cost")}
        return costs | {"cost_saving": self.saving, "payback_years": self.payback_years, "npv": self.npv}

    def plot(self, name: str | None = None) -> Any:
        """A Plotly figure of the cost curve along one size, by default the first."""
        from thermoflow.report.bills import size_figure

        if (name := name or next(iter(self.sizes))) not in self.sizes:
            raise InputError(f"The sizes are {listed(self.sizes)}, not {name!r}.")
        return size_figure(self, name)

    def write(self, folder: str | Path, title: str = "Sizes") -> list[Path]:
        """Write sizes.json, plans.csv and report.html."""
        from thermoflow.report.bills import size_page

        paths = [Path(folder, name) for name in ("sizes.json", "plans.csv", "report.html")]
        summary = {"format": FORMAT, "sizes": self.sizes, "baseline": self.baseline, "kpis": self.kpis}
        summary |= {"units": self.table.attrs["units"], "currency": self.currency, "notes": self.notes}
        summary |= {"versions": {"thermoflow": thermoflow.__version__}}
        write_text(paths[0], json.dumps(plain_data(summary), indent=2) + "\n")
        write_csv(paths[1], self.table)
        write_text(paths[2], size_page(title, self))
        return paths

    def __repr__(self) -> str:
        sizes = _described(self.sizes, self.table.attrs["units"])
        figures = (
            f"annual cost {self.annual_cost:.6g}, payback {self.payback_years:.3g} years, NPV {self.npv:.5g}"
        )
        return "\n".join([f"<Sizing: {sizes}; {figures}>", *self.notes])


def size(
    plant: Any,
    sizes: Mapping[str, Any],
    *,
    capital: Mapping[str, float | Callable[[float], float]],
    years: float = 15,
    interest: float | str = 0.06,
    duration: float | str = "365 d",
    baseline: Mapping[str, Any] | None = None,
    exhaustive: bool = False,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    cluster: Any = None,
    store: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Sizing:
    """Find the sizes that hold the plant's limits for the least capital and operating cost.

    `sizes` maps parameters, or a builder's arguments, to a range (low, high) or to a list of what can be
    bought. `capital` is the cost per SI unit of each, or a function of the size. It is paid off over `years`
    at the `interest`. Each candidate is planned over `duration` by `tf.plan`, with the other `options`.

    Payback and net present value are against the `baseline` sizes, by default the plant's own. `exhaustive`
    plans every combination of lists. `settings`, `workers`, `cluster` and `store` are as in `tf.sweep`.
    """
    if not isinstance(sizes, Mapping) or not 0 < len(sizes) <= len(_NODES):
        raise InputError(f"Give one to {len(_NODES)} sizes, as in {{'tank.mass': ('1 t', '40 t')}}.")
    for what, given in (
        ("capital", capital),
        ("baseline", sizes if baseline is None else {**sizes, **baseline}),
    ):
        if not isinstance(given, Mapping) or set(given) != set(sizes):
            raise InputError(f"{what}= must map the sizes, {listed(sizes)}, and nothing else.")
    if both := [name for name in sizes if name in {**(settings or {}), **(options.get("parameters") or {})}]:
        raise InputError(f"{both[0]} is to be sized, so give it no value. For a comparison, use baseline=.")
    annuity, seconds = _annuity(years, interest), to_si(duration, "s", "duration")
    study = {"evaluate": _planned, "settings": settings, "terms": {"duration": seconds, **options}}
    trial: Any = trial_for(plant, None, study, list(sizes))
    units = trial.units(list(sizes))
    axes = {
        name: _axis(name, given, units.get(name), len(sizes), exhaustive) for name, given in sizes.items()
    }
    prices = {name: _price(name, capital[name]) for name in sizes}
    base = trial.defaults(list(sizes)) | {
        n: to_si(v, units.get(n) or "1", n) for n, v in (baseline or {}).items()
    }
    costs = np.ix_(*(np.array([prices[name](value) for value in axis]) for name, axis in axes.items()))
    search = SizeSearch(annuity * sum(costs, np.zeros([len(axis) for axis in axes.values()])))
    if workers is None and cluster is None and seconds > _QUICK:
        import loky

        workers = loky.cpu_count()
    rows: dict[tuple[float, ...], dict[str, Any]] = {}

    def at(node: Sequence[int]) -> tuple[float, ...]:
        return tuple(float(axis[k]) for axis, k in zip(axes.values(), node, strict=True))

    def table() -> pd.DataFrame:
        frame = pd.DataFrame(list(rows.values())).reindex(columns=[*sizes, *_COLUMNS])
        frame["capital_cost"] = [sum(prices[n](v) for n, v in zip(sizes, own, strict=True)) for own in rows]
        frame["annual_cost"] = frame["operating_cost"] + annuity * frame["capital_cost"]
        frame["holds_limits"] = frame["holds_limits"] == 1
        frame.attrs["units"] = {name: units.get(name, "") for name in sizes}
        return frame

    def run(cases: list[tuple[float, ...]]) -> None:
        if cases := [case for case in dict.fromkeys(cases) if case not in rows]:
            grid = [dict(zip(sizes, map(_plain, case), strict=True)) for case in cases]
            try:
                done = sweep(plant, grid, workers=workers, cluster=cluster, store=store, **study)  # type: ignore[arg-type]
            except Interrupted:
                kept = f" They are in {store}: run it again to go on." * (store is not None)
                raise Interrupted(f"Interrupted after {len(rows)} plans.{kept}", table()) from None
            if not rows and done.attrs["bad_inputs"] == len(done):
                raise InputError(done["error"].iloc[0])
            rows.update(zip(cases, done.to_dict("records"), strict=True))

    own = [tuple(base[name] for name in sizes)] if len(base) == len(sizes) else []
    most, notes = _MOST_PLANS * len(sizes), []
    nodes = list(itertools.product(*(range(len(a)) for a in axes.values()))) if exhaustive else search.next(2)
    while nodes and len(rows) < most:
        run([at(node) for node in nodes])
        for node in nodes:
            row = rows[at(node)]
            search.found[node] = row["operating_cost"] if row.get("holds_limits") == 1 else math.inf
        nodes = search.next(max(workers or 0, 4 if cluster is not None else 2))
        if progress is not None:
            progress(1 - math.exp(-3 * len(rows) / most))
    if search.best is None:
        largest = rows[at([len(axis) - 1 for axis in axes.values()])]
        error = SolveError(
            f"No size holds the limits. With the largest: {largest['error'] or largest['notes']}"
        )
        error.partial = table()
        raise error
    run(own)
    if nodes:
        notes.append(
            f"The search stopped after {len(rows)} plans, and a cheaper size may exist. Narrow the ranges."
        )
    frame, best = table(), at(search.best)
    found = frame.iloc[list(rows).index(best)]
    before = frame.iloc[list(rows).index(own[0])] if own else None
    notes += _notes(found, before, frame, axes, sizes, seconds)
    saving = extra = math.nan
    if before is not None and before["holds_limits"]:
        saving, extra = (
            before["operating_cost"] - found["operating_cost"],
            found["capital_cost"] - before["capital_cost"],
        )
    payback = (
        math.nan if math.isnan(saving) else 0.0 if extra <= 0 else extra / saving if saving > 0 else math.inf
    )
    for note in notes:
        warn(note)
    if progress is not None:
        progress(1.0)
    tariff, spot = options.get("tariff"), getattr(options.get("prices"), "attrs", {})
    return Sizing(
        dict(zip(sizes, best, strict=True)),
        float(found["annual_cost"]),
        float(found["operating_cost"]),
        float(found["capital_cost"]),
        base,
        float(saving),
        float(payback),
        float(saving / annuity - extra),
        frame,
        _curves(search, axes, annuity, costs),
        notes,
        tariff.currency if isinstance(tariff, Tariff) else currency_of(spot.get("unit")),
    )


_COLUMNS = (
    "annual_cost",
    "operating_cost",
    "capital_cost",
    "holds_limits",
    "energy_kwh",
    "cpu_s",
    "error",
    "notes",
)


class _Figures(dict[str, Any]):
    notes: Sequence[str] = ()


def _planned(model: Any, terms: Mapping[str, Any], parameters: Mapping[str, Any]) -> _Figures:
    """A year's figures. Part of a month bears its share of the demand charge."""
    began, options = time.process_time(), {"check": False, **terms}
    options["parameters"] = {**(terms.get("parameters") or {}), **parameters}
    with warnings.catch_warnings(action="ignore", category=ThermoflowWarning):
        found = plan(model, **options)
    cost, months = found.cost, found.bill
    if months is not None and isinstance(tariff := terms.get("tariff"), Tariff):
        unused = 1 - months["days"] / months.index.days_in_month
        cost -= (1 + tariff.terms.tax) * float(months["demand"] @ unused)
    cost += (found.co2_kg or 0.0) * float(terms.get("carbon_price", 0.0)) / 1e3
    scale = 1.0 if abs(found.duration - _YEAR) <= 86400 else _YEAR / found.duration
    figures = _Figures(
        operating_cost=scale * cost, holds_limits=int(not found.shortfalls and not found._missed_aims())
    )
    figures.update(energy_kwh=scale * found.energy_kwh, cpu_s=time.process_time() - began)
    figures.notes = found.warnings
    return figures


def _annuity(years: float, interest: float | str) -> float:
    """The share of a capital cost that pays it off, year by year."""
    years, rate = to_si(years, "1", "years"), to_si(interest, "1", "interest")
    if years <= 0 or not -1 < rate < 1:
        raise InputError(f"years is positive, and interest a share such as 0.06. Got {years:g} and {rate:g}.")
    return rate / (1 - (1 + rate) ** -years) if rate else 1 / years


def _axis(name: str, given: Any, unit: str | None, count: int, exhaustive: bool) -> np.ndarray:
    is_range = isinstance(given, tuple) and len(given) == 2
    if isinstance(given, str) or not np.iterable(given) or not list(given) or (is_range and exhaustive):
        forms = "a list of sizes" if exhaustive else "a range (low, high), or a list of sizes"
        raise InputError(f"{name} needs {forms}. Got {given!r}.")
    values = [to_si(value, unit or "1", name) for value in given]
    if not is_range:
        return np.unique(values)
    if not 0 <= values[0] < values[1]:
        raise InputError(f"The range of {name} must rise from zero or more. Got {given!r}.")
    nodes = (np.geomspace if values[0] else np.linspace)(values[0], values[1], _NODES[count])
    return np.unique(
        [values[0], *np.clip([float(f"{node:.4g}") for node in nodes[1:-1]], values[0], values[1]), values[1]]
    )


def _price(name: str, given: Any) -> Callable[[float], float]:
    def checked(value: float) -> float:
        what = f"The capital cost of {name}"
        if (
            cost := to_si(given(value), "1", what) if callable(given) else to_si(given, "1", what) * value
        ) < 0:
            raise InputError(f"{what} is negative, at {value:g}.")
        return cost

    return checked


def _plain(value: float) -> float:
    """A count, such as of layers, must stay whole."""
    return int(value) if float(value).is_integer() else value


def _described(sizes: Mapping[str, float], units: Mapping[str, str]) -> str:
    return ", ".join(f"{name} = {value:.5g} {units[name]}".strip() for name, value in sizes.items())


def _notes(best: Any, before: Any, table: pd.DataFrame, axes: Any, sizes: Any, seconds: float) -> list[str]:
    notes = [f"With the best sizes: {best['notes']}"] * bool(best["notes"])
    for name, axis in axes.items():
        if isinstance(sizes[name], tuple) and best[name] in (axis[0] or None, axis[-1]):
            notes.append(f"The best {name} is at an end of its range. Widen it.")
    if before is None:
        notes.append("The plant has no sizes of its own to compare with. For payback, give baseline=.")
    elif not before["holds_limits"]:
        why = before["error"] or "It cannot hold the limits."
        notes.append(f"There is no payback against the baseline. {why} Give another in baseline=.")
    elif before["annual_cost"] < best["annual_cost"]:
        notes.append("The baseline costs less than the best that was found within the ranges.")
    if len(failed := table["error"][table["error"] != ""]):
        notes.append(
            f"{len(failed)} of {len(table)} plans failed, and count as too small. The first: {failed.iloc[0]}"
        )
    if abs(seconds - _YEAR) > 86400:
        notes.append(f"A year is taken to be like the {seconds / 86400:.4g} day(s) that were planned.")
    return notes


def _curves(search: SizeSearch, axes: Mapping[str, np.ndarray], annuity: float, costs: Any) -> dict[str, Any]:
    best, shape, curves = search.best, [len(axis) for axis in axes.values()], {}
    assert best is not None
    operating = np.where(search.chances() >= 0.5, search.operating(), np.nan).reshape(shape)
    capital = annuity * sum(costs, np.zeros(shape))
    for k, (name, axis) in enumerate(axes.items()):
        line: Any = (*best[:k], slice(None), *best[k + 1 :])
        is_planned = np.array([(*best[:k], n, *best[k + 1 :]) in search.found for n in range(len(axis))])
        columns = {"annual_cost": (operating + capital)[line], "operating_cost": operating[line]}
        curve = pd.DataFrame(
            columns | {"annuity": capital[line], "planned": is_planned}, pd.Index(axis, name=name)
        )
        first, last = np.flatnonzero(is_planned)[[0, -1]]
        curves[name] = curve.iloc[first : last + 1]
    return curves
