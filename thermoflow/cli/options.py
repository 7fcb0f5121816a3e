"""Options that commands share, and the Request that they add up to.

A command declares `options: RunOptions` and is decorated with `with_run_options`.
"""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from thermoflow.errors import InputError

if TYPE_CHECKING:
    from thermoflow.plants.request import Request

__all__ = [
    "OutFolder",
    "Outputs",
    "PlantName",
    "RunOptions",
    "Steady",
    "Vary",
    "Workers",
    "assignments",
    "varied",
    "with_run_options",
]

_SITE_FILES = ("other_load", "solar", "carbon")
_VALUE = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s:,;.-][^:,;]*?|)\s*:\s*"
_RANGE = re.compile(rf"{_VALUE}{_VALUE}(\d{{1,9}})")

PlantName = Annotated[
    str, Argument(metavar="SYSTEM", help="A plant of `thermoflow list`, or my_plant.py:build.")
]
OutFolder = Annotated[
    Path | None, Option("--out", metavar="DIR", help="Where the results go.", show_default="out/SYSTEM")
]
Vary = Annotated[
    list[str] | None,
    Option("--vary", metavar="NAME=VALUES", help="A,B,C or LOW:HIGH:COUNT, of anything that --set takes."),
]
Outputs = Annotated[
    list[str] | None,
    Option("--output", metavar="NAME", help="A figure, a variable, or like 'max(power)'; may repeat."),
]
Steady = Annotated[bool, Option("--steady", help="Solve for the steady state, in place of a run.")]
Workers = Annotated[int | None, Option(metavar="N", min=1, help="The number of local processes.")]


