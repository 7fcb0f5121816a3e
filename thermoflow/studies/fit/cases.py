"""Measurements to fit to: single cases, and tables that become cases."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain, unit_in
from thermoflow.data.table import Table, read_table
from thermoflow.data.timeline import TimeOptions, read_times, to_zone
from thermoflow.errors import InputError, listed
from thermoflow.solvers.model import Model
from thermoflow.units import convert

__all__ = ["Case", "cases_from"]

_NAME_AND_UNIT = re.compile(r"(.*?)\s*(?:\[([^\]]*[^\]\d][^\]]*)\]|\((.*)\))")
_TIME = re.compile(r"(date ?)?time( ?stamp)?( (s|min|h|utc))?|date|zeit|seconds")


@dataclass(frozen=True)
class Case:
    """One experiment: what was `measured`, by variable, and the conditions, as `tf.steady` takes them.

    Measured numbers make it a steady point. Measured pandas Series make it a run, whose `inputs` may be
    Series too. `sigma` gives a measurement's uncertainty, as a value or like "2 %".
    """

    measured: Mapping[str, Any]
    _: KW_ONLY
    inputs: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    fix: Mapping[str, Any] = field(default_factory=dict)
    free: Sequence[str] = ()
    hold: Sequence[str] = ()
    initial: Any = None
    sigma: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""

    @property
    def is_run(self) -> bool:
        return any(isinstance(value, pd.Series) for value in self.measured.values())


@dataclass(frozen=True)
class Layout:
    """How to read tables: which column holds which variable, and which of them are specifications."""

    columns: Mapping[str, str] = field(default_factory=dict)
    fix: Sequence[str] = ()
    free: Sequence[str] = ()
    steady: bool = False
    interpolate: bool = True
    reading: Mapping[str, Any] = field(default_factory=dict)


def cases_from(model: Model, data: Any, layout: Layout, notes: list[str]) -> list[Case]:
    """The cases in a Case, a DataFrame, a file, or a list of these."""
    if isinstance(data, Case):
        return [data]
    if isinstance(data, list | tuple):
        return [case for item in data for case in cases_from(model, item, layout, notes)]
    if isinstance(data, str | Path):
        data = read_table(data, sheet=layout.reading.get("sheet"), decimal=layout.reading.get("decimal"))
    if not isinstance(data, Table | pd.DataFrame):
        raise InputError(
            f"Measurements are a DataFrame, a file, a tf.Case or a list of these, not {type(data).__name__}."
        )
    return _Sheet(model, data, layout).cases(notes)


def _name_and_unit(text: str) -> tuple[str, str | None]:
    """Split "p_suction [kPa]". A bare number in square brackets is an array's index."""
    match = _NAME_AND_UNIT.fullmatch(text.strip())
    if match is None:
        return text.strip(), None
    unit = (match[2] or match[3] or "").strip()
    return match[1], unit_in(f"[{unit}]") or unit


def _tight(name: str) -> str:
    return plain(name).replace(" ", "")


