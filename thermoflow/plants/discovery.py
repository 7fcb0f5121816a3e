"""Finding a plant: a shipped package, or a user's file."""

from __future__ import annotations

import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from thermoflow.errors import InputError, ModelError, ThermoflowError, suggest

if TYPE_CHECKING:
    from thermoflow.plants.outcome import Outcome
    from thermoflow.plants.request import Request

__all__ = ["Plant", "load_plant", "plant_of", "shipped_plants"]

_GROUP = "thermoflow.plants"


@dataclass(frozen=True)
class Plant:
    """What the command line needs of a plant."""

    name: str
    description: str
    strategies: Mapping[str, str]
    build: Callable[..., Any]
    run: Callable[[Request], Outcome]
    file: Path | None = None
    function: str = "build"

    def system(self, settings: Mapping[str, Any]) -> Any:
        """The plant's System, with these settings."""
        from thermoflow.plants.settings import configure

        with nullcontext() if self.file is None else _blaming(self.file):
            return configure(self.build, settings, {}).system

    def strategy(self, name: str | None) -> str:
        """The strategy of that name, or the default."""
        from thermoflow.plants.request import checked_strategy

        return checked_strategy(
            self.name, next(iter(self.strategies)) if name is None else name, self.strategies
        )


def shipped_plants() -> list[str]:
    """The installed plants, none of which this imports. Any package may add to these entry points."""
    return sorted(metadata.entry_points(group=_GROUP).names)


def load_plant(name: str) -> Plant:
    """The plant for `tes`, `my_plant.py` or `my_plant.py:build`."""
    file, _, function = name.rpartition(":") if ".py:" in name else (name, "", "")
    if file.endswith(".py"):
        return _from_file(Path(os.path.expanduser(file)), function or "build")
    if name not in shipped_plants():
        raise InputError(
            f"There is no plant {name!r}. {suggest(name, shipped_plants())} "
            "Name your own as my_plant.py:build."
        )
    return plant_of(metadata.entry_points(group=_GROUP)[name].load())


def plant_of(subject: Any) -> Plant:
    """The plant for a module with `STRATEGIES`, `build` and `run`, or for a System or its builder."""
    if isinstance(subject, ModuleType):
        if absent := [name for name in ("STRATEGIES", "build", "run") if not hasattr(subject, name)]:
            raise InputError(
                f"{subject.__name__} has no {absent[0]}. Give the function that builds its System."
            )
        name = subject.__name__.rpartition(".")[2]
        return Plant(name, _first_line(subject), subject.STRATEGIES, subject.build, subject.run)
    from thermoflow.plants.own_plant import Strategies, run_own_plant
    from thermoflow.plants.variants import builder_of

    build = builder_of(subject)
    return Plant("The system", "", Strategies(build), build, partial(run_own_plant, "The system", build, {}))


def _first_line(module: ModuleType) -> str:
    return (module.__doc__ or "").strip().partition("\n")[0]


def _from_file(path: Path, function: str) -> Plant:
    from thermoflow.plants.own_plant import Strategies, run_own_plant

    spec = importlib.util.spec_from_file_location(f"thermoflow_plant_{path.stem}", path.resolve())
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError(f"There is no file {path}.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for the files next to it
    with _blaming(path):
        spec.loader.exec_module(module)
    build = getattr(module, function, None)
    if not callable(build):
        own = [
            n for n, v in vars(module).items() if callable(v) and getattr(v, "__module__", "") == spec.name
        ]
        raise InputError(
            f"{path} has no function {function!r} that returns a System. {suggest(function, own)}"
        )
    complete = function == "build" and hasattr(module, "STRATEGIES") and hasattr(module, "run")
    answer = module.run if complete else partial(run_own_plant, path.stem, build, {})

    def run(request: Request) -> Outcome:
        from thermoflow.plants.outcome import Outcome

        with _blaming(path):
            outcome = answer(request)
        if not isinstance(outcome, Outcome):
            raise ModelError(f"{path}: run(request) must return request.outcome(...).")
        return outcome

    strategies = module.STRATEGIES if complete else Strategies(_blaming(path)(build))
    return Plant(path.stem, _first_line(module), strategies, build, run, path.resolve(), function)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Report a mistake in the user's file by its line, in place of a traceback."""
    try:
        yield
    except SyntaxError as error:
        raise ModelError(f"{error.filename or path}, line {error.lineno}: {error.msg}.") from error
    except OSError as error:
        raise InputError(f"{path}: {error}") from error
    except Exception as error:
        cause: BaseException | None = error
        lines: list[int | None] = []
        while cause is not None and not lines:
            frames = traceback.extract_tb(cause.__traceback__)
            lines, cause = [f.lineno for f in frames if f.filename == str(path.resolve())], cause.__cause__
        if not lines:
            raise
        if isinstance(error, ThermoflowError):
            error.add_note(f"In {path}, line {lines[-1]}.")
            raise
        raise ModelError(f"{path}, line {lines[-1]}: {type(error).__name__}: {error}") from error
