"""The solution at a given parameter value, between two samples of a branch."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from bifurcate.arrays import Floats
from bifurcate.engines.native.cycle_starts import problem_for
from bifurcate.engines.native.cycles import CycleProblem
from bifurcate.engines.native.equilibria import EquilibriumProblem
from bifurcate.engines.native.problem import Node
from bifurcate.engines.native.segment import Segment, StepTooLongError
from bifurcate.engines.protocol import Guess, Sample, Task

# A cycle that is asked for by value has its extremes to about 1e-8.
_ANSWER_REFINEMENT = 200.0


def equilibrium_between(task: Task, first: Guess, second: Guess, value: float) -> Sample | None:
    problem = EquilibriumProblem(task, first.face)
    start, end = problem.vector(first), problem.vector(second)
    middle = replace(
        first, state=(first.state + second.state) / 2, parameter=(start[-1] + end[-1]) / 2
    )
    frame, chord = problem.frame((start + end) / 2, problem.piece(middle)), end - start
    share = (value - start[-1]) / chord[-1]
    guess = start + share * chord
    node = problem.correct(guess, _along_parameter(guess), frame)
    allowed = 0.1 * min(share, 1 - share) * frame.norm(chord) + 1e-10
    if node is None or frame.norm(node.vector - guess) > allowed:
        # Beside a fold the parameter is no guide, so the place along the chord is solved for.
        def at(position: float) -> Node:
            found = problem.correct(start + position * chord, chord, frame)
            if found is None:
                raise StepTooLongError
            return found

        def excess(position: float) -> float:
            known = {0.0: start[-1], 1.0: end[-1]}
            return float(known[position] if position in known else at(position).parameter) - value

        try:
            node = at(brentq(excess, 0.0, 1.0, xtol=1e-14))
        except StepTooLongError:
            return None
    return replace(problem.sample(node), parameter=value)


def cycle_between(task: Task, first: Guess, second: Guess, value: float) -> Sample | None:
    """Walk from one of the samples: two cycles on different meshes cannot be interpolated."""
    problem = problem_for(task, first.face, first)
    nodes = []
    for end in dict.fromkeys((first, second)):
        assert end.orbit is not None
        vector, direction = problem.layout.pack(problem.layout.from_orbit(end.orbit, end.parameter))
        node = problem.correct(vector, direction, problem.layout.frame(vector), tight=True)
        # At a fold, holding the parameter throws the corrector off.
        if node and node.frame.norm(node.vector - vector) < 1e-3:
            nodes.append(node)
    for node in sorted(nodes, key=lambda node: -abs(node.slope)):
        if found := _walk_to(problem, node, value):
            found.vector[-1] = value
            curve = problem.layout.curve(found.vector, _along_parameter(found.vector))
            finer = problem.settle(curve, _ANSWER_REFINEMENT)
            # Beside a fold, the finer mesh may have no cycle at this very value, or the wrong one.
            signatures = [
                problem.signature(item.vector, found.frame.scale)
                for item in (finer or found, found)
            ]
            if finer and np.abs(signatures[0] - signatures[1]).max() < 1e-3:
                found = finer
            return replace(problem.sample(found), parameter=value)
    return None


def _walk_to(problem: CycleProblem, node: Node, value: float) -> Node | None:
    longest = problem.pace.largest / 3
    if (value - node.parameter) * node.slope < 0:
        node = replace(node, tangent=-node.tangent)
    for _ in range(100):
        if abs(value - node.parameter) <= 1e-11 * node.frame.scale[-1]:
            return node
        node = problem.rebase(node)
        step = min(abs((value - node.parameter) / node.tangent[-1]), longest)
        guess = node.vector + step * node.tangent
        ahead = problem.correct(guess, node.tangent, node.frame, tight=True)
        try:
            if ahead is None or node.frame.dot(node.tangent, ahead.tangent) < 0.8:
                raise StepTooLongError
            if (ahead.parameter - value) * (node.parameter - value) < 0:
                segment = Segment(problem, node, ahead)
                return segment.root(lambda item: item.parameter - value, 0.0, 1.0).node
            if ahead.slope * node.slope < 0:
                raise StepTooLongError
            node = ahead
        except StepTooLongError:
            longest = step / 2
    return None


def _along_parameter(vector: Floats) -> Floats:
    return np.eye(1, len(vector), len(vector) - 1).ravel()
