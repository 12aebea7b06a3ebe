"""Eigenvalues and Floquet exponents, kept apart by block, with what is known of their signs."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dgeev

from bifurcate.arrays import Complexes, Floats, Integers
from bifurcate.model.faces import Face


@dataclass(slots=True)
class Spectrum:
    """The exponents within a face (block 0), then those of each group of absent states.

    Each block is in order of falling real part, so the real part at one *rank* is continuous
    along a branch. A sign is 0 where the real part is within its `noise`.
    """

    exponents: Complexes
    noise: Floats
    signs: Floats = field(init=False)

    def __post_init__(self) -> None:
        growth = self.exponents.real
        self.signs = np.sign(growth) * (np.abs(growth) > self.noise)


NO_SPECTRUM = Spectrum(np.empty(0, complex), np.empty(0))


@lru_cache(maxsize=1024)
def block_of_rank(face: Face, cycle: bool) -> Integers:
    """Return the block of each rank. A cycle's trivial exponent has no rank."""
    sizes = [len(face.present) - cycle, *map(len, face.groups)]
    return np.repeat(np.arange(len(sizes)), sizes)


def eigenvalues(matrix: Floats) -> Complexes:
    """Return the eigenvalues in order of falling real part; NaN if the matrix is not finite."""
    if len(matrix) <= 1:
        return matrix.ravel().astype(complex)
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan, complex)
    real, imaginary, *_ = dgeev(matrix, compute_vl=0, compute_vr=0)
    values: Complexes = real + 1j * imaginary
    values.sort()
    return values[::-1]


def equilibrium_spectrum(
    face: Face, table: Floats, variables: Floats, error: float = 0.0
) -> Spectrum:
    """Return the spectrum from the model's table at an equilibrium.

    `variables` are the sizes of the states and parameters: they scale the noise of a growth rate.
    `error` is the equilibrium's own, relative error.
    """
    size = len(face.present) + sum(map(len, face.groups))
    jacobian = table[:size, 1 : 1 + size]
    exponents, noise = np.empty(size, complex), np.empty(size)
    rank, relative = 0, 1e-13 + 30 * error
    for block in (face.present, *face.groups):
        end = rank + len(block)
        if len(block) == 1 and block is not face.present:
            (state,) = block
            exponents[rank] = jacobian[state, state]
            # The row of an absent state is its invasion rate's gradient, times the state.
            noise[rank] = relative * np.abs(table[state, 1:] * variables).sum() / variables[state]
        elif block:
            values = eigenvalues(jacobian.take(block, 0).take(block, 1))
            exponents[rank:end], noise[rank:end] = values, relative * np.abs(values).max()
        rank = end
    return Spectrum(exponents, noise)
