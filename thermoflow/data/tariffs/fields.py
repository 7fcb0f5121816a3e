"""The values in a tariff, checked so that an error can name the field, and a reader its line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from thermoflow.errors import InputError
from thermoflow.price_units import currency_of, is_money, per_mwh
from thermoflow.units import to_si

Keys = tuple[str | int, ...]

_AMOUNT = re.compile(
    r"\s*([€£$]?)\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*([^\d\s/,.]*)\s*(?:(?:/|per\b)\s*(.*?))?\s*"
)


class FieldError(InputError):
    """`keys` lead from the tariff to the value at fault."""

    def __init__(self, problem: str, *keys: str | int) -> None:
        self.problem, self.keys = problem, keys
        name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
        super().__init__(f"{name[1:]}: {problem}" if keys else problem)


@contextmanager
def within(*keys: str | int) -> Iterator[None]:
    """Errors in the block are about this field."""
    try:
        yield
    except FieldError as error:
        raise FieldError(error.problem, *keys, *error.keys) from None
    except InputError as error:
        raise FieldError(str(error).removeprefix("value: ").removeprefix("value = "), *keys) from None


def number(value: Any, unit: str = "1", least: float | None = None, most: float | None = None) -> float:
    if isinstance(value, bool):
        raise FieldError(f"expected a number, got {value}.")
    result = to_si(value, unit, "value")
    if least is not None and result < least:
        raise FieldError(f"must be at least {least:g}, got {value!r}.")
    if most is not None and result > most:
        hint = f" For a percentage, write '{result:g} %'." * (most == 1)
        raise FieldError(f"must be at most {most:g}, got {value!r}.{hint}")
    return result


def amount(value: Any, per: dict[str, float]) -> tuple[float, str]:
    """Money such as "12.5 EUR/kW", times the factor in `per` for what it is per; and that word.

    A bare number is per the first of them.
    """
    usual = next(iter(per))
    if not isinstance(value, str):
        return number(value), usual
    match = _AMOUNT.fullmatch(value)
    money = f"{match[1] or match[3] or 'currency'}/MWh" if match else ""
    word = re.sub(r"\s", "", match[4] or usual).lower() if match else ""
    known = {name.lower(): name for name in per}
    if match is None or word not in known or not is_money(money):
        raise FieldError(f"{value!r} is not money per {' or '.join(per)}. Write it like '12.5 EUR/{usual}'.")
    return float(match[2]) * (per_mwh(money) or 1.0) * per[known[word]], known[word]


def currency_in(value: Any) -> str:
    """The currency that a typed amount names, if any."""
    match = _AMOUNT.fullmatch(value) if isinstance(value, str) else None
    return currency_of(f"{match[1] or match[3]}/MWh") if match and (match[1] or match[3]) else ""
