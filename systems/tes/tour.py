"""A tour of the eight modes, with steps in the powers of each."""

from __future__ import annotations

from collections.abc import Callable

import thermoflow as tf
from thermoflow.control.pcm.operation import Operated, follow_references
from thermoflow.reduction.pcm.envelope import envelope

STEP = 600.0
# Direct and charging power as shares of the evaporator's most, and discharge as a multiple of the pump's
# least.
_SHARES = (
    *((0.45, 0.4, 0), (0.65, 0.35, 0), (0.35, 0.6, 0)),
    *((0.95, 0, 0), (0.3, 0, 0)),
    *((0.7, 0, 1.2), (0.5, 0, 1.35)),
    *((0, 0, 1.15), (0, 0, 0.9)),
    *((0, 0.35, 0), (0, 0.7, 0)),
    *((0, 0.55, 1.15), (0, 0.4, 1.0)),
    *((0.4, 0.5, 1.1), (0.75, 0.2, 1.0)),
    (0, 0, 0),
    (0.75, 0, 0),
)


def tour(
    plant: tf.System, timescales: str = "split", progress: Callable[[float], None] | None = None
) -> Operated:
    """Modes 1 to 8 in turn, and a restart. The references scale with the plant's envelope."""
    model = tf.assemble(plant)
    powers = envelope(model).at()
    scales = (powers.direct_range[1], powers.direct_range[1], powers.discharge[0])
    references = [
        [round(share * scale, -1) for share, scale in zip(row, scales, strict=True)] for row in _SHARES
    ]
    return follow_references(model, references, STEP, timescales=timescales, progress=progress)
