"""What a plan tells about itself."""

from __future__ import annotations

from thermoflow.control.planning.brief import model_unit
from thermoflow.control.planning.search import Search
from thermoflow.errors import listed
from thermoflow.report.display import scale_for
from thermoflow.solvers.model import Model

_DOUBTFUL_DRIFT, _DOUBTFUL_TABLE = 0.02, 0.01


def amount(model: Model, name: str, difference: float) -> str:
    """A difference in a variable, with its unit."""
    unit = model_unit(model, name)
    scale = scale_for("delta_K" if unit == "K" else unit, [difference])
    return f"{float(scale(difference)):.3g} {scale.unit}".strip()


def doubts(search: Search) -> list[str]:
    """Whatever makes the plan less than what was asked for."""
    plant, notes = search.task.plant, list(search.notes)
    if plant.idle:
        notes.append(
            f"At the start, {listed(plant.idle)} moves neither the power, nor a store, nor anything that is "
            "kept. If that is so throughout, check its range and its connections."
        )
    if plant.unfollowed:
        notes.append(
            f"The plan does not foresee what samples and resets do to {listed(plant.unfollowed)}. "
            "Use a continuous controller, or decide what that one drives."
        )
    if search.unsettled:
        notes.append(
            f"The search had not settled after its last pass, in {search.unsettled} of {search.windows} "
            "window(s). A cheaper plan may exist."
        )
    if search.cut_short:
        notes.append(
            f"{search.cut_short} program(s) were stopped at the time limit, with the best plan by then."
        )
    if search.drift > _DOUBTFUL_DRIFT:
        notes.append(
            f"The stores may stray from this plan by {search.drift:.0%} of their range, as the plant is far "
            "from linear within a step. Use a shorter step, or tf.operate."
        )
    if plant.table_error > _DOUBTFUL_TABLE:
        notes.append(
            f"The plant's table errs by {plant.table_error:.1%} even at its finest, as where the plant jumps."
        )
    return notes


def proof(search: Search) -> list[str]:
    plant, failures = search.task.plant, search.task.plant.excluded
    rest = f"; at rest: {listed(plant.at_rest, 4)}" * bool(plant.at_rest)
    cycling = listed(c.name for c, is_duty in zip(plant.controls, plant.is_duty, strict=True) if is_duty)
    notes = [f"Stores: {listed(plant.kin) or 'none'}{rest}{f'; by its mean: {cycling}' * bool(cycling)}."]
    if plant.interludes:
        notes.append(
            f"The plan sees the plant between the spells of {listed(plant.interludes)}, with "
            f"{listed(plant.frozen, 4)} as at the start. Its cost leaves those spells out."
        )
    if failures:
        reason = f" The commonest reason: {plant.why_not()}" * bool(plant.why_not())
        notes.append(f"{failures:,} operating points were excluded, as the plant cannot run there.{reason}")
    kind = "mixed-integer programs" if search.task.committed else "linear programs"
    windows = " It was made in overlapping windows, and the gap holds within each." * search.is_rolled
    return [
        *notes,
        f"The plan's {kind} were solved to a gap of {search.gap:.2%}. They are linear about its own "
        f"course of the stores, so it is a local optimum.{windows}",
    ]
