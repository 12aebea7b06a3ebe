"""Search for cycles that no Hopf point leads to, by simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.dynamics.rosenbrock import integrate
from bifurcate.engines.protocol import Guess, Sample, Task
from bifurcate.explore.search import snapped
from bifurcate.model.faces import Face
from bifurcate.results.orbit import NODES, Orbit

# A run is looked at after each of these numbers of steps.
_STAGES = (150, 300, 600, 1200, 2400, 4800)
_TOLERANCE = 3e-5
_RETURN = 3e-3


def simulated_ends(
    task: Task, face: Face, parameter: float, equilibria: Sequence[Sample]
) -> Iterator[Guess]:
    """Yield the rough cycles and equilibria at which runs on this face end.

    `equilibria` are those known on the face at this parameter value. In a plane every cycle
    surrounds one that is no saddle, and an unstable cycle attracts when time runs backwards.
    """
    random, size = np.random.default_rng(0), len(face.present)
    nonnegative = task.system.model.nonnegative
    centres = []
    for equilibrium in equilibria:
        own = equilibrium.face
        ranked = [*own.present, *(state for group in own.groups for state in group)]
        signs = equilibrium.spectrum.signs[np.isin(ranked, face.indices)]
        if size == 2 and signs[0] * signs[1] <= 0:
            continue
        centres.append(equilibrium.state)
        scale = np.maximum(np.abs(equilibrium.state), 0.0 if nonnegative else 0.1 * task.typical)
        nudged = equilibrium.state + 0.03 * scale * random.uniform(-1, 1, len(scale))
        if size == 2 or signs.max() > 0:
            yield from _run(task, face, parameter, nudged, signs.max() > 0)
    if size == 2 and not centres:
        return
    guess = np.where(np.isnan(task.system.guess), task.typical, task.system.guess)
    for index, centre in enumerate([guess, *centres[:2], task.typical][: max(2, len(centres) + 1)]):
        spread = random.uniform(-1, 1, len(centre)) * bool(index)
        if nonnegative:
            start = np.where(centre > 0, centre, task.typical) * 5**spread
        else:
            start = centre + (np.abs(centre) + task.typical) * (spread + 1e-3)
        yield from _run(task, face, parameter, start, True)


def _run(task: Task, face: Face, parameter: float, state: Floats, forward: bool) -> Iterator[Guess]:
    system, indices = task.system, face.indices
    signs = np.sign(state[indices]) * system.is_logarithmic(face)
    logarithmic, typical = signs != 0, task.typical[indices]
    times, points = np.zeros(_STAGES[-1]), np.empty((_STAGES[-1], len(indices)))
    points[0] = np.log(np.abs(state[indices]), where=logarithmic, out=state[indices])
    inputs = system.inputs(np.zeros(system.size), parameter)
    on_face = np.where(np.isin(np.arange(system.size), indices), state, 0.0)
    rates = np.abs(system.table(on_face, parameter)[indices, 1 + indices])
    step = (1 if forward else -1) * 1e-3 / (rates.max() + 1e-3 * bool(rates.max() == 0))
    floor = (1e-3 if system.model.nonnegative else 0.1) * typical
    count, earlier = 1, np.inf
    for stage in _STAGES:
        arguments = (floor, _TOLERANCE, step, times[count - 1 : stage], points[count - 1 : stage])
        count += integrate(system.code, indices, signs, inputs, *arguments) - 1
        step = times[count - 1] - times[count - 2]
        recent = points[count // 3 : count]
        states = np.where(logarithmic, signs * np.exp(np.minimum(recent, 300)), recent)
        sizes = np.abs(states[-1]) + 0.1 * typical
        if not (sizes < 1e7 * typical).all():
            return
        extent = (np.ptp(states[len(states) // 2 :], axis=0) / sizes).max()
        if count < stage or extent < min(0.02, 0.7 * earlier):
            end = np.zeros(system.size)
            end[indices] = states[-1] * (np.abs(states[-1]) > 1e-6 * typical)
            yield snapped(system, parameter, end)
            return
        earlier = extent
        first = _last_return(states / (np.ptp(states, axis=0) + 1e-2 * sizes))
        if first is not None:
            begin = count // 3 + int(first)
            orbit = _orbit(times[begin:count], points[begin:count], first % 1, signs)
            if orbit is not None:
                yield _embedded(task, face, parameter, orbit)
                return
            if stage > _STAGES[1]:  # A species is dying out: the smaller face has its own search.
                return


def _last_return(path: Floats) -> float | None:
    """Return the fractional index at which the path last passed through its own end."""
    offsets = path - path[-1]
    heights = offsets @ (path[-1] - path[-2])
    for index in np.flatnonzero((heights[:-3] < 0) & (heights[1:-2] >= 0))[::-1]:
        share = heights[index] / (heights[index] - heights[index + 1])
        chord = offsets[index + 1] - offsets[index]
        miss = np.linalg.norm(offsets[index] + share * chord)
        # The chord itself strays from the curve by a share of its length.
        if miss < _RETURN * np.ptp(path[index:], axis=0).max() + 0.03 * np.linalg.norm(chord):
            return float(index + share) if len(path) - index > 8 else None
    return None


def _orbit(times: Floats, points: Floats, share: float, signs: Floats) -> Orbit | None:
    """Close the lap that begins this share into its first step; None if a logarithm drifts."""
    from scipy.interpolate import CubicSpline

    begin, end = times[0] + share * (times[1] - times[0]), times[-1]
    phases = (times - begin) / (end - begin)
    if not (np.diff(phases) > 0).all():
        return None
    spline = CubicSpline(phases, points)
    gap = points[-1] - spline(0.0)
    if (np.abs(gap) > 0.02 * np.maximum(np.ptp(points, axis=0), 0.5))[signs != 0].any():
        return None
    ticks = np.linspace(share, len(times) - 1, max(8, len(times) // 3) + 1)
    mesh = np.interp(ticks, np.arange(len(times)), phases)
    mesh[[0, -1]] = 0.0, 1.0
    if end < begin:
        mesh = 1 - mesh[::-1]
    nodes = mesh[:-1, None] + np.diff(mesh)[:, None] * NODES
    nodes = 1 - nodes if end < begin else nodes
    return Orbit(abs(end - begin), mesh, spline(nodes) - nodes[:, :, None] * gap, signs)


def _embedded(task: Task, face: Face, parameter: float, orbit: Orbit) -> Guess:
    values, signs = (
        np.zeros((*orbit.values.shape[:2], task.system.size)),
        np.zeros(task.system.size),
    )
    values[:, :, face.indices], signs[face.indices] = orbit.values, orbit.signs
    whole = Orbit(orbit.period, orbit.mesh, values, signs)
    present = np.flatnonzero(
        (np.abs(whole.decode(values)).max(axis=(0, 1)) > 1e-5 * task.typical) | (signs != 0)
    )
    smaller = task.system.faces.containing(present)
    values *= np.isin(np.arange(task.system.size), smaller.indices)
    return Guess(parameter, whole.decode(values[0, 0]), smaller, whole)
