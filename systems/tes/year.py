"""What a tank of each size does to the bill, over a long period on the slow model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from thermoflow.control.pcm.operation import outdoor_grid
from thermoflow.data.profile import Profile
from thermoflow.data.series import on_clock
from thermoflow.plants.request import Request
from thermoflow.reduction.pcm.envelope import envelope
from thermoflow.systems.tes.plant import build
from thermoflow.systems.tes.strategies import DEMAND, run
from thermoflow.units import J_PER_KWH

_MARGIN = 1.02
_COLUMNS = ["cost", "cost_net_of_cold_left", "peak_kw", "energy_kwh", "co2_kg", "shortfall_kwh", "fallbacks"]


def size_tank(
    prices: pd.Series,
    weather: pd.DataFrame | None = None,
    tank_sizes: Sequence[float] = (1.0, 2.0, 4.0),
    *,
    demand: pd.Series | None = None,
    start: Any = None,
    hours: float = 8760,
    carbon: float | pd.Series = 0.25,
    settings: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """A row for a plant with no storage, sized for the peak, and one for `economic` with each tank.

    `carbon` is in kg of CO2 per kWh: a number (the default is assumed), or a Series over time. `settings` are
    as for --set. The notes of the runs are in `.attrs["notes"]`.
    """
    period: dict[str, Any] = {
        "prices": prices,
        "weather": weather,
        "demand": demand,
        "start": start,
        "hours": hours,
    }
    clock = Request("no-storage", **period).clock(hours)
    grid = outdoor_grid(outdoor := clock.weather())
    limits = envelope(build(*tank_sizes[:1]), outdoor=grid)
    extremes = [None] if outdoor is None else [outdoor.values.min(), outdoor.values.max()]
    most = min(limits.at(outdoor=temperature).direct_range[1] for temperature in extremes)
    size = round(_MARGIN * (clock.demand() or clock.daily(DEMAND)).values.max() / most, 2)
    cases = [("no storage", "no-storage", {"cycle_size": size})]
    cases += [(f"tank x {tank:g}", "economic", {"tank_size": tank}) for tank in tank_sizes]
    steps = carbon.copy() if isinstance(carbon, pd.Series) else pd.Series([carbon], [0.0])
    steps.attrs = {}  # a file's header is no guide to this unit
    intensities = Profile(*on_clock(steps, clock.start, clock.duration, "1", "carbon"))
    rows, notes = {}, {}
    for name, strategy, sizes in cases:
        request = Request(strategy, settings={"timescales": "slow", **(settings or {}), **sizes}, **period)
        outcome = run(request)
        frame = outcome.timeseries
        intensity = intensities.means(frame["time"])
        co2 = float((frame["power"][:-1] * frame["time"].diff()[1:].to_numpy() * intensity).sum() / J_PER_KWH)
        kpis = {**outcome.kpis, "co2_kg": co2}
        rows[name] = {"cycle_size": sizes.get("cycle_size", 1.0), **{key: kpis[key] for key in _COLUMNS}}
        notes[name] = outcome.notes
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("plant")
    net = table["cost_net_of_cold_left"]
    table["saving_percent"] = 100 * (1 - net / net.iloc[0])
    table.attrs["notes"] = notes
    return table
