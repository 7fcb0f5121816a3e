"""`thermoflow run`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thermoflow.cli.options import OutFolder, PlantName, RunOptions, with_run_options
from thermoflow.data.files import writable_folder, write_csv
from thermoflow.errors import InputError, SolveError
from thermoflow.plants.discovery import load_plant

if TYPE_CHECKING:
    from thermoflow.plants.outcome import Outcome

__all__ = ["exit_if_all_failed", "progress_bar", "run"]

_SUMMARY_ROWS = 12


@with_run_options
def run(
    system: PlantName,
    options: RunOptions,
    strategy: Annotated[str | None, typer.Option(metavar="NAME", help="How the plant is operated.")] = None,
    out: OutFolder = None,
) -> None:
    """Run a plant, and write timeseries.csv, kpis.json and report.html."""
    plant = load_plant(system)
    folder = writable_folder(out or Path("out", plant.name))
    request = options.request(plant.strategy(strategy))
    try:
        with progress_bar(f"{plant.name} {request.strategy}") as request.progress:
            outcome = plant.run(request)
    except SolveError as error:
        error.add_note(_keep(error.partial, folder))
        raise
    except KeyboardInterrupt as interrupt:
        print(f"Interrupted. {_keep(getattr(interrupt, 'partial', None), folder)}", file=sys.stderr)
        raise typer.Exit(130) from None
    paths = outcome.write(folder)
    _summarise(outcome)
    print(f"Wrote {', '.join(path.name for path in paths)} to {folder}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """A callback that moves a bar on the terminal. Nothing is drawn into a pipe or a file."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)


def exit_if_all_failed(table: Any) -> None:
    """A study with no result at all is an error, and replaces no earlier results."""
    if (table["error"] != "").all():
        kind = InputError if table.attrs["bad_inputs"] == len(table) else SolveError
        raise kind(f"All {len(table)} cases failed. The first: {table['error'].iloc[0]}")


def _keep(partial: Any, folder: Path) -> str:
    """Save an unfinished run under its own name, so that it never passes for a result or replaces one."""
    if not hasattr(partial, "to_frame"):
        return "Nothing had been computed yet."
    frame = partial.to_frame()
    write_csv(folder / "partial.csv", frame if "time" in frame.columns else frame.reset_index(names="time"))
    return f"The run so far is in {folder / 'partial.csv'}."


def _summarise(outcome: Outcome) -> None:
    from thermoflow.report.display import kpi_rows, number

    summary = outcome.summary()
    rows = kpi_rows(summary["kpis"], outcome.currency)
    print(f"{outcome.system}, {outcome.strategy}: {number(float(outcome.timeseries['time'].max()) / 3600)} h")
    width = max((len(label) for label, _, _ in rows[:_SUMMARY_ROWS]), default=0)
    for label, value, unit in rows[:_SUMMARY_ROWS]:
        print(f"  {label:<{width}}  {value:>9} {unit}".rstrip())
    if len(rows) > _SUMMARY_ROWS:
        print(f"  and {len(rows) - _SUMMARY_ROWS} more in kpis.json")
    for note in outcome.notes:
        print(f"Note: {note}")
