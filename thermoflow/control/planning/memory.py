"""What `advise` remembers from one call to the next, and its file."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.files import plain_data, write_text
from thermoflow.data.tariffs.meter import Usage
from thermoflow.errors import InputError

__all__ = ["FORMAT", "Memory"]

FORMAT = 1
_KIND = "thermoflow memory"


@dataclass
class Memory:
    """Times are seconds from `time`, that of the call which wrote it."""

    time: pd.Timestamp
    times: list[float]
    stores: dict[str, list[float]]
    """As planned, at each of the `times`."""
    switches: dict[str, list[list[float]]]
    """For each committed decision, the times from which it is on (1) or off (0)."""
    site_times: list[float] = field(default_factory=list)
    site_joules: list[float] = field(default_factory=list)
    """What the site was planned to have drawn by then."""
    meter_kwh: float | None = None
    charges: str = ""
    """A fingerprint of the tariff's periods, by which `usage` is counted."""
    usage: dict[str, Usage] = field(default_factory=dict)
    begun: tuple[float, float] = (0.0, 0.0)
    headroom: float = 0.0
    wanted: list[list[float]] = field(default_factory=list)
    surveyed: float | None = None

    def save(self, path: str | Path) -> None:
        content = {"kind": _KIND, "format": FORMAT, **asdict(self), "time": self.time.isoformat()}
        write_text(Path(path).expanduser(), json.dumps(plain_data(content), allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: str | Path) -> Memory | None:
        """None if there is no such file yet."""
        try:
            content = json.loads(Path(path).expanduser().read_text(encoding="utf-8-sig"))
            if content.pop("kind") != _KIND:
                raise ValueError
            if (version := content.pop("format")) == FORMAT:
                return cls(**content)._checked()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
        except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
            raise InputError(
                f"{path} is damaged, or is not a memory that tf.advise wrote. Move it away to start afresh, "
                "and give the month's peak in peaks=."
            ) from None
        raise InputError(
            f"{path} has format {version}, and this thermoflow reads format {FORMAT}. Upgrade it."
        )

    def _checked(self) -> Memory:
        self.time = pd.Timestamp(str(self.time))
        self.usage = {str(pd.Period(month, "M")): Usage(**used) for month, used in self.usage.items()}  # type: ignore[arg-type]
        _numbers([self.times, *self.stores.values()], 2)
        _numbers([self.site_times, self.site_joules], 2)
        _numbers([*self.begun, self.headroom, self.meter_kwh or 0, self.surveyed or 0], 1)
        _numbers(self.wanted or [[]], 2)
        for used in self.usage.values():
            _numbers([used.peak, used.days, *used.peaks, *used.kwh], 1)
        for switches in self.switches.values():
            _numbers([*switches, [0, 0]], 2)
        if pd.isna(self.time) or not self.times or len(self.begun) != 2 or not all(self.switches.values()):
            raise ValueError
        return self

    def machine(self, name: str, elapsed: float) -> tuple[bool, float]:
        """Whether a decision is on if the plan was followed, and for how long it has been so."""
        past = [switch for switch in self.switches[name] if switch[0] < elapsed] or self.switches[name][:1]
        return bool(past[-1][1]), elapsed - past[-1][0]


def _numbers(values: Any, dimensions: int) -> None:
    array = np.array(values)
    if array.ndim != dimensions or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError
