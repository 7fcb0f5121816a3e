"""Results: a steady `Point` and a simulated `Run`."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from thermoflow.assembly.catalogue import Catalogue
from thermoflow.errors import InputError
from thermoflow.results import archive

if TYPE_CHECKING:
    import pandas as pd

    from thermoflow.modeling.system import System


@dataclass(frozen=True)
class Event:
    """A When that fired, and what it set. Regular samples are not listed."""

    time: float
    component: str
    changes: dict[str, float]


@dataclass(eq=False, repr=False)
class Result:
    """What `initial=` takes: the last value of everything, and the defaults that the model had."""

    catalogue: Catalogue
    final: np.ndarray
    defaults: np.ndarray
    notes: list[str] = field(default_factory=list, kw_only=True)
    """Fallbacks that ran, and other things to know about this result."""

    @property
    def names(self) -> list[str]:
        """Every variable and input. Parameters can be read by name too."""
        return self.catalogue.visible(parameters=False)

    def unit(self, name: str) -> str:
        return self.catalogue.units[self.catalogue.find((self.catalogue.elements(name) or [name])[0])[0]]

    def __contains__(self, name: object) -> bool:
        return name in self.catalogue.places or f"{name}[0]" in self.catalogue.places

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def save(self, path: str | Path) -> None:
        """Write the result to one file, which `tf.load` reads."""
        archive.write(path, *self._stored())

    def _stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The file's description and its arrays."""
        return {"notes": self.notes, **vars(self.catalogue)}, {"final": self.final, "defaults": self.defaults}


@dataclass(eq=False, repr=False)
class Point(Result):
    """A steady state. `point[name]` is a number, or an array for an array of variables."""

    program: Any = None
    differentiate: Callable[..., np.ndarray] | None = field(default=None, kw_only=True)
    """The solver's means to take derivatives through `program`."""
    system: System | None = field(default=None, kw_only=True)

    def __getitem__(self, name: str) -> Any:
        if name not in self.catalogue.places and (elements := self.catalogue.elements(name)):
            return np.array([self[element] for element in elements])
        position, sign = self.catalogue.find(name)
        return sign * float(self.final[position])

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "program": None, "differentiate": None, "system": None}

    def to_dict(self) -> dict[str, float]:
        return {name: self[name] for name in self.names}

    def sensitivity(self, outputs: Sequence[str], inputs: Sequence[str]) -> np.ndarray:
        """Exact derivatives of `outputs` (rows) by parameters, inputs, or fixed or held variables."""
        if self.program is None or self.differentiate is None:
            raise InputError(
                "A stored point has no equations. Solve it again: tf.steady(model, initial=point)."
            )
        return self.differentiate(self.program, self.catalogue, self.final, outputs, inputs)

    def plot(self, fluid: str | None = None) -> Any:
        """The cycle on a log p-h diagram, as a Plotly figure. `fluid` chooses among several refrigerants."""
        from thermoflow.report.ph import cycle_figure

        if self.system is None:
            raise InputError(
                "A stored point has no connections. Solve it again: tf.steady(model, initial=point)."
            )
        return cycle_figure(self.system, self, fluid)

    def __repr__(self) -> str:
        return f"<Point: {len(self.names)} variables>"

    def _repr_html_(self) -> str:
        return _table(self, ["value"], {name: [self[name]] for name in self.names[:300]})


