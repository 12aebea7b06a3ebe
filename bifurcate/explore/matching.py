"""Decide whether two solutions are the same, and whether one lies on a known branch."""

from __future__ import annotations

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.engines.protocol import Guess, Solver, Task
from bifurcate.explore.records import Trace
from bifurcate.results.orbit import Orbit


def features(guess: Guess) -> Floats:
    """Return numbers that do not depend on a cycle's phase or mesh; the parameters are last."""
    orbit = guess.orbit
    if orbit is None:
        return np.append(guess.state, guess.parameters)
    return np.concatenate((orbit.minimum, orbit.maximum, (orbit.period, *guess.parameters)))


def feature_scale(task: Task, guess: Guess) -> Floats:
    parameters = task.parameter_scales(guess.parameters)
    orbit = guess.orbit
    if orbit is None:
        return np.append(np.maximum(np.abs(guess.state), 0.02 * task.typical), parameters)
    sizes = np.maximum(np.maximum(orbit.maximum, -orbit.minimum), 0.1 * task.typical)
    return np.concatenate((sizes, sizes, (orbit.period, *parameters)))


def _unwound(task: Task, guess: Guess, offsets: Floats) -> Floats:
    """Return differences of features with whole turns of each angle taken out."""
    angles = task.system.angles
    if not angles.any():
        return offsets
    turning = np.zeros(offsets.shape[-1])
    turning[: len(angles) * (1 if guess.orbit is None else 2)] = np.tile(
        angles, 1 if guess.orbit is None else 2
    )
    return offsets - 2 * np.pi * turning * np.round(offsets / (2 * np.pi))


def separation(task: Task, first: Guess, second: Guess) -> float:
    """Return the greatest relative difference between two solutions."""
    if (first.orbit is None) != (second.orbit is None):
        return np.inf
    scale = feature_scale(task, first)
    gap = float(np.abs(_unwound(task, first, features(first) - features(second)) / scale).max())
    if second.orbit is not None and gap < 0.02 and not task.system.angles.any():
        # Mirror images can share their extremes, but two cycles never share a point.
        return max(gap, _distance(first.state, second.orbit, scale[: len(first.state)]) - 1e-3)
    return gap


def _distance(state: Floats, orbit: Orbit, scale: Floats) -> float:
    path = (orbit.states(orbit.phases(24)) - state) / scale
    return float(_to_segments(path[:-1], np.diff(path, axis=0))[0].min())


def _to_segments(starts: Floats, chords: Floats) -> tuple[Floats, Floats]:
    """Return the distance from the origin to each segment of a path, and the segment's length."""
    squares = (chords**2).sum(axis=1)
    along = (-(starts * chords).sum(axis=1) / (squares + 1e-300)).clip(0, 1)
    return np.linalg.norm(starts + along[:, None] * chords, axis=1), np.sqrt(squares)


class Atlas:
    """The traces found so far, with their features."""

    def __init__(self, task: Task, solver: Solver) -> None:
        self.task, self.solver = task, solver
        self._paths: dict[Trace, Floats] = {}

    def add(self, trace: Trace) -> None:
        # Each end is repeated, so that a trace of one sample still has a segment.
        samples = [trace.samples[0], *trace.samples, trace.samples[-1]]
        self._paths[trace] = np.array([features(sample) for sample in samples])

    def nearby(
        self, guess: Guess, slack: float, share: float = 0.25, *, timeless: bool = False
    ) -> list[tuple[Trace, int, float]]:
        """Return (trace, segment, distance) where a branch may pass through the guess.

        The distance allowed is `slack` and a `share` of the segment. `timeless` ignores the period.
        """
        centre, scale = features(guess), feature_scale(self.task, guess)
        if timeless:
            scale[-1 - len(self.task.box)] = np.inf
        found = []
        for trace, path in self._paths.items():
            if trace.is_cycle != (guess.orbit is not None) or trace.face != guess.face:
                continue
            starts = _unwound(self.task, guess, path[:-1] - centre)
            distances, lengths = _to_segments(starts / scale, (path[1:] - path[:-1]) / scale)
            # A trace stops a little short of a junction.
            lengths[[0, -1]] = 0.03 if trace.is_cycle else 0.003
            near = np.flatnonzero(distances < share * lengths + slack)
            found += [(trace, int(index) - 1, float(distances[index])) for index in near]
        return sorted(found, key=lambda item: item[2])

    def holding(self, solution: Guess) -> Trace | None:
        """Return the trace on which this exact solution lies."""
        tolerance = 1e-6 if solution.orbit is None else 3e-4
        for trace, index, distance in self.nearby(solution, tolerance):
            if distance < tolerance or index in (-1, len(trace.samples) - 1):
                return trace
            first, second = trace.samples[index : index + 2]
            low, high = sorted((first.parameter, second.parameter))
            # On an upright stretch the parameter does not say where a solution is.
            if high - low < 1e-2 * tolerance * self.task.parameter_scale(low):
                return trace
            if low <= solution.parameter <= high:
                there = self.solver.between(self.task, first, second, solution.parameter)
                if there is None or separation(self.task, solution, there) < 10 * tolerance:
                    return trace
        return None
