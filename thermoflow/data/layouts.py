"""Exports that are no plain table, rewritten as one. Each function gives None for a file of another kind."""

from __future__ import annotations

import re
from dataclasses import replace

from thermoflow.data.cells import is_missing, plain, unit_named
from thermoflow.data.dates import clock_seconds, is_date, kind_of, split_date
from thermoflow.data.limits import MOST_LINES, too_large
from thermoflow.data.rows import Rows
from thermoflow.data.table import Table
from thermoflow.data.time_columns import HOUR, PERIOD
from thermoflow.errors import InputError

__all__ = ["days_across", "epw", "omie_across", "omie_rows"]

# Field, and the value that marks it missing, after the EnergyPlus weather format.
_EPW_FIELDS = {
    "temperature [degC]": (6, 99.9),
    "dew_point [degC]": (7, 99.9),
    "humidity [%]": (8, 999),
    "pressure [Pa]": (9, 999999),
    "irradiance [W/m2]": (13, 9999),
    "wind_speed [m/s]": (21, 999),
}
_COUNTED = re.compile(r"([^\W\d]{0,12}(?: ending)?)[ _]?(\d{1,3})(?:\.0)? ?([abx*]?)", re.IGNORECASE)
_TIME_WORD = re.compile(rf"({HOUR}|{PERIOD}|p|sp|q|qh)?( ending)?")
_NAMES_ROWS = re.compile(r"\b(id|no|nr|number|mpan|nmi|ean|meter|account|site)\b")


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


def days_across(rows: Rows, decimal: str | None) -> Table | None:
    """A row for each day, with its hours or periods across the columns."""
    for top, header in enumerate(rows.cells[:100]):
        # A row of units may lie between the header and the first day.
        under = rows.cells[top + 1 : top + 3] if len(header) > 23 else []
        if found := next(filter(None, (_times_across(header, row) for row in under)), None):
            break
    else:
        return None
    first, day, name, times = found
    unit = unit_named("".join(under[0][min(times) :][:1]))
    dates = (split_date("".join(row[day : day + 1])) for row in rows.cells[top:][:9])
    if any(date and date.seconds for date in dates):
        return None
    labels = [
        i
        for i in range(min(times))
        if kind_of(first[i]) != "number" or _NAMES_ROWS.search(plain(header[i][:200]))  # and no daily total
    ]
    if len(rows.cells) * len(times) > MOST_LINES:
        raise too_large(rows.source)
    usual, body = max(count for count in (0, 24, 48, 96, 288) if count <= len(times)), []
    for line, row in zip(rows.lines[top + 1 :], rows.cells[top + 1 :], strict=True):
        row = row + [""] * (len(header) - len(row))
        if not row[day][:1].isdigit() and not is_date(row[day]):
            continue  # a footer, or the header again
        for i, time in times.items():
            # The columns of the hour that the clocks repeat are empty on all other days.
            is_spare = time[-1] in "bx*" or (time.isdecimal() and int(time) > usual)
            if not (is_spare and is_missing(row[i])):
                body.append((line, [*(row[k] for k in labels), time, row[i]]))
    table = _table(
        rows,
        [*(header[i] or str(i + 1) for i in labels), name, f"value [{unit}]" if unit else "value"],
        body,
        decimal,
    )
    return replace(table, title="\n".join(map(" ".join, rows.cells[:top])), above=rows.cells[:top])


def _times_across(header: list[str], below: list[str]) -> tuple[list[str], int, str, dict[int, str]] | None:
    """The row `below`, its column of dates, a name for the times, and the time of each column."""
    day = next((i for i, cell in enumerate(below[:20]) if is_date(cell)), None)
    if day is None or day >= len(header) or is_date(header[day]):
        return None
    cells = dict(enumerate(header[day + 1 : 400], day + 1))
    times = {i: cell for i, cell in cells.items() if clock_seconds(cell) is not None}
    name = "time"
    if len(times) > 23:
        if clock_seconds(times[max(times)]) == 0:
            times[max(times)] = "24:00"
    else:
        counted = {i: match for i, cell in cells.items() if (match := _COUNTED.fullmatch(cell))}
        words = {match[1].lower().strip("_") for match in counted.values()}
        numbers = list(dict.fromkeys(int(match[2]) for match in counted.values()))
        if (
            len(numbers) not in (24, 25, 48, 50, 96, 100)
            or len(words) > 1
            or not _TIME_WORD.fullmatch(min(words))
        ):
            return None
        if numbers not in (list(range(24)), list(range(1, len(numbers) + 1))):
            return None
        times = {i: f"{int(match[2])}{match[3].lower()}" for i, match in counted.items()}
        name = "period" if len(numbers) > 25 else "hour ending" if words & {"he", "hour ending"} else "hour"
    return (below, day, name, times) if len(below) > min(times) else None