class Seconds(np.ndarray):
    """The times of a dated run, which know the date of time 0. So do slices and copies, but not sums."""

    start_date: Any = None

    def __array_finalize__(self, source: Any) -> None:
        self.start_date = getattr(source, "start_date", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce__(self) -> Any:
        return _dated_seconds, (np.asarray(self), self.start_date)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _dated_seconds(seconds: np.ndarray, start_date: Any) -> np.ndarray:
    if start_date is None:
        return np.asarray(seconds)
    dated = np.asarray(seconds).view(Seconds)
    dated.start_date = start_date
    return dated


@dataclass(eq=False, repr=False)
class Run(Result):
    """A simulation. `run[name]` is an array over `run.time`, with one column per element for an array."""

    time: np.ndarray
    recorded: np.ndarray  # the position of each column of `data` in the vector of values
    data: np.ndarray
    events: list[Event]
    statistics: dict[str, Any] = field(default_factory=dict)
    start_date: pd.Timestamp | None = field(default=None, kw_only=True)
    """The date of time 0, if the run has one."""

    def __post_init__(self) -> None:
        self.time = _dated_seconds(self.time, self.start_date)
        self._column = {position: number for number, position in enumerate(self.recorded.tolist())}

    @property
    def names(self) -> list[str]:
        return [name for name in super().names if self.catalogue.places[name][0] in self._column]

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The date of each row."""
        import pandas as pd

        if self.start_date is None:
            raise InputError("This run has no dates. Pass start= to tf.simulate, or a dated Series.")
        return (self.start_date + pd.to_timedelta(np.round(self.time, 6), unit="s")).rename("time")

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self.catalogue.places and (elements := self.catalogue.elements(name)):
            return np.column_stack([self[element] for element in elements])
        position, sign = self.catalogue.find(name)
        if position in self._column:
            return sign * self.data[:, self._column[position]] + 0.0
        if name == "time":
            return self.time
        if self.catalogue.kinds[position] != "parameter":
            raise InputError(f"{name} was not recorded. Add it to record=.")
        return np.full(len(self.time), self.final[position])

    def _stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        description, arrays = super()._stored()
        description |= {"events": [asdict(event) for event in self.events], "statistics": self.statistics}
        if self.start_date is not None:
            zone = self.start_date.tzinfo  # by its name in zoneinfo or in pytz, if it has one
            description["start_date"] = self.start_date.isoformat()
            description["zone"] = getattr(zone, "key", None) or getattr(zone, "zone", None)
        return description, arrays | {"time": self.time, "recorded": self.recorded, "data": self.data}

    def _columns(self, names: Sequence[str]) -> dict[str, np.ndarray]:
        return {
            element: self[element] for name in names for element in self.catalogue.elements(name) or [name]
        }

    def to_frame(self, *names: str, dated: bool = False) -> pd.DataFrame:
        """The named variables, or all of them, indexed by time in seconds, or by date if `dated`."""
        import pandas as pd

        index = self.dates if dated else pd.Index(np.asarray(self.time), name="time")
        return pd.DataFrame(self._columns(names or self.names), index=index)

    def plot(self, *names: str) -> Any:
        """A Plotly figure of the named variables: `.show()` it, or `.write_html(path)`."""
        from thermoflow.report.plot import plot_run

        if not names:
            raise InputError("Name the variables to plot, such as run.plot('room.T').")
        columns = self._columns(names)
        dates = None if self.start_date is None else self.dates
        return plot_run(self.time, columns, {name: self.unit(name) for name in columns}, dates)

    def __repr__(self) -> str:
        end = self.time[-1] if len(self.time) else 0
        span = f"{end:g} s" + ("" if self.start_date is None else f" from {self.start_date}")
        return f"<Run: {span}, {len(self.time)} rows, {len(self.names)} variables, {len(self.events)} events>"

    def _repr_html_(self) -> str:
        columns = self._columns(self.names[:300]) if len(self.time) else {}
        summary = {name: [v[0], v[-1], v.min(), v.max()] for name, v in columns.items()}
        return _table(self, ["first", "last", "min", "max"], summary)


def _table(result: Result, titles: list[str], rows: Mapping[str, Sequence[float]]) -> str:
    def row(cells: Sequence[str], tag: str = "td") -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(
        row([name, *(f"{v:.6g}" for v in values), result.unit(name)]) for name, values in rows.items()
    )
    text = "".join(f"<p>{html.escape(line)}</p>" for line in (repr(result), *result.notes))
    head = row(["", *titles, "unit"], "th")
    return f"{text}<div style='max-height:24em;overflow:auto'><table>{head}{body}</table></div>"
