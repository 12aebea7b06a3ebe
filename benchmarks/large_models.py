"""Models of any size whose bifurcation points have closed forms."""

import math
from collections.abc import Callable
from typing import NamedTuple

import bifurcate as bf


class Case(NamedTuple):
    """`exact` holds the value of every point in the range, in order. All are of one `kind`."""

    model: bf.Model
    vary: dict[str, tuple[float, float]]
    cycles: bool
    kind: str
    exact: list[float]

    def diagram(self) -> bf.Diagram:
        return bf.diagram(self.model, self.vary, cycles=self.cycles)

    def error(self, diagram: bf.Diagram) -> float:
        """Return the largest relative error: infinite if a point is missing or false."""
        (parameter,) = self.vary
        kinds = [point.kind for point in diagram.points]
        if not diagram.complete or kinds != [self.kind] * len(self.exact):
            return math.inf
        found = sorted(point.at[parameter] for point in diagram.points)
        return max(abs(value / exact - 1) for value, exact in zip(found, self.exact, strict=True))


Family = Callable[[int], Case]


def chemostat(species: int) -> Case:
    """Monod competitors for one nutrient. Each leaves the washout where S0 = a D / (m - D)."""
    dilution = 0.5
    constants = {f"x{i + 1}": (1 + 0.05 * i, 0.2 + 0.06 * i) for i in range(species)}
    growth = {name: f"{most!r}*S/({half!r} + S)" for name, (most, half) in constants.items()}
    uptake = " - ".join(f"{name}*{rate}" for name, rate in growth.items())
    equations = {"S": f"D*(S0 - S) - {uptake}"}
    equations |= {name: f"{name}*({rate} - D)" for name, rate in growth.items()}
    model = bf.Model(equations, {"D": dilution, "S0": 1.0}, nonnegative=True)
    exact = sorted(half * dilution / (most - dilution) for most, half in constants.values())
    return Case(model, {"S0": (0, 5)}, True, "transcritical", exact)


def brusselator(states: int) -> Case:
    """The Brusselator on a line of cells, held at its uniform state at both ends.

    The mode of the discrete Laplacian with eigenvalue -m has a Hopf point at b = 1 + a^2 +
    (Du + Dv) m. No real eigenvalue crosses below b = (1 + a sqrt(Du/Dv))^2, far above the range.
    """
    cells, feed, high = states // 2, 2.0, 8.5
    diffusion, boundary = {"u": 0.008, "v": 0.004}, {"u": "a", "v": "b/a"}
    reactions = {"u": "a - (b + 1)*{u} + {u}^2*{v}", "v": "b*{u} - {u}^2*{v}"}
    equations = {}
    for cell in range(1, cells + 1):
        for name, reaction in reactions.items():
            left, right = (
                f"{name}{i}" if 1 <= i <= cells else boundary[name] for i in (cell - 1, cell + 1)
            )
            spread = f"{diffusion[name]}*{cells + 1}^2*({left} - 2*{name}{cell} + {right})"
            equations[f"{name}{cell}"] = f"{reaction.format(u=f'u{cell}', v=f'v{cell}')} + {spread}"
    model = bf.Model(equations, {"a": feed, "b": 4.0}, initial=dict.fromkeys(equations, 2.0))
    angles = (math.pi * mode / (2 * (cells + 1)) for mode in range(1, cells + 1))
    modes = ((2 * (cells + 1) * math.sin(angle)) ** 2 for angle in angles)
    points = (1 + feed**2 + sum(diffusion.values()) * mode for mode in modes)
    return Case(model, {"b": (4, high)}, False, "hopf", [value for value in points if value < high])
