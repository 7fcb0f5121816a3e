"""The one table of formats: what each publisher's export means and does not say, such as its time zone."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from thermoflow.data import layouts
from thermoflow.data.cells import plain
from thermoflow.data.rows import Rows
from thermoflow.data.table import Table, find_table
from thermoflow.data.zones import to_zone

__all__ = ["AREAS", "FORMATS", "Export", "Format", "recognise"]


@dataclass(frozen=True)
class Format:
    """How to know an export, and how to read it.

    Columns are given by patterns for their whole names, in lower case and with letters and digits only.
    """

    name: str
    columns: str = ""
    """Patterns, between spaces, that each fit one of its columns."""
    title: str = ""
    """A pattern in the words above its table."""
    first_cell: str = ""
    """A pattern in the first cell of its data."""
    layout: Callable[[Rows, str | None], Table | None] | None = None
    """What knows and rewrites a file that is no plain table."""
    holds: str = ""
    """ "prices" or "weather", if it is known."""
    default: str = ""
    """The column to read if the user names none."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By column. "{}" stands for the currency that the file names."""
    tenths: str = ""
    """Columns that count tenths of their unit."""
    weather: Mapping[str, str] = field(default_factory=dict)
    """The column of each quantity, where its name does not tell. Those between spaces add up."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    zone: str | None = None
    zone_cell: int | None = None
    """Which cell of the line above the header holds the hours from UTC."""
    date_order: str | None = None
    ends_below: float = 0.0
    """Times mark the ends of intervals that are shorter than so many seconds."""
    period: float | None = None
    typical_year: bool | None = False
    """None if it may be one, with each month from another year."""
    on_change: bool = False
    """Whether it has a row only where the value changes, so that a long step is no gap."""


_ALWAYS = math.inf
_OMIE: dict[str, Any] = {"holds": "prices", "zone": "Europe/Madrid", "default": "spain.*"}
_PVGIS: dict[str, Any] = {
    "holds": "weather",
    "zone": "UTC",
    "default": "t2m",
    "units": {"t2m": "degC", "rh": "%", "ws10m": "m/s", "sp": "Pa", "g[bdr]?[ihn]|irh": "W/m2"},
    "weather": {"humidity": "rh", "irradiance": "g[ih]|g[bdr]i"},
}

FORMATS = (
    Format("OMIE marginalpdbc", layout=layouts.omie_rows, **_OMIE),
    Format("OMIE daily report", layout=layouts.omie_across, **_OMIE),
    Format("ENTSO-E", "mtu.*", default="dayaheadprice.*", date_order="dmy"),
    Format("Nord Pool Elspot", title="elspot prices", holds="prices", zone="Europe/Oslo", date_order="dmy"),
    Format("Nord Pool Elspot", "hours sys", holds="prices", zone="Europe/Oslo", date_order="dmy"),
    Format("Nord Pool data portal", "deliverystart entryperarea.*", holds="prices", zone="Europe/Oslo"),
    Format("Energinet", "pricearea (hour|time)(utc|dk)", default=".*eur", zone="Europe/Copenhagen"),
    Format(
        "SMARD",
        "datumvon|.*(auflosungen|(original|calculated)resolutions)|(deutschland|germany)luxembo?urg.+",
        zone="Europe/Berlin",
    ),
    Format("Tibber", "startsat total", holds="prices", default="total", units={"total|energy|tax": "{}/kWh"}),
    Format(
        "Octopus Energy",
        "valueincvat validfrom",
        holds="prices",
        default="valueincvat",
        units={"value(inc|exc)vat": "p/kWh"},
        zone="Europe/London",
    ),
    Format("Elexon", "settlementdate settlementperiod", zone="Europe/London", date_order="dmy", period=1800),
    Format(
        "AEMO",
        "settlementdate rrp|totaldemand|region(id)?",
        default="rrp",
        units={"rrp": "AUD/MWh", "totaldemand": "MW"},
        zone="UTC+10",
        date_order="dmy",
        ends_below=_ALWAYS,
    ),
    Format(
        "NYISO",
        "timestamp ptid lbmp.*",
        holds="prices",
        default="lbmp.*",
        zone="America/New_York",
        date_order="mdy",
        ends_below=3600,
    ),
    Format(
        "ERCOT",
        "deliverydate hourending|deliveryhour settlementpointprice",
        holds="prices",
        units={"settlementpointprice": "USD/MWh"},
        zone="America/Chicago",
        date_order="mdy",
        ends_below=_ALWAYS,
    ),
    Format(
        "PJM",
        "datetimebeginning(utc|ept)",
        default="totallmp(da|rt)",
        units={".*(lmp|price)(da|rt)": "USD/MWh"},
        zone="America/New_York",
        date_order="mdy",
    ),
    Format(
        "CAISO",
        "intervalstarttimegmt lmptype",
        holds="prices",
        default="mw|value|prc",
        units={"mw|value|prc": "USD/MWh"},
        zone="America/Los_Angeles",
    ),
    Format(
        "ISO New England",
        "date.* hourending.* locationid.* locationalmarginalprice.*",
        holds="prices",
        default="locationalmarginalprice.*",
        zone="America/New_York",
        date_order="mdy",
    ),
    Format("ComEd", "millisutc price", holds="prices", units={"price": "ct/kWh"}, zone="America/Chicago"),
    Format(
        "IESO",
        "date hour hoep",
        holds="prices",
        default="hoep",
        units={"hoep": "CAD/MWh"},
        zone="UTC-5",
        ends_below=_ALWAYS,
    ),
    Format(
        "EPW",
        layout=layouts.epw,
        holds="weather",
        default="temperature.*",
        aliases={"dry bulb": "temperature", "dry bulb temperature": "temperature", "rh": "humidity"}
        | {"ghi": "irradiance"},
        ends_below=_ALWAYS,
        typical_year=True,
    ),
    Format(
        "TMY3",
        "date.* time.* etr.* drybulbc",
        holds="weather",
        default="drybulbc",
        zone_cell=3,
        date_order="mdy",
        ends_below=_ALWAYS,
        typical_year=True,
    ),
    Format("NSRDB", "year month day hour", title="location id", holds="weather", typical_year=None),
    Format("PVGIS typical year", "time(utc)? t2m gh|irh", typical_year=True, **_PVGIS),
    Format("PVGIS", "time t2m hsun|int|g[bd]?i", typical_year=None, **_PVGIS),
    Format("PVGIS", "time(utc)? t2m", first_cell=r"^\d{8}:\d{4}$", typical_year=None, **_PVGIS),
    Format("Open-Meteo", "time.*", title="utc offset seconds", holds="weather", default="temperature2m.*"),
    Format(
        "ERA5",
        "validtime t2m",
        holds="weather",
        default="t2m",
        weather={"dew_point": "d2m"},
        zone="UTC",
    ),
    Format(
        "NASA POWER",
        "t2m.*",
        title="nasa power",
        holds="weather",
        default="t2m",
        weather={"dew_point": "t2mdew", "humidity": "rh2m", "irradiance": "allskysfcswdwn"},
    ),
    Format(
        "DWD test reference year",
        "mm dd hh t rf b d",
        holds="weather",
        default="t",
        units={"t": "degC", "rf": "%", "b|d": "W/m2", "p": "hPa"},
        weather={"humidity": "rf", "irradiance": "b|d"},
        zone="UTC+1",
        ends_below=_ALWAYS,
        typical_year=True,
    ),
    Format(
        "DWD station",
        "stationsid messdatum",
        holds="weather",
        default="tt(tu|10|std)?|tmk",
        units={"t[td](tu|10|std)?|tmk": "degC", "rf(tu|10|std)|upm": "%"},
        weather={"dew_point": "td(10|std)?", "humidity": "rf(tu|10|std)|upm"},
        zone="UTC",
    ),
    Format(
        "KNMI",
        "stn yyyymmdd hh?",
        holds="weather",
        default="t",
        units={"t|td": "degC", "u": "%", "q": "J/cm2"},
        tenths="t|td",
        weather={"dew_point": "td", "humidity": "u", "irradiance": "q"},
        zone="UTC",
        ends_below=_ALWAYS,
    ),
    Format("Home Assistant", "state lastchanged", default="state", on_change=True),
)
_PLAIN, _ACROSS = Format("a plain table"), Format("a table with a row for each day")

AREAS = {
    "de|de lu|delu|germany|deutschland": "Deutschland/Luxemburg|Germany/Luxembourg|DE-LU|Germany",
    "es|espana|espanol": "Spain",
    "pt|portugues": "Portugal",
    "dk1": "Dänemark 1|Denmark 1",
    "dk2": "Dänemark 2|Denmark 2",
    "at": "Österreich|Austria",
    "be": "Belgien|Belgium",
    "ch": "Schweiz|Switzerland",
    "cz": "Tschechien|Czech Republic",
    "fr": "Frankreich|France",
    "nl": "Niederlande|Netherlands",
    "no2": "Norwegen 2|Norway 2",
    "pl": "Polen|Poland",
    "se4": "Schweden 4|Sweden 4",
}
"""The names under which a price area's column may stand, by its codes."""


