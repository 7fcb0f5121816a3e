"""A rate of OpenEI's Utility Rate Database, as the arguments of a `Tariff`."""

from __future__ import annotations

from typing import Any

import numpy as np

from thermoflow.data.tariffs.fields import FieldError, number, within
from thermoflow.data.tariffs.rate import Rate
from thermoflow.errors import listed

# The bulk download spells some fields differently from the web service.
_SPELLINGS = {
    "energyratestrux": "energyratestructure",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "coincidentratestrux": "coincidentratestructure",
    "flatdemandunits": "flatdemandunit",
    "demandrateunits": "demandrateunit",
    "ratename": "name",
} | {f"{k}{d}sched": f"{k}{d}schedule" for k in ("energy", "demand") for d in ("weekday", "weekend")}
_TIER_UNITS = {"kwh": "kWh", "kwh/kw": "kWh/kW", "kwh/kva": "kWh/kW", "kwh daily": "kWh/day"}
_TIER_UNITS |= {"kwh/kw daily": "kWh/kW/day", "kwh/kva daily": "kWh/kW/day"}
_LEFT_OUT = {
    "demandreactivepowercharge": "the charge for reactive power",
    "coincidentratestructure": "the charge for demand at the grid's own peak",
    "demandratchetpercentage": "the ratchet by month",
    "fixedchargeeaaddl": "the charge for further meters",
    "energyattrs": "what is said of energy only in words",
    "demandattrs": "what is said of demand only in words",
    "fixedattrs": "what is said of fixed charges only in words",
}


