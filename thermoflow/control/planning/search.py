"""The search for a plan: linear programs in turn, each about the course that the last one found.

1. Relax: each step shares its time among points from all over the decisions' ranges.
2. Commit: a mixed-integer program settles when machines start and stop, if that has a price or a condition.
3. Polish: the points are put in order, and their lengths and values tuned, with the limits at every switch.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from thermoflow.control.planning.candidates import OVERLOOKED, Candidates, Scene
from thermoflow.control.planning.commitment import choose_switches, keep_switches
from thermoflow.control.planning.following import followed
from thermoflow.control.planning.milp import OutOfTime, Solution
from thermoflow.control.planning.program import Program
from thermoflow.control.planning.sequence import sequenced
from thermoflow.control.planning.solve import solve_milp
from thermoflow.control.planning.switching import proposed
from thermoflow.control.planning.task import Course, Task
from thermoflow.errors import SolveError
from thermoflow.units import J_PER_MWH

_MOST_PASSES, _MOST_POLISHES, _MOST_RETREATS = 12, 8, 5
_SETTLED = 3e-4  # of the cost, from one pass to the next
_MISLED, _RUNAWAY = 0.5, 100.0  # of a store's size, by which the last program's course errs
_BROKEN = 0.05  # of a limit's range
_DRIFT = 2e-3  # of a store's size
_WINDOW, _LOOKAHEAD = 14 * 86400.0, 2 * 86400.0
_MOST_EXACT_STEPS = 1500
_MOST_SEARCHED, _MOST_NODES = 50, 300  # HiGHS branches on so many switches at most, and so far
Solve = Callable[[Task, bool], Course]


@dataclass
class Search:
    """One search, and what is known about its result."""

    task: Task
    progress: Callable[[float], None] | None = None
    is_short: bool = True
    """Whether the last passes can afford to solve the plant itself, and not read its table."""
    is_open: bool = False
    """Whether the plant goes on after the end, so that a run may last beyond it."""
    is_rolled: bool = False
    cut_short: int = 0
    drift: float = 0.0
    """How far the stores may end up from the plan's on the reduced model, as a share of their sizes."""
    programs: int = 0
    windows: int = 0
    unsettled: int = 0
    solvers: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    relaxed: Course | None = None
    _is_rough: bool = False
    _best: tuple[float, Course] | None = None
    _unproven: float = 0.0
    _gross: float = 0.0

    def __post_init__(self) -> None:
        self.is_short &= len(self.task.lengths) <= _MOST_EXACT_STEPS

    @property
    def gap(self) -> float:
        """By which share of the bill the mixed-integer programs' bounds lie below their solutions."""
        return self._unproven / self._gross if self._gross else 0.0

    def run(self, guess: Course | None = None) -> Course:
        """A long plan is made in overlapping windows, so that its time and memory grow in proportion."""
        task = self.task
        lookahead = max(_LOOKAHEAD, 2 * task.plant.filling_time)
        step = task.lengths.max()
        length, ahead = math.ceil(_WINDOW / _LOOKAHEAD * lookahead / step), math.ceil(lookahead / step)
        return self._rolled(
            task, length, ahead, lambda part, is_last: self._window(part, is_last and not self.is_open, guess)
        )

    def _window(self, task: Task, is_last: bool, guess: Course | None) -> Course:
        self.windows += 1
        course = self.relaxed = self.relax(task, guess)
        if task.committed:
            course = self._commit(task, course, is_last)
        course = self.polish(task, sequenced(task, course), is_last)
        if self.progress is not None:
            self.progress(float(np.interp(task.edges[-1], self.task.edges[[0, -1]], [0, 1])))
        return course

    def _solved(self, program: Program, is_relaxed: bool = False) -> Solution:
        task, milp = self.task, program.milp.relaxed() if is_relaxed else program.milp
        solution = solve_milp(milp, task.solver, task.time_limit, task.gap)
        self.programs += 1
        self.cut_short += solution.is_cut_short
        self.solvers.add(solution.solver)
        self.notes += [solution.note] * (bool(solution.note) and solution.note not in self.notes)
        return solution

    def relax(self, task: Task, guess: Course | None = None) -> Course:
        """Where the linear programs mislead, it begins again, and integrates the plant after each."""
        self._is_rough, self._best = False, None
        course, drift, is_settled = self._relaxed(task, guess)
        if drift > _MISLED:
            self._is_rough = True
            course, _, is_settled = self._relaxed(task, guess)
        self.unsettled += not is_settled
        return course

    def _relaxed(self, task: Task, guess: Course | None) -> tuple[Course, float, bool]:
        course = Course.idle(task) if guess is None else guess.laid_on(task)
        costs: list[float] = []
        scene: Scene | None = None
        narrowed = first = 0 if guess is None else 1
        for number in range(first, 2 * _MOST_PASSES):
            course = self._true(task, course)
            if number in (1, 3) and guess is None and not self._is_rough:
                task.plant.refine(Scene(task, course).points(course.slots, course.controls))
            scene, points = _within_reach(task, course, scene, max(0.25 * 0.5**narrowed, 1 / 64))
            program = Program(scene, points, 0.6**narrowed if costs else math.inf)
            if costs and not (self._is_rough or program.drift < _RUNAWAY):
                return course, math.inf, False
            solution = self._solved(program)
            course = program.course_of(solution.values, is_sequenced=False)
            if task.is_linear and guess is None:
                return course, 0.0, True
            costs.append(solution.cost)
            scale = max(gross := _gross(program, course), abs(costs[-1]), 0.1)
            gain = costs[-2] - costs[-1] if len(costs) > 1 else math.inf
            # While a pass still mends much of what the limits miss, the next gets as much room.
            narrowed += not (costs[-1] > 2 * gross and 0.1 * scale < gain < math.inf)
            is_circling = narrowed > 6 and abs(costs[-1] - costs[-3]) <= _SETTLED * scale
            if abs(gain) <= _SETTLED * scale or is_circling or narrowed == _MOST_PASSES:
                break
        is_settled = abs(gain) <= 10 * _SETTLED * scale
        return self._true(task, course), program.drift * (narrowed > first + 3), is_settled

    def _true(self, task: Task, course: Course) -> Course:
        """On a rough plant: the course as integrated, or the best so far if that turns out better."""
        if not (self._is_rough and len(course.slots)):
            return course
        scene = Scene(task, course := followed(task, course))
        merit = Program(scene, scene.candidates(0.0, with_seeds=False), 0.0).merit
        if self._best is None or merit < self._best[0]:
            self._best = merit, course
        return self._best[1]

    def _commit(self, task: Task, relaxed: Course, is_last: bool) -> Course:
        def program_about(course: Course, radius: float) -> tuple[Program, np.ndarray]:
            scene = Scene(task, course)
            program = Program(scene, scene.candidates(1 / 16, with_seeds=True), radius)
            return program, choose_switches(program, is_last)

        program, switches = program_about(relaxed, math.inf)
        if task.solver == "highs" and (shared := self._solved(program, is_relaxed=True)).duals is not None:
            course = proposed(program, shared, is_last)
            program, switches = program_about(course, math.inf)
            program.milp.hint = (
                np.where(np.asarray(course.is_on), switches[0], switches[1])[1:].ravel().tolist()
            )
            program.milp.most_nodes = _MOST_NODES * (self.is_short and switches[0].size <= _MOST_SEARCHED)
        solution = self._solved(program)
        course = program.course_of(solution.values, is_sequenced=False)
        self._unproven += solution.gap * abs(solution.cost) * program.unit
        self._gross += max(_gross(program, course), abs(solution.cost)) * program.unit
        return replace(course, is_on=solution.values[switches[0]] > 0.5)

    def polish(self, task: Task, course: Course, is_last: bool = True) -> Course:
        """The first passes read the table. The others solve the plant itself, unless the plan is long."""
        is_short, missed, self._best = self.is_short, math.inf, None
        is_final = task.is_linear and len(course.steps) == len(task.lengths) and not task.committed
        for number in range(_MOST_POLISHES + 1):
            course = self._true(task, course)
            scene, exactly = Scene(task, course), is_short and number > 0
            # Taking turns may have broken a limit that the mean of a step held. Mending that needs room.
            room = 4.0 if number <= _MOST_POLISHES // 2 and _BROKEN < missed < math.inf else 0.5**number
            points = scene.candidates(0.04 * room, with_seeds=False, exactly=exactly and room < 1)
            program = Program(scene, points, 0.1 * room)
            count, before = len(course.slots), missed
            missed = max(np.nan_to_num(points.excess[:count], nan=1.0).max(initial=0.0), program.level_excess)
            is_sound = missed <= OVERLOOKED or abs(missed - before) <= OVERLOOKED
            if number == _MOST_POLISHES or (
                (number or is_final) and is_sound and program.drift <= _DRIFT * (1 if is_short else 5)
            ):
                self.drift = max(self.drift, program.drift)
                # Tangents lie below a convex curve of power, so the last program's energy is a little low.
                energy = points.outputs.values[:count, len(task.start)] * course.seconds
                is_better = np.isfinite(energy) & (not course.is_followed)
                return replace(course, energy=np.where(is_better, energy, course.energy))
            keep_switches(program, is_last)
            try:
                solution = self._solved(program)
            except OutOfTime:
                raise
            except SolveError:  # a point can no longer run, and what replaces it leaves the trust region
                keep_switches(program := Program(scene, points, math.inf), is_last)
                solution = self._solved(program)
            course = program.course_of(solution.values, is_sequenced=True)
        return course

    def _rolled(self, task: Task, length: int, lookahead: int, solve: Solve) -> Course:
        """Solves `length` steps at a time, each time with `lookahead` more in view."""
        parts: list[Course] = []
        while len(task.lengths) > (count := task.window(length)) + lookahead:
            self.is_rolled = True
            parts.append(solve(replace(task, edges=task.edges[: count + lookahead + 1]), False).until(count))
            charges = [each.after(parts[-1].times, parts[-1].energy) for each in task.charges]
            task = replace(task, edges=task.edges[count:], charges=charges)
            machines = parts[-1].machines_after(task)
            task = replace(task, start=parts[-1].stores[-1], machines=machines)
        return Course.joined([*parts, solve(task, True)])


def _within_reach(task: Task, course: Course, last: Scene | None, reach: float) -> tuple[Scene, Candidates]:
    """A program may lead the stores to where the plant cannot run. The next is then made about a course
    that lies nearer to the `last`, and so sees the limits that stand in between."""
    for _ in range(_MOST_RETREATS if last else 0):
        try:
            return (scene := Scene(task, course)), scene.candidates(reach, with_seeds=True)
        except SolveError:
            assert last is not None
            stores, means = (course.stores + last.course.stores) / 2, (course.means + last.course.means) / 2
            course = replace(course, stores=stores, means=means, is_followed=False)
    return (scene := Scene(task, course)), scene.candidates(reach, with_seeds=True)


def _gross(program: Program, course: Course) -> float:
    """The bill, were no price negative."""
    return float(np.abs(program.prices) @ np.abs(course.energy)) / J_PER_MWH / program.unit
