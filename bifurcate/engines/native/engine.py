"""The native engine's side of the protocol."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from bifurcate.arrays import Floats
from bifurcate.engines.native import cycle_starts
from bifurcate.engines.native.cycles import CycleProblem
from bifurcate.engines.native.equilibria import EquilibriumProblem
from bifurcate.engines.native.loop import Walk
from bifurcate.engines.native.problem import Frame, Node, Problem
from bifurcate.engines.native.segment import StepTooLongError
from bifurcate.engines.protocol import Guess, Sample, Start, Step, Stop, Task
from bifurcate.model.faces import Face

# A cycle that is asked for by value has its extremes to about 1e-8.
_ANSWER_REFINEMENT = 1000.0


def follow_branch(
    task: Task,
    start: Start,
    make_equilibria: Callable[[Task, Face], EquilibriumProblem],
    make_cycles: cycle_starts.MakeProblem,
    walk: type[Walk],
) -> Iterator[Step]:
    """Find the first solution and walk on from it, with the solvers that these problems hold."""
    problem: Problem
    if start.at.orbit is None and start.kind != "hopf":
        problem = equilibria = make_equilibria(task, start.face)
        node, origin = equilibria.begin(start), equilibria.vector(start.at)
    else:
        problem, node = cycle_starts.begin(task, start, make_cycles)
        if start.kind == "branch-point" and start.at.orbit is not None:
            curve = problem.layout.from_orbit(start.at.orbit, start.at.parameter)
            origin = problem.layout.pack(curve)[0]
    if node is None:
        yield Stop("no-convergence", detail="No first solution was found.")
    elif not task.low <= node.parameter <= task.high:
        yield Stop("range")
    elif start.kind == "solution":
        yield from walk(problem, node, problem.signature(node.vector))
    elif node.limits.size and node.limits.min() < 0:
        yield Stop("boundary")
    else:
        may_close = start.kind == "branch-point"
        yield from walk(problem, node, problem.signature(origin) if may_close else None)


class NativeEngine:
    name = "native"

    def follow(self, task: Task, start: Start) -> Iterator[Step]:
        return follow_branch(task, start, EquilibriumProblem, CycleProblem, Walk)

    def correct(self, task: Task, guess: Guess) -> Sample | None:
        start = Start("solution", guess, guess.face)
        problem: Problem
        if guess.orbit is None:
            problem = equilibria = EquilibriumProblem(task, guess.face)
            node = equilibria.begin(start)
        else:
            problem, node = cycle_starts.begin(task, start)
        return node and problem.sample(node)

    def between(self, task: Task, first: Guess, second: Guess, parameter: float) -> Sample | None:
        """If `first` is `second`, go on from that sample alone, towards the end of its branch."""
        problem: Problem
        if first.orbit is None or second.orbit is None:
            problem = equilibria = EquilibriumProblem(task, first.face)
            ends = [equilibria.vector(first), equilibria.vector(second)]
            middle = replace(first, state=(first.state + second.state) / 2, parameter=parameter)
            frame = equilibria.frame((ends[0] + ends[1]) / 2, equilibria.piece(middle))
        else:
            problem = cycles = cycle_starts.problem_for(task, first.face, first)
            curves = [
                cycles.layout.from_orbit(end.orbit, end.parameter)
                for end in (first, second)
                if end.orbit
            ]
            mesh = max((curve.mesh for curve in curves), key=len)
            ends = [cycles.layout.pack(curve.on(mesh))[0] for curve in curves]
            frame = cycles.layout.frame(ends[0])
        try:
            if first is second:
                node = _march(problem, frame, ends[0], parameter)
            else:
                node = _interpolate(problem, frame, ends[0], ends[1], parameter)
        except StepTooLongError:
            return None
        if isinstance(problem, CycleProblem):
            curve = problem.layout.curve(node.vector, _along_parameter(node.vector))
            finer = curve and problem.settle(curve, _ANSWER_REFINEMENT)
            # Beside a fold, the finer mesh may have no cycle at this very value, or the wrong one.
            if finer and np.allclose(
                *(problem.signature(n.vector) for n in (finer, node)), 0, 1e-4
            ):
                node = finer
        return replace(problem.sample(node), parameter=parameter)

    def close(self) -> None:
        pass


def _along_parameter(vector: Floats) -> Floats:
    return np.eye(1, len(vector), len(vector) - 1)[0]


def _corrected(problem: Problem, guess: Floats, direction: Floats, frame: Frame) -> Node:
    node = problem.correct(guess, direction, frame, tight=True)
    if node is None:
        raise StepTooLongError
    return node


def _interpolate(problem: Problem, frame: Frame, first: Floats, last: Floats, value: float) -> Node:
    """Find the place along the chord where the branch has this parameter value."""
    chord = last - first
    guess = first + (value - first[-1]) / chord[-1] * chord
    node = problem.correct(guess, _along_parameter(guess), frame, tight=True)
    if (
        node
        and frame.norm(node.vector - guess)
        < 0.1 * min(frame.norm(guess - end) for end in (first, last)) + 1e-10
    ):
        return node

    def excess(position: float) -> float:
        if position in (0, 1):
            return float((last if position else first)[-1] - value)
        return _corrected(problem, first + position * chord, chord, frame).parameter - value

    position = brentq(excess, 0, 1, xtol=1e-14)
    return _corrected(problem, first + position * chord, chord, frame)


def _march(problem: Problem, frame: Frame, vector: Floats, value: float) -> Node:
    """Newton's method in the arclength, for the short gap between a branch and its junction."""
    node = _corrected(problem, vector, _along_parameter(vector), frame)
    for _ in range(40):
        if abs(value - node.parameter) <= 1e-12 * frame.scale[-1]:
            return node
        step = np.clip((value - node.parameter) / node.tangent[-1], -0.1, 0.1)
        node = _corrected(problem, node.vector + step * node.tangent, node.tangent, frame)
    raise StepTooLongError