def _reading(metavar: str | None, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Reading files")


@dataclass(frozen=True)
class RunOptions:
    """What to run a plant on, as typed."""

    prices: Annotated[Path | None, Option(metavar="FILE", help="Electricity prices.")] = None
    demand: Annotated[Path | None, Option(metavar="FILE", help="Cooling demand.")] = None
    weather: Annotated[Path | None, Option(metavar="FILE", help="Weather: EPW, PVGIS or a table.")] = None
    start: Annotated[str | None, Option(metavar="DATE", help="2024-05-15, or '2024-05-15 06:00'.")] = None
    hours: Annotated[float | None, Option(metavar="H", help="The length of the run.")] = None
    solver: Annotated[str | None, Option(metavar="NAME", help="The optimiser, where there is a choice.")] = (
        None
    )
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="A setting or parameter; may repeat.")
    ] = None
    prices_column: Annotated[str | None, _reading("NAME", "The column of prices.")] = None
    area: Annotated[str | None, _reading("NAME", "The price area, such as DK1.")] = None
    prices_unit: Annotated[str | None, _reading("UNIT", "Such as EUR/MWh or ct/kWh.")] = None
    demand_column: Annotated[str | None, _reading("NAME", "The column of demand.")] = None
    demand_unit: Annotated[str | None, _reading("UNIT", "Such as W, kW, or kWh in each interval.")] = None
    weather_column: Annotated[str | None, _reading("NAME", "The column of air temperature.")] = None
    weather_unit: Annotated[str | None, _reading("UNIT", "degC, degF or K.")] = None
    tz: Annotated[str | None, _reading("ZONE", "The zone of local times, such as Europe/Madrid.")] = None
    date_order: Annotated[str | None, _reading("dmy|mdy", "How to read 01/02/2024.")] = None
    decimal: Annotated[str | None, _reading("MARK", "The decimal mark: '.' or ','.")] = None
    time_unit: Annotated[str | None, _reading("s|min|h", "The unit of a time column with no dates.")] = None
    sheet: Annotated[str | None, _reading("NAME", "The sheet of a workbook.")] = None
    typical_year: Annotated[bool, _reading(None, "Use the weather for any year.", "--typical-year")] = False
    repair: Annotated[bool, _reading(None, "Interpolate over blanks, short gaps and spikes.", "--repair")] = (
        False
    )
    keep_spikes: Annotated[bool, _reading(None, "Take a demand's spikes as real.", "--keep-spikes")] = False
    stamps: Annotated[
        str | None, _reading("start|end", "What a time marks of its interval; for one file, demand=end.")
    ] = None
    missing: Annotated[str | None, _reading("A,B|none", "The numbers that mark a blank.")] = None
    meter: Annotated[
        bool | None, _reading(None, "Whether the demand is a running total.", "--meter/--no-meter")
    ] = None
    tariff: Annotated[Path | None, Option(metavar="FILE", help="The site's tariff: URDB JSON or TOML.")] = (
        None
    )
    other_load: Annotated[Path | None, Option(metavar="FILE", help="The site's other electric load.")] = None
    solar: Annotated[Path | None, Option(metavar="FILE", help="The output of the site's panels.")] = None
    carbon: Annotated[Path | None, Option(metavar="FILE", help="The grid's carbon intensity.")] = None
    other_load_column: Annotated[str | None, _reading("NAME", "The column of the other load.")] = None
    other_load_unit: Annotated[str | None, _reading("UNIT", "As --demand-unit.")] = None
    solar_column: Annotated[str | None, _reading("NAME", "The column of solar output.")] = None
    solar_unit: Annotated[str | None, _reading("UNIT", "As --demand-unit.")] = None
    carbon_column: Annotated[str | None, _reading("NAME", "The column of carbon intensity.")] = None
    carbon_unit: Annotated[str | None, _reading("UNIT", "Such as g/kWh.")] = None
    holidays: Annotated[str | None, _reading("PLACE", "The tariff's holidays, such as US or DE-BY.")] = None

    def request(self, strategy: str) -> Request:
        """Read the files, and put everything in a Request."""
        self._refuse_idle_options()
        settings = self.parsed_settings()
        from thermoflow.data.readers import read_demand, read_prices, read_weather
        from thermoflow.plants.request import Request

        names = ("tz", "date_order", "decimal", "time_unit", "sheet", "repair", "missing")
        shared = {name: getattr(self, name) for name in names}
        prices = demand = weather = None
        stamps = self._stamps()
        if self.prices:
            prices = read_prices(
                self.prices,
                self.prices_column,
                area=self.area,
                unit=self.prices_unit,
                stamps=stamps.get("prices"),
                **shared,
            )
        if self.demand:
            demand = read_demand(
                self.demand,
                self.demand_column,
                unit=self.demand_unit,
                keep_spikes=self.keep_spikes,
                meter=self.meter,
                stamps=stamps.get("demand"),
                **shared,
            )
        if self.weather:
            weather = read_weather(
                self.weather,
                self.weather_column,
                unit=self.weather_unit,
                typical_year=self.typical_year,
                stamps=stamps.get("weather"),
                **shared,
            )
        site = self._site(prices, shared, stamps)
        prices = None if self.tariff else prices
        return Request(
            strategy, prices, demand, weather, self.start, self.hours, self.solver, settings, **site
        )

    def _site(self, prices: Any, shared: dict[str, Any], stamps: dict[str, str]) -> dict[str, Any]:
        from thermoflow.data.carbon import read_carbon
        from thermoflow.data.readers import read_demand
        from thermoflow.data.tariffs.reading import read_tariff

        site: dict[str, Any] = {}
        if self.tariff:
            changes = {name: value for name in ("tz", "holidays") if (value := getattr(self, name))}
            site["tariff"] = tariff = read_tariff(self.tariff, prices=prices, **changes)
            if prices is not None and not any(series is prices for series in tariff.terms.series):
                raise InputError(f'{self.tariff} has its own prices. To use --prices, write energy = "spot".')
        for name in (name for name in _SITE_FILES if getattr(self, name)):
            read: Any = read_carbon if name == "carbon" else functools.partial(read_demand, keep_spikes=True)
            own = functools.partial(re.sub, r"--demand\b", f"--{name.replace('_', '-')}")
            column, unit = getattr(self, f"{name}_column"), getattr(self, f"{name}_unit")
            try:
                site[name] = read(getattr(self, name), column, unit=unit, stamps=stamps.get(name), **shared)
            except InputError as error:
                raise InputError(own(str(error))) from None
            site[name].attrs["notes"] = [own(note) for note in site[name].attrs["notes"]]
        return site

    def parsed_settings(self) -> dict[str, str]:
        """--set as a dictionary."""
        return assignments("--set", self.settings)

    def for_study(self, steady: bool) -> dict[str, Any]:
        """The options of `tf.compare` and `tf.sweep`."""
        request = self.request("")
        names = ("prices", "demand", "weather", "start", "hours", "solver", "tariff", *_SITE_FILES)
        given = {name: value for name in names if (value := getattr(request, name)) is not None}
        if steady and given:
            raise InputError(f"A steady state does not use --{next(iter(given))}. Leave out one of the two.")
        return given | {"settings": request.settings} | ({"steady": True} if steady else {})

    def _stamps(self) -> dict[str, str]:
        """--stamps by file. Files seldom agree on it, so of several it must name the one it is for."""
        files = [name for name in ("prices", "demand", "weather", *_SITE_FILES) if getattr(self, name)]
        if self.stamps is None:
            return {}
        if "=" not in self.stamps and len(files) == 1:
            return {files[0]: self.stamps}
        form = " or ".join(f"{name}=end" for name in files)
        stamps = assignments("--stamps", self.stamps.split(","), form)
        if not stamps.keys() <= set(files):
            raise InputError(f"--stamps {self.stamps}: write it as {form}.")
        return stamps

    def _refuse_idle_options(self) -> None:
        series = ("prices", "demand", "weather", *_SITE_FILES)
        needs: dict[tuple[str, ...], str] = {
            ("prices",): "prices_column prices_unit area",
            ("demand",): "demand_column demand_unit keep_spikes meter",
            ("weather",): "weather_column weather_unit typical_year",
            **{(name,): f"{name}_column {name}_unit" for name in _SITE_FILES},
            ("tariff",): "holidays",
            (*series, "tariff"): "tz",
            series: "date_order decimal time_unit sheet repair stamps missing",
        }
        for files, names in needs.items():
            for name in names.split():
                if getattr(self, name) and not any(getattr(self, file) for file in files):
                    wanted = " or ".join(f"--{file.replace('_', '-')}" for file in files[:3])
                    raise InputError(
                        f"--{name.replace('_', '-')} says how to read a file: give {wanted} too."
                    )