class Record:
    """One rate. Errors name its fields as the file spells them."""

    def __init__(self, record: Any, source: str) -> None:
        if not isinstance(record, dict):
            raise FieldError("a URDB rate is a JSON object with fields such as energyratestructure.")
        self.record, self.source, self.notes = record, source, list[str]()
        self.keys = {
            _SPELLINGS.get(k.lower(), k.lower()): k for k, v in record.items() if v not in (None, [], "")
        }

    def arguments(self) -> dict[str, Any]:
        if not self.keys.keys() & {"energyratestructure", "flatdemandstructure", "demandratestructure"}:
            raise FieldError(
                "there is no energyratestructure and no demand structure, so this is no URDB rate."
            )
        given: dict[str, Any] = {"name": str(self._get("name", ""))}
        given["currency"] = "USD" if self._get("country", "USA") == "USA" else ""
        given |= self._energy() | self._ratchet()
        given["demand"] = self._flat_demand() + self._timed_demand() or None
        given["fixed"] = self._money("fixedchargefirstmeter", "fixedchargeunits") or self._money(
            "fixedmonthlycharge"
        )
        given["minimum"] = self._money("mincharge", "minchargeunits") or self._money("minmonthlycharge")
        if given["minimum"] is None:
            given["minimum"] = self._money("annualmincharge", per="year")
        elif self._money("annualmincharge"):
            self._leave_out("annualmincharge", "the yearly minimum")
        if window := self._number("demandwindow"):
            if window in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60):
                given["demand_window"] = window * 60
            else:
                self._leave_out("demandwindow", f"the demand window of {window:g} min")
        has_flat = any(rate.grid is None for rate in given["demand"] or ())
        if given.get("ratchet") and not has_flat and "kWh/kW" not in str(given.get("energy")):
            self._leave_out("lookbackpercent", "the ratchet, which has no flat demand charge to act on,")
            del given["ratchet"]
        for name, what in _LEFT_OUT.items():
            if _is_stated(self._get(name)):
                self._leave_out(name, what)
        return given | {"notes": self.notes}

    def _get(self, name: str, default: Any = None) -> Any:
        return self.record[self.keys[name]] if name in self.keys else default

    def _at(self, name: str, *keys: str | int) -> Any:
        return within(self.keys.get(name, name), *keys)

    def _number(self, name: str, least: float | None = 0, most: float | None = None) -> float:
        with self._at(name):
            return number(self._get(name, 0), "1", least, most)

    def _leave_out(self, name: str, what: str) -> None:
        self.notes.append(f"{self.source}: {what} ({self.keys[name]}) is left out of the bill.")

    def _money(self, name: str, unit: str = "", per: str = "month") -> str | None:
        value, stated = self._number(name, None), str(self._get(unit, f"$/{per}"))
        if value and stated not in ("$/day", "$/month", "$/year"):
            raise FieldError(f"{stated!r} is not $/day, $/month or $/year.", self.keys[unit])
        return f"{value:.10f} {stated[1:]}" if value else None

    def _periods(self, name: str) -> list[list[dict[str, Any]]]:
        """For each period its tiers, with `rate` including `adj`."""
        periods, found = self._get(name, []), []
        with self._at(name):
            for position, tiers in enumerate(_list(periods, "periods")):
                inner = list(tiers)[:1] if isinstance(tiers, dict) and len(tiers) == 1 else []
                with within(position, *inner):
                    found.append(_tiers(_list(tiers[inner[0]] if inner else tiers, "tiers")))
        return found

    def _numbers(self, name: str, shape: tuple[int, ...], periods: int | None = None) -> np.ndarray:
        if name not in self.keys:
            raise FieldError("is missing, so it is not known when each period applies.", name)

        def checked(value: Any, shape: tuple[int, ...]) -> Any:
            if not shape:
                found = number(int(value) if isinstance(value, bool) else value)
                if periods is not None and found not in range(periods):
                    raise FieldError(f"there is no period {found:g}: they count from 0 to {periods - 1}.")
                return found
            if not isinstance(value, list) or len(value) != shape[0]:
                raise FieldError(f"must list {shape[0]} {'months' if shape[0] == 12 else 'hours'}.")
            rows = []
            for position, item in enumerate(value):
                with within(position):
                    rows.append(checked(item, shape[1:]))
            return rows

        with self._at(name):
            return np.array(checked(self._get(name), shape))

    def _schedule(self, kind: str, periods: int) -> np.ndarray:
        days = [self._numbers(f"{kind}{day}schedule", (12, 24), periods) for day in ("weekday", "weekend")]
        return np.stack(days, axis=1)

    def _energy(self) -> dict[str, Any]:
        if not (periods := self._periods("energyratestructure")):
            return {}
        schedule, energy, export = self._schedule("energy", len(periods)), [], []
        for position, tiers in enumerate(periods):
            limits = []
            for tier in tiers[:-1]:
                stated = str(tier.get("unit") or tiers[0].get("unit") or "kWh")
                if stated.lower() not in _TIER_UNITS:
                    problem = f"tiers in {stated} cannot be billed. Known: {listed(_TIER_UNITS)}."
                    raise FieldError(problem, self.keys["energyratestructure"], position)
                if "kva" in stated.lower():
                    self._note_kva()
                limits.append((f"{tier['max']!r} {_TIER_UNITS[stated.lower()]}", tier["rate"] * 1e3))
            if len({limit.split()[1] for limit, _ in limits}) > 1:
                raise FieldError(
                    "its tiers have different units.", self.keys["energyratestructure"], position
                )
            grid, name = schedule == position, f"period {position}"
            energy.append(Rate(tiers[-1]["rate"] * 1e3, tiers=limits, grid=grid, name=name))
            export.append(Rate(tiers[0]["sell"] * 1e3, grid=grid, name=name))
        given: dict[str, Any] = {"energy": energy}
        if any(rate.price for rate in export):
            given["export"] = export
        elif str(self._get("dgrules")).lower() == "net metering":
            given["export"] = "net"
        if "buy all" in str(self._get("dgrules")).lower():
            self._leave_out("dgrules", "the rule that all solar output is sold")
        if "fueladjustmentsmonthly" in self.keys:
            fuel = self._numbers("fueladjustmentsmonthly", (12,)).tolist()
            given["fee"] = [Rate(price * 1e3, months=month) for month, price in enumerate(fuel, 1)]
        return given

    def _demand(self, name: str, unit: str) -> list[dict[str, Any]]:
        stated = str(self._get(unit, "kW"))
        periods = self._periods(name)
        if periods and stated.lower() not in ("kw", "kva"):
            self._leave_out(name, f"the demand charge in {stated}")
            return []
        if periods and stated.lower() == "kva":
            self._note_kva()
        return [
            {"price": tiers[-1]["rate"], "tiers": [(tier["max"], tier["rate"]) for tier in tiers[:-1]]}
            for tiers in periods
        ]

    def _flat_demand(self) -> list[Rate]:
        if not (periods := self._demand("flatdemandstructure", "flatdemandunit")):
            return []
        schedule = self._numbers("flatdemandmonths", (12,), len(periods))
        return [
            Rate(**period, months=(np.flatnonzero(schedule == position) + 1).tolist(), name="flat demand")
            for position, period in enumerate(periods)
            if position in schedule and (period["price"] or period["tiers"])
        ]

    def _timed_demand(self) -> list[Rate]:
        if not (periods := self._demand("demandratestructure", "demandrateunit")):
            return []
        schedule = self._schedule("demand", len(periods))
        return [
            Rate(**period, grid=schedule == position, name=f"demand period {position}")
            for position, period in enumerate(periods)
            if period["price"] or period["tiers"]
        ]

    def _ratchet(self) -> dict[str, Any]:
        if not (share := self._number("lookbackpercent", 0, 1)):
            return {}
        if months := self._number("lookbackrange", 0, 120):
            return {"ratchet": share, "ratchet_months": max(int(months), 1)}
        if "lookbackmonths" in self.keys and (marked := self._numbers("lookbackmonths", (12,))).any():
            return {"ratchet": share, "ratchet_season": (np.flatnonzero(marked) + 1).tolist()}
        self._leave_out("lookbackpercent", "the ratchet, which names no months,")
        return {}

    def _note_kva(self) -> None:
        if (note := f"{self.source}: kVA are billed as kW, so at a power factor of 1.") not in self.notes:
            self.notes.append(note)


def _is_stated(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_is_stated, value.values() if isinstance(value, dict) else value))
    return bool(value)


def _list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list) or (not value and what == "tiers"):
        raise FieldError(f"must be a list of {what}.")
    return value


def _tiers(given: list[Any]) -> list[dict[str, Any]]:
    tiers: list[dict[str, Any]] = []
    for position, tier in enumerate(given):
        if not isinstance(tier, dict):
            raise FieldError("a tier is an object with a rate.", position)
        if tier.keys() - {"unit", "max", "adj", "sell"} and tier.get("rate") is None:
            raise FieldError("this tier has no rate.", position)
        values = {}
        for key in ("rate", "adj", "sell", "max"):
            with within(position, key):
                values[key] = 0.0 if tier.get(key) is None else number(tier[key])
        if position < len(given) - 1 and values["max"] <= (tiers[-1]["max"] if tiers else 0):
            raise FieldError("each tier but the last needs a max, above the one before it.", position)
        tiers.append(values | {"rate": values["rate"] + values["adj"], "unit": tier.get("unit")})
    return tiers
