"""Three species that coexist on one substrate, as one has a variable yield (Figs. 7, 9, 10)."""

from typing import Any

import numpy as np

import bifurcate as bf
from bifurcate import chemostat as ch

MODEL = bf.load("arino2003-three-species")
YIELDS = ("1/(1.5 + 0.5*(S - 7)^2)", "1/7", "1/1.15")


def diagram(engine: str = "native") -> bf.Diagram:
    return bf.diagram(MODEL, {"S0": (8, 10)}, engine=engine, doublings=0)


def rates(low: float, high: float) -> dict[str, Any]:
    """Return uptake, yield and net growth between these levels of S, one row for each species."""
    levels = np.linspace(low, high, 600)
    uptake = np.array([ch.Formula(MODEL.definitions[f"u{i}"])(levels) for i in "123"])
    yields = np.array([ch.Formula(text)(levels) for text in YIELDS])
    removal = np.array([[MODEL.parameters[f"D{i}"]] for i in "123"])
    return {"S": levels, "uptake": uptake, "yield": yields, "net": uptake * yields - removal}


def coexistence(feeds: tuple[float, ...], engine: str = "native") -> list[bf.Solution]:
    """Return the stable cycle of all three species at each of these values of S0."""
    found = diagram(engine)
    return [
        item for feed in feeds for item in found.at(feed) if item.stable and len(item.present) == 4
    ]


def two_species() -> bf.Trajectory:
    """Simulate x1 and x2 without x3. They settle slowly."""
    start = {"S": 4, "x1": 0.5, "x2": 0.1, "x3": 0}
    return bf.simulate(
        MODEL.with_parameters(S0=8.92), np.linspace(9900, 10_000, 1001), initial=start
    )


if __name__ == "__main__":
    print(diagram(), end="\n\n")
    (cycle,) = coexistence((9.3,))
    print(f"At S0 = 9.3 all three coexist, with period {cycle.period:.5f}:")
    for name in MODEL.states:
        print(f"  {name} from {cycle.min[name]:.6f} to {cycle.max[name]:.6f}")