def assignments(option: str, items: Iterable[str] | None, form: str = "NAME=VALUE") -> dict[str, str]:
    """A repeated NAME=VALUE option as a dictionary."""
    found: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"{option} {item}: write it as {form}.")
        if found.setdefault(name, value) != value:
            raise InputError(f"{option} {name} is given twice, as {found[name]} and as {value}.")
    return found


def varied(items: Iterable[str] | None) -> dict[str, list[str]]:
    """--vary as lists of values, each as --set would take it."""
    grid = {}
    for name, text in assignments("--vary", items, "NAME=A,B,C or NAME=LOW:HIGH:COUNT").items():
        grid[name] = [value.strip() for value in text.split(";" if ";" in text else ",") if value.strip()]
        if match := _RANGE.fullmatch(text):
            low, unit, high, last_unit, count = match.groups()
            if (unit and last_unit and unit != last_unit) or not 2 <= int(count) <= 1_000_000:
                raise InputError(
                    f"--vary {name}: LOW:HIGH:COUNT takes one unit, and a count from 2 to a million."
                )
            step = (float(high) - float(low)) / (int(count) - 1)
            values = (f"{float(low) + k * step:.12g} {unit or last_unit}" for k in range(int(count)))
            grid[name] = [value.strip() for value in values]
    return grid


def with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of RunOptions in place of the command's `options` argument."""
    own = [p for p in inspect.signature(command, eval_str=True).parameters.values() if p.name != "options"]
    parameters = [*own, *inspect.signature(RunOptions, eval_str=True).parameters.values()]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        options = RunOptions(**{field.name: values.pop(field.name) for field in fields(RunOptions)})
        command(options=options, **values)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
