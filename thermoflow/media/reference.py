"""Keeps a script's own CoolProp reference state, which is global, out of the tables and their cache."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from CoolProp import CoolProp

from thermoflow.cache import Arrays
from thermoflow.media.eos import abstract_state

_THIN_GAS = 1e-3  # mol/m3


def _state(source: str) -> CoolProp.AbstractState:
    """A new one, as each keeps the reference that held when it was made."""
    state = abstract_state(source)
    state.specify_phase(CoolProp.iphase_gas)
    return state


def _anchor(name: str) -> tuple[float, float, float, float]:
    """Temperature, density, enthalpy and entropy of one state, as `set_reference_state` takes them."""
    state = _state(name)
    state.update(CoolProp.DmolarT_INPUTS, _THIN_GAS, T := 1.1 * state.T_critical())
    return T, _THIN_GAS, state.hmolar(), state.smolar()


@contextmanager
def default_reference(source: str) -> Iterator[None]:
    """CoolProp's own reference for a fluid, or for each part of a blend. The script's is put back after."""
    anchors = {name: _anchor(name) for name in _state(source).fluid_names()}
    try:
        for name in anchors:
            CoolProp.set_reference_state(name, "DEF")
        yield
    finally:
        for name, anchor in anchors.items():
            if _anchor(name) != anchor:
                CoolProp.set_reference_state(name, *anchor)


def enthalpy_shift(source: str, samples: Arrays) -> float:
    """What CoolProp, as the script has set it, gives more than a two-phase fluid's tables do, in J/kg."""
    state, (h, T, v) = _state(source), (float(samples[name][0, -1]) for name in ("h", "T", "v"))
    state.update(CoolProp.DmassT_INPUTS, 1 / v, T)
    return state.hmass() - h
