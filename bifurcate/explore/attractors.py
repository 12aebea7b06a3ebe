"""Search for cycles that no Hopf point leads to, by simulation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.compiled import leaf
from bifurcate.dynamics.rosenbrock import integrate
from bifurcate.engines.protocol import Guess, Sample, Task
from bifurcate.explore.matching import Atlas
from bifurcate.explore.records import Site
from bifurcate.explore.search import snapped
from bifurcate.model.faces import Face
from bifurcate.results.orbit import NODES, Orbit

# A run is looked at after each of these numbers of steps.
_STAGES = (100, 200, 350, 600, 1200, 2400, 4800)
_TOLERANCE = 1e-4
_RETURN = 3e-3
_JUMPS = ("fold", "cycle-fold", "homoclinic")
# How far past such a point the run is, as a share of the parameter's scale.
_PAST = 0.02


def simulated_ends(
    atlas: Atlas, face: Face, parameter: float, equilibria: Sequence[Sample]
) -> Iterator[Guess]:
    """Yield the rough cycles and equilibria at which runs on this face end.

    `equilibria` are those known on the face at this parameter value. In a plane every cycle
    surrounds one that is no saddle, and an unstable cycle attracts when time runs backwards.
    """
    task = atlas.task
    random, size = np.random.default_rng(0), len(face.present)
    nonnegative = task.system.model.nonnegative
    on_face, centres = np.zeros(task.system.size, bool), []
    on_face[face.indices] = True
    for equilibrium in equilibria:
        signs = equilibrium.spectrum.signs[on_face[equilibrium.face.ranked]]
        if size == 2 and signs[0] * signs[1] <= 0:
            continue
        centres.append(equilibrium.state)
        nudged = _nudged(task, equilibrium.state, random)
        if size == 2 or signs.max() > 0:
            yield from _run(atlas, face, parameter, nudged, signs.max() > 0)
    if size == 2 and not centres:
        return
    guess = np.where(np.isnan(task.system.guess), task.typical, task.system.guess)
    for index, centre in enumerate([guess, *centres[:2], task.typical][: max(2, len(centres) + 1)]):
        spread = random.uniform(-1, 1, len(centre)) * bool(index)
        if nonnegative:
            start = np.where(centre > 0, centre, task.typical) * 5**spread
        else:
            start = centre + (np.abs(centre) + task.typical) * (spread + 1e-3)
        yield from _run(atlas, face, parameter, start, True)


def landing(atlas: Atlas, site: Site) -> Iterator[Guess]:
    """Yield where the system goes just past a point at which it loses an attractor outright.

    What it jumps to may have too small a basin, or too short a range, for other runs to find.
    """
    if site.kind not in _JUMPS and site.criticality != "subcritical":
        return
    task, point, samples = atlas.task, site.sample, site.traces[0].samples
    size = len(point.face.present)
    if size < 2 or point not in samples:
        return
    index, random = samples.index(point), np.random.default_rng(0)
    for beside in samples[max(index - 1, 0) : index] + samples[index + 1 : index + 2]:
        if (beside.spectrum.signs[: size - (point.orbit is not None)] < 0).all():
            edge = task.high if point.parameter > beside.parameter else task.low
            room = (edge - point.parameter) / 2
            shift = np.copysign(min(_PAST * task.parameter_scale(point.parameter), abs(room)), room)
            start = _nudged(task, point.state, random)
            yield from _run(atlas, point.face, point.parameter + float(shift), start, True)


def _nudged(task: Task, state: Floats, random: np.random.Generator) -> Floats:
    least = 0.0 if task.system.model.nonnegative else 0.1 * task.typical
    return np.asarray(
        state + 0.03 * np.maximum(np.abs(state), least) * random.uniform(-1, 1, len(state))
    )


def _run(
    atlas: Atlas, face: Face, parameter: float, state: Floats, forward: bool
) -> Iterator[Guess]:
    task, system, indices = atlas.task, atlas.task.system, face.indices
    signs = np.sign(state[indices]) * system.is_logarithmic(face)
    logarithmic, typical = signs != 0, task.typical[indices]
    times, points = np.empty(_STAGES[-1]), np.empty((_STAGES[-1], len(indices)))
    times[0] = 0.0
    points[0] = np.log(np.abs(state[indices]), where=logarithmic, out=state[indices])
    inputs = system.inputs(np.zeros(system.size), parameter)
    on_face = np.zeros(system.size)
    on_face[indices] = state[indices]
    rates = np.abs(system.table(on_face, parameter)[indices, 1 + indices])
    step = (1 if forward else -1) * 1e-3 / (rates.max() + 1e-3 * bool(rates.max() == 0))
    floor = (1e-3 if system.model.nonnegative else 0.1) * typical
    farthest = 1e3 * np.maximum(np.maximum(task.typical, system.sizes), np.abs(state))[indices]
    count, earlier = 1, 0.0
    for stage in _STAGES:
        arguments = (floor, _TOLERANCE, step, times[count - 1 : stage], points[count - 1 : stage])
        count += integrate(system.code, indices, signs, inputs, *arguments) - 1
        step = times[count - 1] - times[count - 2]
        recent = points[count // 3 : count]
        states = np.where(logarithmic, signs * np.exp(np.minimum(recent, 300)), recent)
        sizes = np.abs(states[-1]) + 0.1 * typical
        if not (sizes < farthest).all():
            return
        extent = (np.ptp(states[len(states) // 2 :], axis=0) / sizes).max()
        if count < stage or extent < min(0.02, 0.7 * earlier):
            end = np.zeros(system.size)
            end[indices] = states[-1] * (np.abs(states[-1]) > 1e-6 * typical)
            yield snapped(system, parameter, end)
            return
        # A run that still spirals out of a focus is near a return all the while.
        growing, earlier = 0 < 1.05 * earlier < extent and stage < _STAGES[-1], extent
        sizes, lap = np.ptp(states, axis=0) + 1e-2 * sizes, np.empty((2, len(indices)))
        # There is no need to wait for the last digits of a cycle that is known.
        first = _last_return(states, sizes, 10 * _RETURN, lap)
        period = abs(
            times[count - 1] - np.interp(count // 3 + first, np.arange(count), times[:count])
        )
        if first >= 0 and atlas.has_cycle(face, parameter, lap, period, forward):
            return
        first = _last_return(states, sizes, _RETURN, lap)
        if first >= 0 and not growing and (stage > _STAGES[0] or extent > 0.2):
            begin = count // 3 + int(first)
            orbit = _orbit(times[begin:count], points[begin:count], first % 1, signs)
            if orbit is not None:
                yield _embedded(task, face, parameter, orbit)
                return
            if stage > _STAGES[2]:  # A species is dying out: the smaller face has its own search.
                return


@leaf
def _last_return(states: Floats, sizes: Floats, tolerance: float, lap: Floats) -> float:
    """Return the fractional index at which the path last passed through its own end, or -1.

    `lap` gets the least and the greatest of each state since then.
    """
    last, size = len(states) - 1, sizes.size
    for i in range(size):
        lap[0, i] = lap[1, i] = states[last, i]
    later = 0.0
    for index in range(last - 1, -1, -1):
        height, extent = 0.0, 0.0
        for i in range(size):
            lap[0, i], lap[1, i] = (
                min(lap[0, i], states[index, i]),
                max(lap[1, i], states[index, i]),
            )
            extent = max(extent, (lap[1, i] - lap[0, i]) / sizes[i])
            heading = (states[last, i] - states[last - 1, i]) / sizes[i] ** 2
            height += (states[index, i] - states[last, i]) * heading
        if height < 0.0 <= later and last - index > 8:
            share, miss, length = height / (height - later), 0.0, 0.0
            for i in range(size):
                chord = (states[index + 1, i] - states[index, i]) / sizes[i]
                miss += ((states[index, i] - states[last, i]) / sizes[i] + share * chord) ** 2
                length += chord**2
            # The chord itself strays from the curve by a share of its length.
            if np.sqrt(miss) < tolerance * extent + 0.03 * np.sqrt(length):
                return index + share
        later = height
    return -1.0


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
