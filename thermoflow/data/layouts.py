"""Exports that are no plain table, rewritten as one. Each function gives None for a file of another kind."""

from __future__ import annotations

from dataclasses import replace

from thermoflow.data.cells import plain
from thermoflow.data.dates import split_date
from thermoflow.data.rows import Rows
from thermoflow.data.table import Table
from thermoflow.errors import InputError

__all__ = ["epw", "omie_across", "omie_rows"]

# Field, and the value that marks it missing, after the EnergyPlus weather format.
_EPW_FIELDS = {
    "temperature [degC]": (6, 99.9),
    "dew_point [degC]": (7, 99.9),
    "humidity [%]": (8, 999),
    "pressure [Pa]": (9, 999999),
    "irradiance [W/m2]": (13, 9999),
    "wind_speed [m/s]": (21, 999),
}


def _opening(rows: Rows) -> list[str]:
    return [plain(row[0][:200]) for row in rows.cells[:12]]


def _table(rows: Rows, names: list[str], body: list[tuple[int, list[str]]], decimal: str | None) -> Table:
    if not body:
        raise InputError(f"{rows.source} has a header and no data.")
    cells, lines = [row for _, row in body], [line for line, _ in body]
    return Table(rows.source, names, cells, lines, separator=rows.separator, decimal=decimal)


def omie_rows(rows: Rows, decimal: str | None) -> Table | None:
    """marginalpdbc: year; month; day; period; Portugal; Spain."""
    starts = [i for i, cell in enumerate(_opening(rows)) if cell in ("marginalpdbc", "marginalpdbcpt")]
    if not starts:
        return None
    numbered = list(zip(rows.lines, rows.cells, strict=True))[starts[0] + 1 :]
    body = [(line, [*row, *[""] * 6][:6]) for line, row in numbered if row[0][:1].isdigit()]
    names = ["year", "month", "day", "period", "Portugal [EUR/MWh]", "Spain [EUR/MWh]"]
    return _table(rows, names, body, decimal)


def omie_across(rows: Rows, decimal: str | None) -> Table | None:
    """The daily report, with a row for each quantity and the periods across."""
    opening = _opening(rows)
    if not any(cell.startswith("precio marginal") for cell in opening) or not any(
        "omie" in cell or "omel" in cell for cell in opening
    ):
        return None
    days = [
        date for row in rows.cells[:4] for cell in row if (date := split_date(cell)) and date.seconds is None
    ]
    prices = [
        (n, row)
        for n, row in zip(rows.lines, rows.cells, strict=True)
        if plain(row[0]).startswith("precio marginal")
    ][:4]
    if not days:
        raise InputError(f"{rows.source}, line {rows.lines[0]}: this OMIE report does not name its day.")
    day = ("{}-{}-{}" if days[0].orders == ("ymd",) else "{:02}.{:02}.{}").format(*days[0].numbers)
    unit = "ct/kWh" if "kwh" in prices[0][1][0].lower() else "EUR/MWh"
    names = [f"{'Portugal' if 'portug' in plain(row[0]) else 'Spain'} [{unit}]" for _, row in prices]
    count = max(i for _, row in prices for i, cell in enumerate(row) if cell)
    columns = [row + [""] * count for _, row in prices]
    body = [(prices[0][0], [day, str(i), *(column[i] for column in columns)]) for i in range(1, count + 1)]
    return _table(rows, ["date", "period", *names], body, decimal)


def epw(rows: Rows, decimal: str | None) -> Table | None:
    """EnergyPlus weather: eight lines about the site, then fields by position."""
    opening = _opening(rows)
    if "location" not in opening or "data periods" not in opening:
        return None
    location, periods = opening.index("location"), opening.index("data periods")
    line, body = rows.lines[location], []
    try:
        zone = float(rows.cells[location][8].replace(",", "."))
        line = rows.lines[periods]
        per_hour = int(rows.cells[periods][2])
        for line, row in zip(rows.lines[periods + 1 :], rows.cells[periods + 1 :], strict=True):
            if row[0][:1].isdigit():
                year, month, day, hour = map(int, row[:4])
                end = 60 * (hour - 1) + ((int(row[4]) or 60) if per_hour > 1 else 60)
                cells = [(row[i].replace(",", "."), missing) for i, missing in _EPW_FIELDS.values()]
                values = [cell if cell and float(cell) < missing else "" for cell, missing in cells]
                stamp = f"{year if 1800 < year < 2200 else 2000}-{month}-{day} {end // 60}:{end % 60:02}"
                body.append((line, [stamp, *values]))
    except (IndexError, ValueError):
        raise InputError(
            f"{rows.source}, line {line}: a field of this EPW line is missing or is no number."
        ) from None
    return replace(_table(rows, ["time", *_EPW_FIELDS], body, "."), above=[["time zone", f"{zone:g}"]])
