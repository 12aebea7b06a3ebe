"""A cycle as one vector, in which it is sound to predict and interpolate along straight lines.

A state held in logarithms is split as x = m exp(w), with the mean of exp(w) equal to 1. Then w
holds a density of 1e-169, and m passes regularly to zero where the species is lost.
"""

from __future__ import annotations

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.compiled import kernel
from bifurcate.engines.native.collocation import NODE_COUNT
from bifurcate.engines.native.discrete import PERIOD_WEIGHT, Curve
from bifurcate.engines.native.problem import Frame
from bifurcate.engines.protocol import Task
from bifurcate.model.faces import Face
from bifurcate.results.orbit import WEIGHTS, Orbit


class Layout:
    """The vector is: the values at the nodes, each amplitude m, the mesh, log T, the parameter."""

    def __init__(self, task: Task, face: Face, signs: Floats) -> None:
        self.task, self.face, self.signs = task, face, signs
        self.size = len(signs)
        self._floor = 0.1 * task.typical[face.indices]
        self._all_signs = np.zeros(task.system.size)
        self._all_signs[face.indices] = signs

    def values(self, vector: Floats) -> Floats:
        """Return x or w, with one row for each node."""
        return vector[: self._end(vector)].reshape(-1, self.size)

    def amplitudes(self, vector: Floats) -> Floats:
        end = self._end(vector)
        return vector[end : end + self.size]

    def mesh(self, vector: Floats) -> Floats:
        return vector[self._end(vector) + self.size : -2]

    def states(self, vector: Floats) -> Floats:
        values = self.values(vector)
        if not self.signs.any():
            return values
        sized = self.signs * self.amplitudes(vector) * np.exp(np.minimum(values, 50))
        return np.where(self.signs, sized, values)

    def curve(self, vector: Floats, direction: Floats) -> Curve | None:
        amplitudes, shape = self.amplitudes(vector), (-1, NODE_COUNT, self.size)
        if not amplitudes.min() > 0:
            return None
        values = (self.values(vector) + np.log(amplitudes)).reshape(shape)
        rates = (self.values(direction) + self.amplitudes(direction) / amplitudes).reshape(shape)
        return Curve(self.mesh(vector).copy(), values, vector[-2:], rates, direction[-2:])

    def pack(self, curve: Curve) -> tuple[Floats, Floats]:
        """Return the vector and its direction."""
        rest = (np.ones(self.size), curve.mesh, curve.free)
        vector = np.concatenate((curve.values.ravel(), *rest))
        still = np.zeros(self.size + len(curve.mesh))
        direction = np.concatenate((curve.values_rate.ravel(), still, curve.free_rate))
        _split(curve.mesh, self.signs, vector, direction)
        return vector, direction

    def frame(self, vector: Floats, scale: Floats | None = None) -> Frame:
        """Return the metric of the mean square of each state over its scale."""
        states = self.states(vector)
        if scale is None:
            low, high = states.min(axis=0), states.max(axis=0)
            sizes = np.maximum(high - low, 0.25 * np.maximum(high, -low))
            scalars = (1.0, self.task.parameter_scale(float(vector[-1]), 0.02))
            scale = np.concatenate((np.maximum(sizes, self._floor), scalars))
        weights = np.zeros(len(vector))
        _weigh(self.mesh(vector), self.signs, states, self.amplitudes(vector), scale, weights)
        weights[-2:] = PERIOD_WEIGHT, scale[-1] ** -2
        return Frame(scale, weights)

    def orbit(self, vector: Floats) -> Orbit:
        """Return the orbit in all of the system's states."""
        mesh = self.mesh(vector)
        values = np.zeros((len(mesh) - 1, NODE_COUNT, len(self._all_signs)))
        coordinates = self.values(vector) + np.log(np.maximum(self.amplitudes(vector), 1e-300))
        values[:, :, self.face.indices] = coordinates.reshape(-1, NODE_COUNT, self.size)
        return Orbit(float(np.exp(vector[-2])), mesh.copy(), values, self._all_signs)

    def from_orbit(self, orbit: Orbit, parameter: float) -> Curve:
        """Return the orbit in this layout's coordinates, heading along the parameter."""
        indices = self.face.indices
        values = np.ascontiguousarray(orbit.values[:, :, indices])
        for column in np.flatnonzero(orbit.signs[indices] != self.signs):
            states = orbit.decode(orbit.values)[:, :, indices[column]]
            if self.signs[column]:
                least = max(1e-12 * np.abs(states).max(), 1e-300)
                states = np.log(np.maximum(self.signs[column] * states, least))
            values[:, :, column] = states
        free = np.array([np.log(orbit.period), parameter])
        return Curve(orbit.mesh, values, free, np.zeros_like(values), np.array([0.0, 1.0]))

    def _end(self, vector: Floats) -> int:
        width = NODE_COUNT * self.size
        return (len(vector) - self.size - 3) // (width + 1) * width


@kernel
def _split(mesh: Floats, signs: Floats, vector: Floats, direction: Floats) -> None:
    """Move the mean of each logarithmic state into its amplitude, in place."""
    size, points = signs.size, (mesh.size - 1) * NODE_COUNT
    for i in range(size):
        if signs[i] == 0.0:
            continue
        top, mean, rate = -np.inf, 0.0, 0.0
        for point in range(points):
            top = max(top, vector[point * size + i])
        for point in range(points):
            j, node = divmod(point, NODE_COUNT)
            share = (mesh[j + 1] - mesh[j]) * WEIGHTS[node] * np.exp(vector[point * size + i] - top)
            mean += share
            rate += share * direction[point * size + i]
        logarithm = max(top + np.log(mean), -690.0)
        for point in range(points):
            vector[point * size + i] -= logarithm
            direction[point * size + i] -= rate / mean
        vector[points * size + i] = np.exp(logarithm)
        direction[points * size + i] = np.exp(logarithm) * rate / mean


@kernel
def _weigh(
    mesh: Floats, signs: Floats, states: Floats, amplitudes: Floats, scale: Floats, weights: Floats
) -> None:
    size = signs.size
    for point in range(len(states)):
        j, node = divmod(point, NODE_COUNT)
        for i in range(size):
            weight = (mesh[j + 1] - mesh[j]) * WEIGHTS[node] / scale[i] ** 2
            if signs[i] != 0.0:
                weights[states.size + i] += weight * (states[point, i] / amplitudes[i]) ** 2
                weight *= states[point, i] ** 2
            weights[point * size + i] = weight
