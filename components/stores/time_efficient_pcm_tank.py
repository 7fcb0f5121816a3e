"""The PCM tank without the stiffness of conduction."""

from __future__ import annotations

from typing import Any

import sympy

from thermoflow.components.stores.pcm_tank import PCMTank

# A layer hands the front on to the next over the last of its latent heat.
_HANDOVER = 0.05


class TimeEfficientPCMTank(PCMTank):
    """A PCMTank whose finished layers store nothing more and merge into one resistance (Bejarano et al.).

    All heat goes to the outermost layer that can still change phase, so a solver takes large steps. The
    PCM's sensible heat is left out, and the charge ratio stays between 0 and 1.

    >>> TimeEfficientPCMTank(layers=20).layers
    20
    """

    def _heat_flows(self) -> tuple[Any, list[Any]]:
        gains = [sympy.S.Zero] * self.layers
        for freezing, part in ((True, sympy.Min), (False, sympy.Max)):
            reaching, depth, shares = sympy.S.One, sympy.S.Zero, []
            for done in self._changed(freezing):
                taken = sympy.Min((1 - done) / _HANDOVER, 1, evaluate=False)
                shares.append(reaching * taken)
                depth += reaching * done
                reaching *= 1 - taken
            # The resistance to the very axis is infinite.
            depth = sympy.Min(depth, self.layers - _HANDOVER, evaluate=False)
            heat = part(self.T - self.T_melt, 0, evaluate=False) / self._resistance(depth, freezing)
            gains = [gain + share * heat for gain, share in zip(gains, shares, strict=True)]
        return sum(gains), gains
