"""The ways in which a cycle shrinks onto something simpler: an equilibrium, a face, half itself."""

from collections.abc import Callable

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
from bifurcate.engines.protocol import Guess, Junction, JunctionKind
from bifurcate.results.orbit import NODES, Orbit

Part = Callable[[Floats], Floats]


def vanishing_part(layout: Layout, node: Node, reach: float) -> Vanishing | None:
    """Return the part of the cycle that vanishes soonest, if that is within twice `reach`."""
    mesh = layout.mesh(node.vector)
    means, roots = quadrature(mesh), np.sqrt(layout.values(node.frame.weights))
    logarithmic = layout.signs != 0

    def oscillation(vector: Floats) -> Floats:
        values = layout.values(vector)
        return ((values - means @ values) * roots).ravel()

    def asymmetry(vector: Floats) -> Floats:
        values = layout.values(vector)
        opposite = interpolate(mesh, values.reshape(-1, NODE_COUNT, layout.size), halfway)
        return ((values[3::NODE_COUNT] - opposite) * roots[3::NODE_COUNT]).ravel()

    def populations(vector: Floats) -> Floats:
        plain = [position for position in leaving if not logarithmic[position]]
        amplitudes = (layout.amplitudes(vector) * logarithmic / node.frame.scale[:-2])[leaving]
        return np.append(amplitudes, (layout.values(vector) * roots)[:, plain])

    halfway = (mesh[:-1] + (mesh[1:] - mesh[:-1]) * NODES[3] + 0.5) % 1.0
    values, rates = layout.values(node.vector), layout.values(node.tangent)
    amplitudes = layout.amplitudes(node.vector)
    sizes = np.where(logarithmic, amplitudes, means @ values**2)
    falls = -np.where(logarithmic, layout.amplitudes(node.tangent), means @ (values * rates))
    distances = [
        size / fall if fall > 0 else np.inf for size, fall in zip(sizes, falls, strict=True)
    ]
    leaving = vanishing_states(layout.task, layout.face, distances, reach)

    parts: dict[JunctionKind, Part] = {"hopf": oscillation}
    if leaving:
        parts["invasion"] = populations
    parts["doubling"] = asymmetry
    kind, distance = None, np.inf
    for candidate, part in parts.items():
        length = vanishing_distance(part(node.vector), part(node.tangent))
        # The later parts vanish with the earlier ones, and count only if clearly sooner.
        if length < 0.4 * distance:
            kind, distance = candidate, length
    if kind is None or distance > 2 * reach:
        return None
    chosen = kind
    end = node.vector + distance * node.tangent
    return Vanishing(distance, parts[kind], lambda: _junction(layout, end, chosen, leaving))


def _junction(layout: Layout, vector: Floats, kind: JunctionKind, leaving: list[int]) -> Junction:
    orbit, face, parameter = layout.orbit(vector), layout.face, float(vector[-1])
    if kind == "hopf":
        mean = quadrature(orbit.mesh) @ orbit.decode(orbit.values).reshape(-1, len(orbit.signs))
        return Junction(kind, Guess(parameter, mean, face, None))
    if kind == "invasion":
        kept = np.isin(np.arange(len(orbit.signs)), np.delete(face.indices, leaving))
        face = layout.task.system.faces.containing(np.flatnonzero(kept))
        orbit = Orbit(orbit.period, orbit.mesh, orbit.values * kept, orbit.signs * kept)
    else:
        mesh = np.append(2 * orbit.mesh[orbit.mesh < 0.5 - 1e-9], 1.0)
        values = orbit.coordinates(node_phases(mesh) / 2).reshape(len(mesh) - 1, NODE_COUNT, -1)
        orbit = Orbit(orbit.period / 2, mesh, values, orbit.signs)
    return Junction(kind, Guess(parameter, orbit.decode(orbit.values[0, 0]), face, orbit))
