"""The ways in which a cycle shrinks onto something simpler: an equilibrium, a face, half itself."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.engines.native.collocation import NODE_COUNT
from bifurcate.engines.native.cycle_vector import Layout
from bifurcate.engines.native.mesh import interpolate, node_phases, quadrature
from bifurcate.engines.native.problem import (
    Node,
    Vanishing,
    vanishing_distance,
    vanishing_states,
)
from bifurcate.engines.protocol import Guess, JunctionKind
from bifurcate.results.orbit import NODES, WEIGHTS, Orbit

Part = Callable[[Floats], Floats]

UNRESOLVED = "a multiplier moves too fast to tell what points lie right beside the junction"
_NUDGE = 1e-7
_DOUBLING_REACH = 0.02


def vanishing_part(layout: Layout, node: Node, reach: float) -> Vanishing | None:
    """Return the part of the cycle that vanishes soonest, if that is within twice `reach`."""
    roots = np.sqrt(layout.values(node.frame.weights))
    means = np.tile(WEIGHTS, len(roots) // NODE_COUNT) / (len(roots) // NODE_COUNT)
    logarithmic = layout.signs != 0
    # Slow intervals decide: a slight shift of a fast front would swamp the difference of two laps.
    lasting = np.exp(layout.log_spans(node.vector))[:, None] * roots[3::NODE_COUNT]

    def oscillation(vector: Floats) -> Floats:
        values = layout.values(vector)
        return np.ravel((values - means @ values) * roots)

    def asymmetry(vector: Floats) -> Floats:
        values, mesh = layout.values(vector), layout.mesh(vector)
        halfway = (mesh[:-1] + (mesh[1:] - mesh[:-1]) * NODES[3] + 0.5) % 1.0
        opposite = interpolate(mesh, values.reshape(-1, NODE_COUNT, layout.size), halfway)
        return np.ravel((values[3::NODE_COUNT] - opposite) * lasting)

    def populations(vector: Floats) -> Floats:
        plain = [position for position in leaving if not logarithmic[position]]
        amplitudes = (layout.amplitudes(vector) * logarithmic / node.frame.scale[: layout.size])[
            leaving
        ]
        return np.append(amplitudes, (layout.values(vector) * roots)[:, plain])

    values, rates = layout.values(node.vector), layout.values(node.tangent)
    sizes = np.where(logarithmic, layout.amplitudes(node.vector), means @ values**2)
    falls = -np.where(logarithmic, layout.amplitudes(node.tangent), means @ (values * rates))
    distances = np.where(falls > 0, sizes / falls, np.inf).tolist()
    leaving = vanishing_states(layout.task, layout.face, distances, reach)

    parts: dict[JunctionKind, Part] = {"hopf": oscillation}
    if leaving:
        parts["invasion"] = populations
    parts["doubling"] = asymmetry
    farthest = max(2 * reach, _DOUBLING_REACH)
    kind, distance, ahead = None, np.inf, node.vector + _NUDGE * node.tangent
    for candidate, part in parts.items():
        here = part(node.vector)
        length = vanishing_distance(here, (part(ahead) - here) / _NUDGE)
        # The later parts vanish with the earlier ones, and count only if clearly sooner.
        if length < 0.4 * distance and (
            part is not asymmetry or (length < farthest and _has_two_laps(layout, node))
        ):
            kind, distance = candidate, length
    if kind is None or distance > farthest:
        return None
    chosen, end = kind, node.vector + distance * node.tangent
    beside = closeness(node, distance, layout.size)
    reached = distance < 2e-3 and beside != "far"
    reached |= (
        kind == "doubling" and distance < _DOUBLING_REACH and _critical(node, layout.size) < 1e-4
    )
    doubt = UNRESOLVED if beside == "unresolvable" else ""
    return Vanishing(
        kind, distance, parts[kind], lambda: _host(layout, end, chosen, leaving), reached, doubt
    )


def _has_two_laps(layout: Layout, node: Node) -> bool:
    """Whether every half of the cycle has about its whole range, as one long rest does not."""
    states, phases = layout.states(node.vector), node_phases(layout.mesh(node.vector))
    whole = np.ptp(states, axis=0) / node.frame.scale[: layout.size]
    halves = (states[(phases + shift) % 1 < 0.5, whole.argmax()] for shift in (0, 0.25, 0.5, 0.75))
    least = 0.5 * np.ptp(states[:, whole.argmax()])
    return all(half.size and np.ptp(half) > least for half in halves)


def closeness(node: Node, distance: float, size: int) -> Literal["close", "far", "unresolvable"]:
    """Judge a cycle at this distance from a junction by its critical multiplier, which is 1 there.

    Until that is near 1, it can cross the unit circle in the gap. It moves with the square of the
    distance, so its size tells how small the gap would have to be.
    """
    critical = _critical(node, size)
    if critical < 0.05:
        return "close"
    return "far" if distance * np.exp(-critical / 2) > 3e-6 else "unresolvable"


def _critical(node: Node, size: int) -> float:
    return float(np.abs(node.spectrum.exponents[: size - 1]).min())


def _host(layout: Layout, vector: Floats, kind: JunctionKind, leaving: list[int]) -> Guess:
    orbit, face, parameter = layout.orbit(vector), layout.face, float(vector[-1])
    if kind == "hopf":
        mean = quadrature(orbit.mesh) @ orbit.decode(orbit.values).reshape(-1, len(orbit.signs))
        return Guess(parameter, mean, face, None, other=layout.other(vector))
    if kind == "invasion":
        kept = np.isin(np.arange(len(orbit.signs)), np.delete(face.indices, leaving))
        face = layout.task.system.faces.containing(np.flatnonzero(kept))
        orbit = Orbit(orbit.period, orbit.mesh, orbit.values * kept, orbit.signs * kept)
    else:
        mesh = np.append(2 * orbit.mesh[orbit.mesh < 0.5 - 1e-9], 1.0)
        values = orbit.coordinates(node_phases(mesh) / 2).reshape(len(mesh) - 1, NODE_COUNT, -1)
        orbit = Orbit(orbit.period / 2, mesh, values, orbit.signs)
    return Guess(
        parameter, orbit.decode(orbit.values[0, 0]), face, orbit, other=layout.other(vector)
    )