@dataclass(frozen=True)
class Export:
    """A table, and what its format implies."""

    table: Table
    zone: Any = None
    date_order: str | None = None
    default: str | None = None
    """The column to read if the user names none."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    weather: bool = False
    typical_year: bool = False
    hour_ending: bool = False
    """Whether a row's readings are taken at its interval's end, and its irradiance is the interval's mean."""
    format: Format = _PLAIN
    keys: tuple[str, ...] = ()
    """The file's own names, as the format's patterns take them."""

    def columns(self, pattern: str) -> list[int]:
        """The columns that one of the format's patterns fits."""
        return [i for i, key in enumerate(self.keys) if pattern and re.fullmatch(pattern, key)]


def recognise(rows: Rows, decimal: str | None, may_unfold: bool = False) -> Export:
    """The file as a known export, or as a plain table. One with a day to a row `may_unfold`."""
    for known in FORMATS:
        if known.layout and (table := known.layout(rows, decimal)):
            return _export(table, known)
    if may_unfold and (table := layouts.days_across(rows, decimal)):
        rows.notes.append(f"{rows.source}: each row is read as a day, with its times across the columns.")
        return _export(table, _ACROSS)
    table = find_table(rows, decimal)
    keys, title = _keys(table), plain(table.title[:20_000])
    for known in FORMATS:
        has_columns = all(any(re.fullmatch(wanted, key) for key in keys) for wanted in known.columns.split())
        has_marks = re.search(known.title, title) and re.search(known.first_cell, table.rows[0][0])
        if not known.layout and has_columns and has_marks:
            return _export(table, known)
    return _export(table, _PLAIN)


def _keys(table: Table) -> tuple[str, ...]:
    names = [name.partition(" [")[0] for name in table.names] if table.counts == "record" else table.names
    return tuple(plain(name[:200]).replace(" ", "") for name in names)


def _export(table: Table, known: Format) -> Export:
    keys, names = _keys(table), list(table.names)
    currency = table.rows[0][keys.index("currency")] if "currency" in keys else "currency"
    for pattern, unit in known.units.items():
        for i in (i for i, key in enumerate(keys) if re.fullmatch(pattern, key)):
            names[i] += f" [{unit.format(currency)}]" * (not names[i].endswith("]"))
    table = replace(table, names=names)
    if known.zone_cell is not None and table.above and len(table.above[-1]) > known.zone_cell:
        table = replace(table, above=[["time zone", table.above[-1][known.zone_cell]]])
    default = next(
        (name for name, key in zip(names, keys, strict=True) if re.fullmatch(known.default or "-", key)), None
    )
    is_weather, ends = known.holds == "weather", known.ends_below == _ALWAYS
    zone, typical = to_zone(known.zone), bool(known.typical_year)
    return Export(
        table, zone, known.date_order, default, known.aliases, is_weather, typical, ends, known, keys
    )
