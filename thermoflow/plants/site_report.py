"""The bill that a report opens with, and its chart of exergy."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.profile import Profile
from thermoflow.data.site import Site, site_kpis
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError, ModelError, ThermoflowWarning
from thermoflow.modeling.system import System
from thermoflow.report.bills import bill_panels
from thermoflow.report.panels import Panel
from thermoflow.results.exergy import exergy, exergy_panel
from thermoflow.results.result import Run
from thermoflow.units import J_PER_KWH, J_PER_MWH, convert

__all__ = ["billed_afterwards", "exergy_panels", "opening"]

_NET = "cost_net_of_stores"


def opening(
    done: Any, built: Any, start: pd.Timestamp | None, currency: str
) -> tuple[dict[str, Any], list[Panel]]:
    """The KPIs and the first panels of a run, held against the one as `built` if there is one."""
    months, kpis = done.score.months(), done.kpis
    powers = {"The plant's power, by day and hour": _hourly(done.score.energy, start)}
    if built is not None:
        name = _NET if _NET in kpis and _NET in built.kpis else "cost"
        saving = built.kpis[name] - kpis[name]
        first = {"cost": kpis["cost"], "cost_as_built": built.kpis["cost"], "cost_saving": saving}
        first |= {"saving_percent": 100 * saving / built.kpis[name]} if built.kpis[name] > 0 else {}
        first |= {own: kpis[own] for own in ("site_peak_kw", "co2_kg") if own in kpis}
        kpis = first | kpis
        powers["The same, as built"] = _hourly(built.score.energy, start)
    panels = bill_panels(months, built and built.score.months(), powers, currency, start is not None)
    return kpis, panels


def _hourly(energy: Profile, start: pd.Timestamp | None) -> pd.Series:
    if start is None:
        return pd.Series(dtype=float)
    times = np.arange(0.0, energy.times[-1] + 1e-6, 3600.0)
    return pd.Series(np.diff(energy(times)) / 3600, start + pd.to_timedelta(times[:-1], unit="s"))


def billed_afterwards(
    site: Mapping[str, Any],
    price: Profile | None,
    start: Any,
    frame: pd.DataFrame,
    unit: str,
    kpis: Mapping[str, Any],
    currency: str,
) -> tuple[dict[str, Any], list[Panel], list[str]]:
    """For a plant that knows only prices: the site's bill, from the rows of its power."""
    if "power" not in frame:
        raise InputError(
            "A site's bill needs the plant's electric power, as the column 'power' of its results."
        )
    times = frame["time"].to_numpy(float)
    joules = Profile(times, convert(frame["power"].to_numpy(float), unit, "W")).integral(times)
    if joules[-1] and "energy_kwh" in kpis:  # that is metered, and exact
        joules *= kpis["energy_kwh"] * J_PER_KWH / joules[-1]
    if "tariff" not in site and price is None:
        raise InputError("--other-load, --solar and --carbon need --prices or --tariff here.")
    tariff = site["tariff"] if "tariff" in site else Tariff(price.series())  # type: ignore[union-attr]
    used = Profile(times, joules, interpolate=True)
    months = Site(**{**site, "tariff": tariff}).laid(start, times[[0, -1]]).months(used)
    sums = site_kpis(months)
    more = sums["cost"] - kpis.get("cost", 0.0)
    shifted = {name: value + more for name, value in kpis.items() if name.startswith("cost_net")}
    powers = {"The plant's power, by day and hour": _hourly(used, start)}
    note = "This plant's strategies see the price of energy alone. The site is billed afterwards, by rows."
    panels = bill_panels(months, None, powers, currency, start is not None)
    notes = [note, *months.attrs["notes"]]
    if price is not None and "cost" in kpis:
        costs = np.diff(joules) * price.means(times) / J_PER_MWH
        if abs(costs.sum() - kpis["cost"]) > 0.02 * np.abs(costs).sum():
            notes.append(
                f"The plant's own cost of {kpis['cost']:.5g} counts more than its power, such as its own "
                "panels or starts. The site's bill leaves that out. Give panels by --solar."
            )
    return {**kpis, **sums, **shifted}, panels, notes


def exergy_panels(system: System, run: Run) -> list[Panel]:
    """Of the run's means, for a plant that takes power and has ports to judge it by."""
    if "power" not in run:
        return []
    is_known = "T_outdoor" in run and run.unit("T_outdoor") == "K"
    try:
        with warnings.catch_warnings(action="ignore", category=ThermoflowWarning):  # the caption has them
            table = exergy(run, float(run["T_outdoor"].mean()) if is_known else "15 degC", system=system)
    except (InputError, ModelError):  # it has no ports, or they were not recorded
        return []
    return [exergy_panel(table)] if (table["share"] > 1e-3).any() else []