class _Sheet:
    """A table of measurements. With a time column it is one run; otherwise each row is a steady point."""

    def __init__(self, model: Model, data: Table | pd.DataFrame, layout: Layout) -> None:
        self._model, self._data, self._layout = model, data, layout
        self._source = data.source if isinstance(data, Table) else "the table"
        self._headers = data.names if isinstance(data, Table) else [str(name) for name in data.columns]
        self._times = [i for i, header in enumerate(self._headers) if self._is_time(header)]
        if isinstance(data, Table) and "time" not in layout.columns:
            stamps = [i for i in range(len(data.names)) if data.kind(i) in ("date", "clock")]
            self._times = sorted({*self._times, *stamps})
        if not len(data):
            raise InputError(f"{self._source} has no rows.")

    def cases(self, notes: list[str]) -> list[Case]:
        columns = self._columns()
        used = {*self._times, *(position for position, _ in columns.values())}
        if idle := [header for i, header in enumerate(self._headers) if i not in used]:
            notes.append(f"Columns of {self._source} that were not used: {listed(idle, 12)}.")
        kinds, places, layout = self._model.catalogue.kinds, self._model.catalogue.places, self._layout
        given = [n for n in columns if kinds[places[n][0]] in ("input", "parameter") and n not in layout.free]
        if absent := [name for name in layout.fix if name not in columns]:
            raise InputError(f"{self._source} has no column for {listed(absent)}, which is to be fixed.")
        measured = [name for name in columns if name not in given and name not in layout.fix]
        if not measured:
            raise InputError(
                f"No column of {self._source} holds a variable that the model computes. It has "
                f"{listed(self._headers, 12)}. Name a column after its variable, or assign it with "
                "--column 'compressor.power=W_dot [kW]' (columns=)."
            )
        values = {name: self._numbers(name, *place) for name, place in columns.items()}
        if empty := [name for name in measured if np.isnan(values[name]).all()]:
            raise InputError(f"{self._source}: the column for {empty[0]} is empty.")
        index = self._data.index if isinstance(self._data, pd.DataFrame) else None
        is_timed = (
            self._times or isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) or self._is_time(index)
        )
        if is_timed and not (layout.steady or layout.fix or layout.free):
            return [self._run(values, given, measured, notes)]
        cases = []
        for row in range(len(self._data)):
            for name in (*given, *layout.fix):
                self._require(name, values[name], row)
            cases.append(
                Case(
                    {name: values[name][row] for name in measured},
                    inputs={name: values[name][row] for name in given},
                    fix={name: values[name][row] for name in layout.fix},
                    name=self._where(row),
                )
            )
        return cases

    def _is_time(self, header: Any) -> bool:
        name = header if isinstance(header, str) else str(getattr(header, "name", ""))
        if "time" in self._layout.columns:
            return plain(_name_and_unit(name)[0]) == plain(_name_and_unit(self._layout.columns["time"])[0])
        return bool(_TIME.fullmatch(plain(_name_and_unit(name)[0])))

    def _columns(self) -> dict[str, tuple[int, str | None]]:
        """The position and the unit of each variable's column."""
        catalogue, found = self._model.catalogue, {}
        split = [_name_and_unit(header) for header in self._headers]
        for name, wanted in self._layout.columns.items():
            column, unit = _name_and_unit(wanted)
            if name != "time":
                catalogue.find(name)
            fitting = [i for i, header in enumerate(self._headers) if header == wanted] or [
                i for i, (own, _) in enumerate(split) if _tight(own) == _tight(column)
            ]
            if len(fitting) != 1:
                problem = "several columns" if fitting else "no column"
                raise InputError(f"{self._source} has {problem} {column!r}: {listed(self._headers, 12)}.")
            if name != "time":
                found[name] = fitting[0], unit or split[fitting[0]][1] or self._own_unit(fitting[0])
        assigned = {position for position, _ in found.values()}
        alike: dict[str, list[str]] = {}
        for name in catalogue.visible():
            alike.setdefault(_tight(name), []).append(name)
        folded = {spelling: names[0] for spelling, names in alike.items() if len(names) == 1}
        for position, (own, unit) in enumerate(split):
            name = own if own in catalogue.places else folded.get(_tight(own), "time")
            if name == "time" or position in assigned or name in self._layout.columns:
                continue
            if name in found:
                raise InputError(f"{self._source} has two columns for {name}. Keep one.")
            found[name] = position, unit or self._own_unit(position, in_name=False)
        return found

    def _own_unit(self, position: int, in_name: bool = True) -> str | None:
        header = self._headers[position]
        if isinstance(self._data, Table):
            return self._data.unit(position) if in_name or not unit_in(header) else None
        stated = self._data.attrs.get("units", {}).get(header)
        return stated or (unit_in(header) if in_name else None)

    def _numbers(self, name: str, position: int, unit: str | None) -> np.ndarray:
        what = f"{self._source}, column {self._headers[position]!r}"
        if isinstance(self._data, Table):
            values = self._data.numbers(position)
        else:
            try:
                values = self._data.iloc[:, position].to_numpy(dtype=float, na_value=np.nan)
            except (TypeError, ValueError):
                raise InputError(f"{what} does not hold numbers only.") from None
        target = self._model.catalogue.units[self._model.catalogue.places[name][0]]
        try:
            values = convert(values, unit, target) if unit and target else values
        except InputError as error:
            raise InputError(f"{what}, for {name}: {error}") from None
        if target == "K" and not unit and (values < 100).any():
            raise InputError(
                f"{what} names no unit, and {np.nanmin(values):g} is not a temperature in K. "
                f"Add the unit, as in '{self._headers[position]} [degC]'."
            )
        return values

    def _where(self, row: int) -> str:
        if isinstance(self._data, Table):
            return f"{self._source}, line {self._data.lines[row]}"
        return f"row {self._data.index[row]}"

    def _require(self, name: str, values: np.ndarray, row: int) -> None:
        if not np.isfinite(values[row]):
            raise InputError(f"{self._where(row)}: {name} has no value. Fill it in, or remove the row.")

    def _run(
        self, values: dict[str, np.ndarray], given: list[str], measured: list[str], notes: list[str]
    ) -> Case:
        seconds = self._seconds(notes)
        order = np.argsort(seconds, kind="stable")
        if (repeats := np.flatnonzero(~(np.diff(seconds[order]) > 0))).size:
            raise InputError(
                f"{self._where(order[repeats[0] + 1])}: the time is missing or repeated. "
                "If the rows are steady points, add --steady (steady=True)."
            )
        series = {name: pd.Series(v[order], seconds[order] - seconds.min()) for name, v in values.items()}
        inputs: dict[str, Any] = {}
        for name in given:
            self._require(name, values[name], int(np.argmin(np.isfinite(values[name]))))
            series[name].attrs["interpolate"] = self._layout.interpolate
            inputs[name] = series[name] if np.ptp(values[name]) else values[name][0]
        name = self._source if isinstance(self._data, Table) else ""
        return Case({name: series[name] for name in measured}, inputs=inputs, name=name)

    def _seconds(self, notes: list[str]) -> np.ndarray:
        data, reading, unit = self._data, self._layout.reading, self._layout.reading.get("time_unit")
        if self._times:
            header = self._headers[self._times[0]]
            unit = unit or _name_and_unit(self._layout.columns.get("time", ""))[1] or unit_in(header)
        if isinstance(data, Table):
            names = ["time"] if "time" in self._layout.columns else [data.names[i] for i in self._times]
            clock = replace(data, names=names, rows=[[row[i] for i in self._times] for row in data.rows])
            options = TimeOptions(to_zone(reading.get("tz")), reading.get("date_order"), unit, notes=notes)
            kinds = [data.kind(i) for i in self._times]
            index, unit = read_times(clock, kinds, np.zeros(len(data), bool), options), "s"
        else:
            index = pd.Index(data.iloc[:, self._times[0]]) if self._times else data.index
        if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
            return np.asarray((index - index.min()).total_seconds())
        if index.dtype.kind not in "iuf":
            raise InputError(
                f"The times in {self._source} are neither numbers nor dates. See pd.to_datetime."
            )
        return np.asarray(convert(index.to_numpy(float), unit or "s", "s"))
