"""The commands, and how each error becomes a message and an exit code."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

import thermoflow
from thermoflow.cli.compare import compare
from thermoflow.cli.export import export
from thermoflow.cli.fit import fit
from thermoflow.cli.inspect import inspect_file
from thermoflow.cli.listing import list_plants
from thermoflow.cli.new import new
from thermoflow.cli.run import run
from thermoflow.cli.size import size
from thermoflow.cli.sweep import sweep
from thermoflow.errors import SolveError, ThermoflowError, ThermoflowWarning

__all__ = ["app", "main"]

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command("list")(list_plants)
app.command("new")(new)
app.command("run")(run)
app.command("compare")(compare)
app.command("sweep")(sweep)
app.command("size")(size)
app.command("fit")(fit)
app.command("inspect")(inspect_file)
app.command("export")(export)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"thermoflow {thermoflow.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate and schedule refrigeration plants."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. It exits 2 on a bad input, 1 on a failed solve and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks a character must not fail the run
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings(action="ignore", category=ThermoflowWarning):  # printed as notes
            app(args=arguments, prog_name="thermoflow")
    except ThermoflowError as error:
        print(f"Error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(1 if isinstance(error, SolveError) else 2)
