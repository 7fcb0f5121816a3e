"""Models: assembled systems, which every solver takes."""

from __future__ import annotations

import contextlib
import html
from collections.abc import Iterable, Mapping
from typing import Any

from thermoflow.assembly.assembly import Assembly
from thermoflow.errors import InputError, ModelError, listed
from thermoflow.modeling.system import System


class Model(Assembly):
    """An assembled System. Parameters and inputs change from run to run with no new assembly."""

    def explain(self, inputs: Mapping[str, Any] | None = None) -> None:
        """Print sizes, blocks, states and time scales. The time scales hold at the start, with `inputs`."""
        from thermoflow.solvers.explanation import explanation

        print(explanation(self, inputs))

    def undriven(self, inputs: Iterable[str]) -> Model:
        """The model in which no signal feeds these inputs, so that they can be given."""
        if not (driven := tuple(sorted(name for name in inputs if self.system.driven(name)))):
            return self
        return self.built(("undriven", driven), lambda: self._cut(driven))

    def _cut(self, inputs: tuple[str, ...]) -> Model:
        model = Model(self.system.undriven(inputs))
        model.overridden = self.overridden | (_acting(self.system) - _acting(model.system))
        return model

    def overridden_by(self, given: Iterable[str] | None) -> Model:
        """A decision that is given a value overrides the controller that drives it."""
        places = self.catalogue.places
        decided = self.built("decided", lambda: [decision.name for decision in self.system.decisions()])
        if not decided or not given:
            return self
        paths = {path for name in given if name in places for path in self.system.paths(name)}
        return self.undriven(name for name in decided if not paths.isdisjoint(self.system.paths(name)))

    def __repr__(self) -> str:
        return f"<Model: {len(self.system.components())} components, {len(self.equations)} equations>"

    def _repr_html_(self) -> str:
        dae = self.dae()
        return (
            f"<p>{html.escape(repr(self))}</p><p>States: {html.escape(listed(dae.names(dae.states), 30))}</p>"
        )


def _acting(system: System) -> set[str]:
    """The parts that send a signal, or have a port joined."""
    ends = (link.ends[:1] if link.kind == "signal" else link.ends for link in system.connections())
    return {end.rpartition(".")[0] for each in ends for end in each}


def assemble(system: System | Model) -> Model:
    """Turn a System into a Model, or raise a ModelError that says why it is ill-posed."""
    if isinstance(system, Model):
        return system
    if not isinstance(system, System):
        raise InputError(
            f"Expected a System or a Model, got {type(system).__name__}. "
            "Put a component into one: plant = tf.System(); plant.add('name', component)."
        )
    try:
        return Model(system)
    except ModelError as error:
        return _refitted(system, error)


def _refitted(system: System, error: ModelError) -> Model:
    """A part that replaced another may have a form that suits its place, or know why it has none."""
    fittings = system.fittings()
    settings = {f"{at}.{name}": value for at, fit in fittings.items() for name, value in fit.fallback.items()}
    if settings:
        with contextlib.suppress(ModelError):
            return Model(system.with_values(settings))
    if misfits := system.misfits():
        raise ModelError(f"{misfits}{error}") from None
    raise error
