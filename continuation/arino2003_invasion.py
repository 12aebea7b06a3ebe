"""The growth rate m2 above which y invades the oscillating culture of x (Fig. 2)."""

from typing import Any

import numpy as np

import bifurcate as bf

RESIDENT = bf.load("arino2003-quartic-yield")
HALF_SATURATION = bf.load("arino2003-two-species").parameters["a2"]
LARGEST_C1 = 60.0


def threshold(culture: bf.Solution) -> float:
    """Formula (16): y invades if its growth m2 S/(a2 + S) exceeds 1 on average."""
    levels = np.array([culture.state["S"]])
    if culture.period is not None:
        levels = culture.trajectory(np.linspace(0, culture.period, 2000, endpoint=False))[1]["S"]
    return float(1 / np.mean(levels / (HALF_SATURATION + levels)))


def thresholds(engine: str = "native") -> dict[str, Any]:
    """Return the resident's diagram, and the threshold on its attractor at many values of c1."""
    diagram = bf.diagram(RESIDENT, {"c1": (0, LARGEST_C1)}, engine=engine)
    (hopf,) = diagram.points.filter("hopf")
    values = np.arange(0, LARGEST_C1 + 0.25, 0.5)
    attractors = [next(item for item in diagram.at(value) if item.stable) for value in values]
    rows = [(item.at["c1"], threshold(item)) for item in [*attractors, hopf.solution]]
    c1, m2 = np.transpose(sorted(rows))
    return {"diagram": diagram, "c1": c1, "m2": m2}


if __name__ == "__main__":
    found = thresholds()
    print(found["diagram"], end="\n\n")
    for c1, m2 in zip(found["c1"], found["m2"], strict=True):
        if c1 % 5 == 0:
            print(f"c1 = {c1:2g}: y invades above m2 = {m2:.7f}")
