"""`thermoflow size`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from thermoflow.cli.options import PlantName, RunOptions, Workers, assignments, with_run_options
from thermoflow.cli.run import progress_bar
from thermoflow.data.files import writable_folder
from thermoflow.errors import InputError, Interrupted
from thermoflow.plants.discovery import load_plant

__all__ = ["size"]


def _repeated(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{text}; may repeat.")


@with_run_options
def size(
    system: PlantName,
    options: RunOptions,
    sizes: Annotated[
        list[str] | None, _repeated("--size", "NAME=LOW:HIGH", "A range, or a list A,B,C")
    ] = None,
    capital: Annotated[
        list[str] | None, _repeated("--capital", "NAME=COST", "Per SI unit, or like 600/t")
    ] = None,
    baseline: Annotated[
        list[str] | None, _repeated("--baseline", "NAME=SIZE", "What payback is against")
    ] = None,
    years: Annotated[float, typer.Option(metavar="N", help="Over which the capital is paid off.")] = 15,
    interest: Annotated[str, typer.Option(metavar="RATE", help="Such as 0.06 or 6%.")] = "6%",
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path("out/size"),
) -> None:
    """Choose sizes for the least annual cost, over a planned year. Run it again to resume."""
    from thermoflow.plants.own_plant import planning_options
    from thermoflow.report.display import number
    from thermoflow.studies.sizing import size

    ranges = {
        name: _range(name, text) for name, text in assignments("--size", sizes, "NAME=LOW:HIGH").items()
    }
    costs = assignments("--capital", capital, "NAME=COST")
    if not ranges or set(costs) != set(ranges):
        raise InputError("Give each size its cost, as in --size tank.mass=1t:40t --capital tank.mass=600/t.")
    folder, plant, request = writable_folder(out), load_plant(system), options.request("planned")
    terms, units = planning_options(plant.name, plant.build, request)
    try:
        with progress_bar(f"size {plant.name}") as progress:
            best = size(
                system,
                ranges,
                capital={name: _per_si(name, text, units.get(name, "")) for name, text in costs.items()},
                baseline=assignments("--baseline", baseline, "NAME=SIZE"),
                years=years,
                interest=interest,
                workers=workers,
                cluster=scheduler,
                store=folder / "cases.jsonl",
                progress=progress,
                **terms,
            )
    except Interrupted as interrupt:
        print(interrupt, file=sys.stderr)
        raise typer.Exit(130) from None
    best.notes = list(dict.fromkeys([*best.notes, *request.notes]))
    best.currency = money = request.currency
    paths = best.write(folder, plant.name)
    rows = [(name, value, best.table.attrs["units"][name]) for name, value in best.sizes.items()]
    rows += [("Annual cost", best.annual_cost, money), ("Capital cost", best.capital_cost, money)]
    rows += [("Payback", best.payback_years, "years"), ("Net present value", best.npv, money)]
    print(f"{plant.name}: the best of {len(best.table)} plans")
    for label, value, unit in rows:
        print(f"  {label:<{max(len(row[0]) for row in rows)}}  {number(value):>9} {unit}".rstrip())
    for note in best.notes:
        print(f"Note: {note}")
    print(f"Wrote {', '.join(path.name for path in paths)} to {folder}")


def _range(name: str, text: str) -> Any:
    if ":" not in text:
        return [value.strip() for value in text.split(";" if ";" in text else ",") if value.strip()]
    if text.count(":") > 1:
        raise InputError(f"--size {name}={text}: write a range as LOW:HIGH, with no count.")
    return tuple(end.strip() for end in text.split(":"))


def _per_si(name: str, text: str, unit: str) -> float:
    from thermoflow.units import to_si

    what, (money, _, per) = f"--capital {name}", text.partition("/")
    return to_si(money, "1", what) / (to_si(f"1 {per}", unit or "1", what) if per else 1.0)
