"""A periodic orbit as a piecewise polynomial."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from bifurcate.arrays import Floats

# Saved diagrams hold values at these nodes: another degree needs a migration.
DEGREE = 6
_POINTS, _WEIGHTS = leggauss(DEGREE)
NODES = np.concatenate(([0.0], (_POINTS + 1) / 2))
WEIGHTS = np.concatenate(([0.0], _WEIGHTS / 2))
# Values at the nodes -> coefficients of the powers of (position - 1/2).
TO_POWERS = np.linalg.inv(np.vander(NODES - 0.5, increasing=True))


@dataclass(frozen=True, eq=False)
class Orbit:
    """One period of a cycle, over the phase t/period from 0 to 1.

    `values[j, k, i]` is state i at node k of mesh interval j: its left end, then its Gauss points.
    Where `signs[i]` is 1 or -1 it holds log|x| for a state of that sign; where 0, x itself.
    """

    period: float
    mesh: Floats
    values: Floats
    signs: Floats

    def coordinates(self, phases: Floats) -> Floats:
        """Return the stored coordinates (x or log|x|) at these phases, one row for each."""
        phases = np.asarray(phases, dtype=float) % 1.0
        interval = np.searchsorted(self.mesh, phases, side="right").clip(1, len(self.values)) - 1
        offset = (phases - self.mesh[interval]) / np.diff(self.mesh)[interval] - 0.5
        basis = np.vander(offset, DEGREE + 1, increasing=True) @ TO_POWERS
        return np.asarray(np.einsum("pk,pki->pi", basis, self.values[interval]))

    def states(self, phases: Floats) -> Floats:
        """Return the states at these phases, one row for each."""
        return self.decode(self.coordinates(phases))

    def decode(self, coordinates: Floats) -> Floats:
        states = coordinates.copy()
        logarithmic = self.signs != 0
        states[..., logarithmic] = self.signs[logarithmic] * np.exp(states[..., logarithmic])
        return states

    def phases(self, per_interval: int) -> Floats:
        """Return phases from 0 to 1 that are dense where the mesh is."""
        count = len(self.values)
        ticks = np.arange(count * per_interval + 1) / per_interval
        return np.asarray(np.interp(ticks, np.arange(count + 1), self.mesh))

    def twice(self) -> Orbit:
        """Return the same cycle, run twice."""
        mesh = np.concatenate((self.mesh[:-1], 1 + self.mesh)) / 2
        return Orbit(2 * self.period, mesh, np.concatenate((self.values, self.values)), self.signs)

    @property
    def minimum(self) -> Floats:
        return self._extremes[0]

    @property
    def maximum(self) -> Floats:
        return self._extremes[1]

    @property
    def peak(self) -> Floats:
        """The state where the first state that varies is greatest."""
        return self._extremes[2]

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats, Floats]:
        size = len(self.signs)
        columns = np.tile(np.arange(size), 2)
        flip = np.repeat([-1.0, 1.0], size) * np.where(self.signs < 0, -1, 1)[columns]
        powers = TO_POWERS @ self.values
        on_grid = (_GRID_POWERS @ powers).reshape(-1, size)[:, columns] * flip
        interval, tick = np.divmod(on_grid.argmax(axis=0), len(_GRID))
        polynomial = powers[interval, :, columns] * flip[:, None]
        slope = polynomial @ _DERIVATIVE
        bend = slope @ _DERIVATIVE
        offset = _GRID[tick]
        for _ in range(3):
            basis = offset[:, None] ** _EXPONENTS
            curvature = np.minimum((bend * basis).sum(axis=1), -1e-200)
            move = ((slope * basis).sum(axis=1) / curvature).clip(-0.05, 0.05)
            offset = (offset - move).clip(-0.55, 0.55)
        states = self.decode(
            np.einsum("pk,pki->pi", offset[:, None] ** _EXPONENTS, powers[interval])
        )
        low, high = states[:size].diagonal(), states[size:].diagonal()
        first = np.argmax(high - low > 1e-9 * np.abs(high))
        return low, high, states[size + first]


_EXPONENTS = np.arange(DEGREE + 1)
_GRID = (np.arange(16) + 0.5) / 16 - 0.5
_GRID_POWERS = _GRID[:, None] ** _EXPONENTS
_DERIVATIVE = np.diag(np.arange(1.0, DEGREE + 1), -1)
