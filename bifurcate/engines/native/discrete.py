"""A cycle on a mesh: the collocation equations of one face, solved and analysed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.engines.native import collocation
from bifurcate.engines.native.collocation import NODE_COUNT
from bifurcate.engines.native.kinks import switch_profile
from bifurcate.engines.native.mesh import resample, through
from bifurcate.model.code import face_field
from bifurcate.model.faces import Face
from bifurcate.model.system import System

# The weight of log T in the arclength, beside states and parameters of size one.
PERIOD_WEIGHT = 0.25


@dataclass(frozen=True, slots=True)
class Curve:
    """Coordinates at the nodes of a mesh with (log T, parameter), and a direction of change."""

    mesh: Floats
    values: Floats
    free: Floats
    values_rate: Floats
    free_rate: Floats

    def on(self, mesh: Floats) -> Curve:
        values, rate = (resample(self.mesh, item, mesh) for item in (self.values, self.values_rate))
        return replace(self, mesh=mesh, values=values, values_rate=rate)


class Solved(NamedTuple):
    """A corrected curve, whose direction is now its tangent, and the work of the last iteration."""

    curve: Curve
    iterations: int
    change: float
    field: Floats
    watched: Floats
    links: Floats
    grazing: Floats


class Discretisation:
    """Collocation on one face. A state with a sign in `signs` is held as log|x|."""

    def __init__(self, system: System, face: Face, signs: Floats) -> None:
        self.system, self.face, self.signs = system, face, signs
        self.size = len(signs)
        self.logarithmic = signs != 0
        self.inputs = system.inputs(np.zeros(system.size), 0.0)

    def unit(self, scale: Floats) -> Floats:
        """Return the unit of each coordinate and scalar, from the scale of each state and scalar."""
        unit = scale.copy()
        unit[: self.size][self.logarithmic] = 1.0
        return unit

    def solve(self, guess: Curve, scale: Floats, tolerance: float, patience: int) -> Solved | None:
        """Correct on the hyperplane through the guess, with a mesh point on each kink."""
        solved = self._newton(guess, scale, tolerance, patience)
        if not self.system.switch_count:
            return solved
        for attempt in range(8):
            if solved is None:
                return None
            mesh = solved.curve.mesh
            profiles = [
                switch_profile(mesh, column.reshape(-1, NODE_COUNT))
                for column in solved.watched[:, self.system.size :].T
            ]
            aligned = through(mesh, np.unique(np.concatenate([item[0] for item in profiles])))
            if np.abs(aligned - mesh).max() < 0.1 * tolerance or attempt == 7:
                break
            guess = replace(guess.on(aligned), free=solved.curve.free)
            guess = replace(guess, values=resample(mesh, solved.curve.values, aligned))
            again = self._newton(guess, scale, tolerance, patience)
            solved = again and again._replace(iterations=solved.iterations)
        assert solved is not None
        return solved._replace(grazing=np.array([item[1] for item in profiles]))

    def evaluate(self, curve: Curve) -> tuple[Floats, Floats]:
        """Return the field and the watched values at every node."""
        field, watched = self._results(curve)
        inputs = self.inputs.copy()
        inputs[self.system.size : len(self.system.variables)] = curve.free[1:]
        points = curve.values.reshape(-1, self.size)
        face_field(self.system.code, self.face.indices, self.signs, inputs, points, field, watched)
        return field, watched

    def null_vector(self, curve: Curve, scale: Floats) -> Curve | None:
        """At a branch point, return the curve with the null direction that is across its own.

        One step of inverse iteration is enough, since the matrix is singular to many digits.
        """
        unit, (rows, border) = self.unit(scale), self._conditions(curve, scale)
        changes, scalars, links = self._unknowns(curve)
        forcing = np.random.default_rng(0).standard_normal(curve.values.shape)
        spans = np.diff(curve.mesh) * np.exp(curve.free[0])
        arguments = (unit, forcing, rows, border, changes, scalars, links)
        if not collocation.solve_linearised(self.evaluate(curve)[0], spans, *arguments):
            return None
        size = self.size
        return replace(
            curve, values_rate=changes[0] * unit[:size], free_rate=scalars[0] * unit[size:]
        )

    def _newton(
        self, guess: Curve, scale: Floats, tolerance: float, patience: int
    ) -> Solved | None:
        widths = guess.mesh[1:] - guess.mesh[:-1]
        if not widths.min() > 0:
            return None
        unit, (rows, border) = self.unit(scale), self._conditions(guess, scale)
        values, free = guess.values.copy(), guess.free.copy()
        changes, scalars, links = self._unknowns(guess)
        field, watched = self._results(guess)
        iterations, change = collocation.newton(
            *(self.system.code, self.face.indices, self.signs, self.inputs.copy(), widths, unit),
            *(rows, border, tolerance, patience, values, free),
            *(changes, scalars, field, watched, links),
        )
        if iterations < 0:
            return None
        rates = changes[1] * unit[: self.size], scalars[1] * unit[self.size :]
        curve = Curve(guess.mesh, values, free, *rates)
        return Solved(curve, iterations, change, field, watched, links, np.empty(0))

    def _conditions(self, curve: Curve, scale: Floats) -> tuple[Floats, Floats]:
        count = len(curve.free)
        rows, border = np.zeros((count, *curve.values.shape)), np.zeros((count, count))
        widths = curve.mesh[1:] - curve.mesh[:-1]
        collocation.conditions(curve.values, curve.values_rate, widths, self.signs, scale, rows)
        border[-1] = curve.free_rate / scale[self.size :]
        border[-1, 0] *= PERIOD_WEIGHT
        return rows, border

    def _unknowns(self, curve: Curve) -> tuple[Floats, Floats, Floats]:
        count = len(curve.free)
        links = np.empty((len(curve.values), self.size, self.size + count + 1))
        return np.empty((2, *curve.values.shape)), np.empty((2, count)), links

    def _results(self, curve: Curve) -> tuple[Floats, Floats]:
        points, system = len(curve.values) * NODE_COUNT, self.system
        field = np.empty((points, self.size, self.size + len(curve.free)))
        return field, np.empty((points, system.size + system.switch_count))
