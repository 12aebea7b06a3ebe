"""Decide whether two solutions are the same, and whether one lies on a known branch."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bifurcate.arrays import Booleans, Floats
from bifurcate.compiled import kernel
from bifurcate.engines.protocol import Guess, Solver, Task
from bifurcate.explore.records import Trace
from bifurcate.model.faces import Face
from bifurcate.results.orbit import Orbit, find_extremes


def features(guess: Guess) -> Floats:
    """Return numbers that do not depend on a cycle's phase or mesh; the parameters are last."""
    orbit = guess.orbit
    if orbit is None:
        return np.concatenate((guess.state, guess.parameters))
    return np.concatenate((orbit.minimum, orbit.maximum, (orbit.period, *guess.parameters)))


def _features_of(samples: Sequence[Guess]) -> Floats:
    """Return `features` of each, worked out together."""
    find_extremes([sample.orbit for sample in samples if sample.orbit])
    if samples[0].orbit is not None or samples[0].other is not None:
        return np.array([features(sample) for sample in samples])
    return np.column_stack(([s.state for s in samples], [s.parameter for s in samples]))


def feature_scale(task: Task, guess: Guess) -> Floats:
    parameters = task.parameter_scales(guess.parameters)
    orbit = guess.orbit
    if orbit is None:
        return np.concatenate((np.maximum(np.abs(guess.state), 0.02 * task.typical), parameters))
    sizes = np.maximum(np.maximum(orbit.maximum, -orbit.minimum), 0.1 * task.typical)
    return np.concatenate((sizes, sizes, (orbit.period, *parameters)))


def _turning(task: Task, guess: Guess) -> Booleans:
    """Return which features are angles, whose whole turns make no difference."""
    angles, rest = task.system.angles, [False] * len(task.box)
    return np.concatenate(
        (angles, rest) if guess.orbit is None else (angles, angles, [False], rest)
    )


def separation(task: Task, first: Guess, second: Guess) -> float:
    """Return the greatest relative difference between two solutions."""
    if (first.orbit is None) != (second.orbit is None):
        return np.inf
    scale = feature_scale(task, first)
    offsets = features(first) - features(second)
    offsets -= 2 * np.pi * _turning(task, first) * np.rint(offsets / (2 * np.pi))
    gap = float(np.abs(offsets / scale).max())
    if second.orbit is not None and gap < 0.02 and not task.system.angles.any():
        # Mirror images can share their extremes, but two cycles never share a point.
        return max(gap, _distance(first.state, second.orbit, scale[: len(first.state)]) - 1e-3)
    return gap


def _distance(state: Floats, orbit: Orbit, scale: Floats) -> float:
    path = orbit.states(orbit.phases(24))
    return float(_to_segments(path, state, scale, np.zeros(len(state), bool))[0].min())


@kernel
def _to_segments(path: Floats, centre: Floats, scale: Floats, turning: Booleans) -> Floats:
    """Return two rows: the distance from `centre` to each segment of a path, and its length."""
    result = np.empty((2, len(path) - 1))
    for segment in range(len(path) - 1):
        offsets, products, chords = 0.0, 0.0, 0.0
        for i in range(centre.size):
            offset = path[segment, i] - centre[i]
            if turning[i]:
                offset -= 2 * np.pi * np.rint(offset / (2 * np.pi))
            offset, chord = offset / scale[i], (path[segment + 1, i] - path[segment, i]) / scale[i]
            offsets, products, chords = (
                offsets + offset**2,
                products + offset * chord,
                chords + chord**2,
            )
        along = min(max(-products / (chords + 1e-300), 0.0), 1.0)
        result[0, segment] = np.sqrt(abs(offsets + along * (2 * products + along * chords)))
        result[1, segment] = np.sqrt(chords)
    return result


class Atlas:
    """The traces found so far, with their features."""

    def __init__(self, task: Task, solver: Solver) -> None:
        self.task, self.solver = task, solver
        self._paths: dict[Trace, Floats] = {}
        self._traces_on: dict[tuple[Face, bool], list[Trace]] = defaultdict(list)

    def add(self, trace: Trace) -> None:
        # Each end is repeated, so that a trace of one sample still has a segment.
        samples = [trace.samples[0], *trace.samples, trace.samples[-1]]
        self._paths[trace] = _features_of(samples)
        self._traces_on[trace.face, trace.is_cycle].append(trace)

    def nearby(
        self, guess: Guess, slack: float, share: float = 0.25, *, timeless: bool = False
    ) -> list[tuple[Trace, int, float]]:
        """Return (trace, segment, distance) where a branch may pass through the guess.

        The distance allowed is `slack` and a `share` of the segment. `timeless` ignores the period.
        """
        centre, scale = features(guess), feature_scale(self.task, guess)
        if timeless:
            scale[-1 - len(self.task.box)] = np.inf
        found, turning = [], _turning(self.task, guess)
        for trace in self._traces_on[guess.face, guess.orbit is not None]:
            distances, lengths = _to_segments(self._paths[trace], centre, scale, turning)
            # A trace stops a little short of a junction.
            lengths[0] = lengths[-1] = 0.03 if trace.is_cycle else 0.003
            near = (distances < share * lengths + slack).nonzero()[0].tolist()
            found += [(trace, index - 1, distances.item(index)) for index in near]
        return sorted(found, key=lambda item: item[2])

    def has_cycle(
        self, face: Face, parameter: float, extremes: Floats, period: float, stable: bool
    ) -> bool:
        """Whether a known cycle that attracts (or repels) in its face has about these measures."""
        size = len(self.task.typical)
        columns = np.concatenate((face.indices, size + face.indices, [2 * size]))
        scale = np.tile(extremes[1] - extremes[0] + 1e-3 * np.abs(extremes[1]), 2)
        measures, scale = np.append(extremes, period), np.append(scale, period)
        for trace in self._traces_on[face, True]:
            for index in self.passing(trace, parameter):
                first, second = self._paths[trace][index + 1 : index + 3]
                share = (parameter - first[-1]) / (second[-1] - first[-1])
                there = (first + share * (second - first))[columns]
                ends = trace.samples[index : index + 2]
                growth = max(
                    (end.spectrum.signs[: len(face.present) - 1] for end in ends),
                    key=np.count_nonzero,
                )
                if (growth == (-1 if stable else 1)).all() and (
                    np.abs(there - measures) < 0.04 * scale
                ).all():
                    return True
        return False

    def passing(self, trace: Trace, parameter: float) -> list[int]:
        """Return each sample after which the trace passes this value of the last parameter."""
        below = self._paths[trace][1:-1, -1] < parameter
        return list((below[1:] != below[:-1]).nonzero()[0].tolist())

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
