"""What lets the members of a family take each other's place."""

from __future__ import annotations

from functools import cache
from typing import Any, ClassVar, Self

import thermoflow as tf
from thermoflow.modeling.fitting import Fitting


class Member(tf.Component):
    """The root of the families' bases. It has no ports or equations of its own.

    A member lists in `without` what it does not take from its base, and in `synonyms` the pairs of names
    that mean the same across its family. `misfit` says why it cannot do another part's job.

    >>> from thermoflow.components import Condenser, GasCooler
    >>> GasCooler().fitting(Condenser()).renamed
    {'T_air': 'T_outdoor'}
    """

    without: ClassVar[tuple[Any, ...]] = ()
    synonyms: ClassVar[tuple[tuple[str, str], ...]] = ()

    def __init__(self, *unnamed: Any, **values: Any) -> None:
        # Settings come first, since they decide what else is declared.
        is_setting = {name: isinstance(getattr(type(self), name, None), tf.Setting) for name in values}
        super().__init__(*unnamed, **dict(sorted(values.items(), key=lambda item: not is_setting[item[0]])))

    def declarations(self) -> dict[str, Any]:
        return {name: item for name, item in super().declarations().items() if item not in self.without}

    def misfit(self, old: tf.Component) -> str:
        """The physical reason why it cannot do the job of `old`, or nothing if it can."""
        return ""

    def fitting(self, old: tf.Component) -> Fitting:
        theirs, ours = old.declarations(), self.declarations()
        gone = [name for name in theirs if name not in ours]
        pairs = [*self.synonyms, *(pair[::-1] for pair in self.synonyms)]
        return Fitting(
            renamed={was: now for was, now in pairs if was in gone and now in ours and now not in theirs},
            dropped=[name for name in gone if isinstance(theirs[name], tf.Parameter)],
            misfit=self.misfit(old),
        )

    def in_place_of(self, old: tf.Component) -> Self:
        """Take over what was given to the old part's inputs, where this one has no value for them."""
        new, renamed = self._copy(), self.fitting(old).renamed
        usual = {
            name: d.default
            for name, d in old.declarations().items()
            if name in renamed and isinstance(d, tf.Input)
        }
        for name, value in ({n: v for n, v in usual.items() if v is not None} | old.given).items():
            declared = new.declarations().get(renamed.get(name, name))
            if (
                isinstance(declared, tf.Input)
                and takes(old, name)
                and (declared.default is None or name in renamed)
            ):
                new.given.setdefault(renamed.get(name, name), value)
        return new


def takes(part: tf.Component, name: str) -> bool:
    """Whether the part has an input of this name."""
    return isinstance(part.declarations().get(name), tf.Input)


def has(part: tf.Component, name: str) -> bool:
    return name in part.declarations()


def named(name: str, declared: Any) -> Any:
    """A declaration that no class body names."""
    declared.name = name
    return declared


@cache
def solved(command: tf.Input) -> tf.Output:
    """An input turned into an output, since something else sets it."""
    usual = command.nominal or 0.5
    return named(command.name, tf.Output(command.unit, nominal=command.nominal, guess=usual, doc=command.doc))
