"""The reduction of any plant: rates, power and what it keeps, by stores, decisions and inputs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.assembly.flat import Kind
from thermoflow.assembly.program import Program, column
from thermoflow.errors import InputError, SolveError, listed
from thermoflow.modeling.freedoms import Decision
from thermoflow.modeling.likelihood import Stated
from thermoflow.reduction.anatomy import Anatomy, Kept, setting
from thermoflow.reduction.fingerprint import fingerprint
from thermoflow.reduction.lattice import Lattice, Memo
from thermoflow.reduction.resting import RestingPlant, Tangents
from thermoflow.reduction.separable import Separable, symbols_read
from thermoflow.reduction.structure import controllers
from thermoflow.solvers.compiled import Bound, compiled, finite
from thermoflow.solvers.initial import Initial
from thermoflow.solvers.model import Model
from thermoflow.units import convert, to_si

__all__ = ["ReducedPlant"]

_KELVINS = 10.0  # the size of a temperature's range, where nothing else tells it
_FILLING = 4 * 3600.0  # s: the same for any other store is what it gains in this time
_TOLERANCE, _KEPT_TOLERANCE = 0.002, 0.01  # of the largest power or rate, and of a limit's range
_STORED = ("K", "J", "J/kg", "kg", "m3", "m", "Pa")  # no controller's memory has such a unit
_FEW_VALUES, _MOST_TABULATED_STORES = 8, 5


class ReducedPlant(Anatomy):
    """A plant with its stores held and all else at rest.

    A point is a row of stores, `controls` and `varying` inputs. Its outputs are the stores' rates, the power
    in W, and the `kept` variables. `taken` has the values of each varying input, the first being the start's.
    """

    def __init__(
        self,
        model: Model,
        decisions: Sequence[Decision],
        taken: Mapping[str, np.ndarray],
        given: Mapping[str, Any],
        *,
        initial: Initial = None,
        stores: Sequence[str] | None = None,
        step: float = 3600.0,
    ) -> None:
        firsts = {name: Stated(values[0]) for name, values in taken.items()}
        super().__init__(model, decisions, {**given, **firsts}, initial, stores, step)
        self.varying = [name for name in (*taken, "time") if self.position(name) in self.relevant]
        self._inputs = [self.position(name) for name in self.varying]
        self._axes = [*self.stores, *self.control_positions, *self._inputs]
        self.levels_follow_inputs = not self.read_by_levels.isdisjoint(self._inputs)
        self.start = self.values[self.stores]
        self._build()
        self._lay_lattice([taken.get(name, np.zeros(1)) for name in self.varying])

    def _build(self) -> None:
        model, start = self.model, self.values
        watts = float(convert(1.0, self.slots[self.position("power")].unit or "W", "W"))
        axes = self._axes
        for decision in self.set_points.values():
            start[self.position(decision.name)] = setting(decision, 0.5)

        def outputs(program: Program) -> Any:
            rates = [program.expressions[self.slots[v].derivative] for v in self.stores]
            power = watts * self.expression(program, Kept("power", 0, 0))
            return column([*rates, power, *(self.expression(program, item) for item in self.kept)])

        key = (
            tuple(self.stores),
            tuple(item.name for item in self.kept),
            repr((self.trackers, self.followers)),
        )
        ranges = [(-math.inf, math.inf)] * (len(self.stores) + 1)
        ranges += [(item.low, item.high) if item.loop < 0 else ranges[0] for item in self.kept]
        self.resting = RestingPlant(
            model, start, self.held, axes, outputs, self.switched, key, np.array(ranges), self.followers
        )
        moving = [*self.control_positions, *self.switched]
        self._separable = Separable(self.resting.program, self.resting.first, axes, moving, outputs, key)
        self._scratch, self._directions = start.copy(), np.zeros((len(self.levels), len(self.stores)))
        self._levels = self._reader(self.levels)
        self.is_linear = self.is_exact and not self.kept and self._has_constant_slopes(outputs)
        """Whether one linear program is the whole problem."""
        knowns = np.concatenate([model.positions(Kind.PARAMETER), model.positions(Kind.INPUT), self.switched])
        fixed = start[np.setdiff1d(knowns, axes).astype(int)].tolist(), self.resting.amounts.round(9).tolist()
        name = f"reduced-{fingerprint(model, key, axes, fixed, str(ranges))}"
        memos: dict[str, tuple[Memo, Memo]] = model.built("memos", dict)
        if name not in memos:
            memos.clear()
            memos[name] = Memo(name), Memo()
        self._memos = memos[name]

    def _has_constant_slopes(self, outputs: Callable[[Program], Any]) -> bool:
        program = self.resting.program
        if len(program.torn) or program.flat.statements.checks:
            return False
        values = column([outputs(program), *(self.expression(program, item) for item in self.levels)])
        slopes = ca.jacobian(values, program.symbols_of([*self.stores, *self.control_positions]))
        return symbols_read(slopes).isdisjoint(symbols_read(program.symbols_of(self._axes)))

    def _lay_lattice(self, taken: list[np.ndarray]) -> None:
        count, slots = len(self.stores), self.slots
        axes = self._axes
        low, high = (np.array([getattr(slots[v], side) for v in axes], float) for side in ("low", "high"))
        origin, spacing = np.zeros(len(axes)), np.zeros(len(axes))
        self._lattice = Lattice(self.resting, self._memos, origin, spacing, (low, high))
        self._size_up(self.values[self._inputs])
        sizes = [*self.store_sizes, *(np.ptp(control.extremes) for control in self.controls)]
        self.resting.scale = np.array([*sizes, *(np.ptp(values) or 3600.0 for values in taken)])
        if np.sum(~self._separable.is_apart[:count]) <= _MOST_TABULATED_STORES:
            spacing[:count] = 2.0 ** np.round(np.log2(self.store_sizes / 4))
            for k, control in enumerate(self.controls, count):
                if control.span and not self.is_duty[k - count]:
                    low[k], high[k] = origin[k], _ = control.span
                    spacing[k] = (high[k] - low[k]) / 4
            for k, values in enumerate(taken, count + len(self.controls)):
                if len(np.unique(values)) > _FEW_VALUES:
                    spacing[k] = 2.0 ** np.round(np.log2(np.ptp(values) / 2))
        spacing[self._separable.is_apart] = 0.0
        self._lattice = Lattice(self.resting, self._memos, origin, spacing, (low, high), count)

    def _size_up(self, inputs: np.ndarray) -> None:
        """Finds the sizes of the stores and the outputs, from the decisions' extremes at the start."""
        picks = np.array(
            [[setting(control, pick) for control in self.controls] for pick in (0.5, 1, 0, None)]
        )
        trials = [picks[0], *picks[1:], *(np.where(np.eye(len(picks.T)), row, picks[0]) for row in picks[1:])]
        controls = np.vstack(trials)
        rows = len(controls)
        found = self(np.hstack([np.tile(self.start, (rows, 1)), controls, np.tile(inputs, (rows, 1))]), True)
        if not found.runs.any():
            raise SolveError(f"The plant cannot run at its start, whatever is decided. {self.why_not()}")
        values, count = found.values[found.runs], len(self.stores)
        alone = found.values[len(picks) :].reshape(len(picks) - 1, len(self.controls), -1)
        is_idle = np.isclose(alone, found.values[0], rtol=1e-9, atol=0).all(axis=(0, 2)) & ~self.is_duty
        self.idle = [control.name for control, is_so in zip(self.controls, is_idle, strict=True) if is_so]
        self.swing = np.ptp(values[:, :count], axis=0)
        """How much the decisions can change each store's rate."""
        self.most_power = float(np.abs(values[:, count]).max()) or 1.0
        self.kept = [self._sized(item, values[:, count + 1 + k]) for k, item in enumerate(self.kept)]
        moved = np.ptp(values[:, count + 1 :], axis=0) / [item.size for item in self.kept]
        self.is_gauge = (moved < 1e-6) & bool(self.vessels) & (len(values) > 1)
        """Which of the `kept` the decisions move only through a store, as they do a vessel's level."""
        rates = np.abs(values[:, :count]).max(axis=0)
        sizes = np.where(rates > 0, rates * _FILLING, self.model.scale(self.values)[self.stores])
        sizes[np.array([self.slots[v].unit == "K" for v in self.stores], bool)] = _KELVINS
        for k in (k for k, v in enumerate(self.stores) if v in self.vessels):  # whose level takes a solve
            slopes = np.abs(found.slopes[found.runs][0, count + 1 :, k])
            sizes[k] = 1 / max([1 / sizes[k], *(slopes / [item.size for item in self.kept])])
        self.store_sizes = sizes
        at_start, self._directions = self._near_start(self._levels)
        self.levels = [self._sized(item, at_start[k : k + 1]) for k, item in enumerate(self.levels)]
        self.is_limited = np.zeros(count, bool)
        for item, slope in zip(self.levels[::-1], np.abs(self._directions[::-1]), strict=True):
            self.is_limited |= (slope > 0) & (item.loop < 0)
            if slope.any() and 0 < item.high - item.low < math.inf:
                sizes[slope > 0] = item.size / slope.sum()
        self.level_directions = (
            self._directions * sizes / np.array([[item.size] for item in self.levels]).reshape(-1, 1)
        )
        self.is_quick_level = np.abs(self._directions) @ ~self.is_quick == 0
        # A store that the decisions move only through another has no rate at the start.
        rates = np.where(self.swing > 0, rates, np.maximum(rates, sizes / (6 * _FILLING)))
        self.filling_time = float((sizes / rates).max(initial=0.0))
        kept = [_KEPT_TOLERANCE * item.size for item in self.kept]
        self.tolerances = np.array([*(_TOLERANCE * rates), _TOLERANCE * self.most_power, *kept])
        self._narrow_for_cycling()
        self._find_leanings(controls, inputs, at_start)

    def _find_leanings(self, trials: np.ndarray, inputs: np.ndarray, at_start: np.ndarray) -> None:
        """A backup heater's thermostat stays off, and one that a decision blocks stays on, as long as the
        decisions see to it. `leanings` maps each such level to its duty's control, and to 1 for on or -1."""
        self.leanings: dict[int, tuple[int, int]] = {}
        for level, item in enumerate(self.levels):
            if 0 <= item.loop < len(self.cyclers) and item.loop not in self.set_points:
                control = int(np.flatnonzero(self.is_duty)[item.loop])
                for side in (1, -1) if at_start[level] > 0 else (-1, 1):
                    controls = np.where(self.is_duty, 0.5, trials)
                    controls[:, control] = side > 0
                    rows = [np.concatenate([self.start, each, inputs]) for each in controls]
                    found = self(np.array(rows), True)
                    away = side * found.values[found.runs, : len(self.stores)] @ self._directions[level]
                    if len(away) and away.max() > 0 and np.ptp(away) > 0.2 * away.max():
                        self.leanings[level] = control, side
                        break

    def _reader(self, items: Sequence[Kept]) -> Bound:
        """Gives variables that follow from the stores and inputs alone, and their slopes by the stores."""
        program = self.dae.program

        def build() -> list[Any]:
            values = column(self.expression(program, item) for item in items)
            return [values, ca.densify(ca.jacobian(values, program.symbols_of(self.stores)).T)]

        variant = tuple(self.stores), tuple(item.name for item in items), repr(self.trackers)
        return Bound(compiled(program, "levels", build, variant), self._scratch)

    def _read(self, reader: Bound, stores: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shape = len(stores), len(reader.outputs[0]), len(self.stores)
        values, slopes = np.zeros(shape[:2]), np.zeros((shape[0], shape[1] * shape[2]))
        places = np.array([*self.stores, *self._inputs], int)
        for row, point in enumerate(np.hstack([stores, inputs]) if shape[1] else ()):
            self._scratch[places] = point
            reader.run()
            values[row], slopes[row] = reader.outputs
        return values, finite(slopes.ravel()).reshape(shape)

    def _near_start(self, reader: Bound) -> tuple[np.ndarray, np.ndarray]:
        """The values at the start, and the steepest slopes nearby: an empty store's level is flat."""
        stores = self.start + np.array([0, 1e-3, -1e-3, 0.3, -0.3, 1, -1])[:, None] * self.store_sizes
        values, slopes = self._read(reader, stores, np.tile(self.values[self._inputs], (len(stores), 1)))
        steepness = np.abs(slopes) @ self.store_sizes
        nearest = (steepness >= 0.6 * steepness.max(axis=0)).argmax(axis=0)
        return values[0], slopes[nearest, np.arange(values.shape[1])]

    def aim(self, name: str, wanted: Any) -> tuple[np.ndarray, float]:
        """Weights of the stores, and what their weighted sum is where the variable has the wanted value."""
        value = to_si(wanted, self.slots[self.position(name)].unit or "1", name)
        declared = self.slots[self.position(name)].declaration
        if declared is not None and self.model.catalogue.find(name)[1] > 0:
            declared.believed(wanted, value, f"The final {name}")
        reader, stores = self._reader([Kept(name, value, value)]), self.start.copy()
        weights = self._near_start(reader)[1][0]
        if not weights.any() or not self.follows_from_stores(name):
            raise InputError(
                f"final= takes a store, or a variable that follows from the stores alone, and {name} is "
                f"neither. The stores are {listed(self.store_names)}."
            )
        direction = weights * self.store_sizes**2
        for _ in range(50):
            found, slopes = self._read(reader, stores[None], self.values[self._inputs][None])
            if abs(lack := value - found[0, 0]) <= 1e-9 * np.abs(weights) @ self.store_sizes:
                return weights, float(weights @ stores)
            stores += direction * lack / (slopes[0, 0] @ direction or weights @ direction)
        raise InputError(f"No state of the stores makes {name} = {value:g}. Choose another final value.")

    def _sized(self, item: Kept, seen: np.ndarray) -> Kept:
        if 0 <= item.loop < len(self.cyclers):
            half_band, by_set_point = self._cycle(item.loop)
            decision = self.set_points.get(item.loop)
            reach = abs(by_set_point) * np.ptp(decision.extremes) / 2 if decision else 0.0
            return replace(item, low=-reach, high=reach, size=max(2 * reach, 4 * half_band, 1e-9))
        if math.isfinite(width := item.high - item.low) and width > 0:
            return replace(item, size=width)
        if self.slots[self.position(item.name)].unit in ("K", "delta_K"):
            return replace(item, size=_KELVINS)
        bound = item.low if math.isfinite(item.low) else item.high
        return replace(item, size=max(abs(bound), float(np.abs(seen - bound).max())) or 1.0)

    def _cycle(self, number: int) -> tuple[float, float]:
        """Half of a cycling controller's band, and the slope of its surface by its decided set point."""
        program, decision = self.dae.program, self.set_points.get(number)

        def build() -> list[Any]:
            surface, half_band = self.cyclers[number].surface(program)
            slope = ca.jacobian(surface, program.symbols[self.position(decision.name)]) if decision else 0
            return [column([half_band, slope])]

        half_band, slope = compiled(program, "cycle", build, (number, decision))(self.values).full().ravel()
        return max(float(half_band), 0.0), float(slope)

    def _narrow_for_cycling(self) -> None:
        """What a controller measures swings through its band, so its mean must keep that far from a limit."""
        self.ripple = np.zeros(len(self.stores))
        for item, slope in zip(self.levels, self._directions, strict=True):
            if 0 <= item.loop < len(self.cyclers) and slope.any():
                self.ripple += self._cycle(item.loop)[0] * np.abs(slope) / (slope @ slope)
        self.levels = [
            replace(item, margin=float(np.abs(slope) @ self.ripple) * (item.loop < 0))
            for item, slope in zip(self.levels, self._directions, strict=True)
        ]

    def __call__(self, points: np.ndarray, exactly: bool = False) -> Tangents:
        """The outputs at the points, from the table or by solving the plant."""
        read = self._lattice.exactly if exactly else self._lattice
        return self._separable.added(points, self._mean(self._separable.without(points), read))

    def _mean(self, points: np.ndarray, read: Callable[[np.ndarray], Tangents]) -> Tangents:
        if not self.cyclers:
            return read(points)
        # Between the corners of a simplex, each of which has one more controller on than the last.
        places, rows = len(self.stores) + np.flatnonzero(self.is_duty), np.arange(len(points))
        order = np.argsort(-points[:, places], axis=1, kind="stable")
        duties = np.take_along_axis(points[:, places], order, axis=1)
        shares = -np.diff(duties, axis=1, prepend=1.0, append=0.0)
        lower, higher = np.array([cycler.values for cycler in self.cyclers]).T
        corner = points.copy()
        corner[:, places] = lower
        corners = [read(corner)]
        for number in order.T:
            corner[rows, places[number]] = higher[number]
            corners.append(read(corner))
        values = np.einsum("pc,cpo->po", shares, [corner.values for corner in corners])
        slopes = np.einsum("pc,cpoa->poa", shares, [corner.slopes for corner in corners])
        for number, (before, after) in zip(order.T, itertools.pairwise(corners), strict=True):
            slopes[rows, :, places[number]] = np.nan_to_num(after.values - before.values)
        return Tangents(values, slopes)

    def levels_at(self, stores: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels at each row of stores and inputs, and their slopes by the stores."""
        values, slopes = self._read(self._levels, stores, inputs)
        low, high = np.array([(item.low, item.high) for item in self.levels]).reshape(-1, 2).T
        is_lost = ~slopes.any(axis=2) & ((values < low) | (values > high))
        return values, np.where(is_lost[:, :, None], self._directions, slopes)

    def refine(self, points: np.ndarray) -> None:
        """Checks the table against the plant's own equations around these points, and refines it."""
        places = len(self.stores) + np.flatnonzero(self.is_duty)
        if len(places):
            points, (lower, higher) = points.copy(), np.array([cycler.values for cycler in self.cyclers]).T
            points[:, places] = np.where(points[:, places] > 0, higher, lower)
        self._lattice.refine(self._separable.without(points), self.tolerances)

    @property
    def table_error(self) -> float:
        """At the last check, as a share of the largest power or rate."""
        return self._lattice.error * _TOLERANCE

    @property
    def excluded(self) -> int:
        """The number of points asked for at which the plant cannot run."""
        return len(self._lattice.failed)

    def save(self) -> None:
        self._lattice.save()

    def why_not(self) -> str:
        """The commonest reason for which points were excluded."""
        return next((reason for reason, _ in self.resting.failures.most_common(1)), "")

    def families(self) -> dict[str, np.ndarray]:
        """The stores that carry something over, as weights on the states. An array counts by its mean."""
        slots, parts = [self.slots[v] for v in self.stores], controllers(self.model)
        is_controller = (
            np.array([slot.owner in parts and slot.unit not in _STORED for slot in slots], bool)
            & ~self.is_limited
        )
        counts = ~np.array([slot.is_total for slot in slots], bool)
        is_lasting = ~self.is_quick | (self.is_limited & (self.ripple == 0))
        chosen = next(
            (c for c in (counts & is_lasting & ~is_controller, counts & is_lasting) if c.any()), counts
        )
        return {name: weights for name, weights in self.kin.items() if weights @ chosen}

    def decided(self, controls: np.ndarray, stores: np.ndarray, inputs: np.ndarray) -> dict[str, np.ndarray]:
        """Each decision's values that bring about these controls, and leave the stores as given."""
        found = {c.name: controls[:, k] for k, c in enumerate(self.controls) if not self.is_duty[k]}

        def held_by(loop: int) -> np.ndarray:
            if loop in (loops := [item.loop for item in self.levels]):
                return self.levels_at(stores, inputs)[0][:, loops.index(loop)]
            place = len(self.stores) + 1 + [item.loop for item in self.kept].index(loop)
            return self(np.hstack([stores, controls, inputs])).values[:, place]

        for number, tracker in enumerate(self.trackers, len(self.cyclers)):
            found[tracker.set_point.name] = np.clip(held_by(number), *tracker.set_point.extremes)
        for number, decision in self.set_points.items():
            half_band, slope = self._cycle(number)
            duty = controls[:, self.is_duty][:, number]
            # To stay on or off throughout, the controller must be past that threshold from the start.
            wanted = 2 * half_band * (1.0 * (duty > 1 - 1e-6) - (duty < 1e-6))
            found[decision.name] = np.clip(
                setting(decision, 0.5) + (wanted - held_by(number)) / slope, *decision.extremes
            )
        return {decision.name: found[decision.name] for decision in self.decisions}
