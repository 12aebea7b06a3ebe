"""Isoclines and flow on the plane that attracts every solution, system (19) (Figs. 2 and 6)."""

from typing import Any

import numpy as np
from scipy.optimize import newton

import bifurcate as bf

# With the sets of Fig. 4 the two isoclines all but coincide. These values part them.
CULTURE = bf.load("ballyk1995-fig4a").with_parameters(mS=10, mR=0.3, xi=200, S0=0.5)
FEEDS = {"survival": 3.5, "bistable": 9.0}  # R0 below R1 = 5, and between R1 and R2 = 12.5.


def planar(case: str) -> bf.Model:
    """Return system (19), in which the mass balance gives x."""
    return bf.Model(
        {name: CULTURE.equations[name] for name in ("S", "R")},
        {**CULTURE.parameters, "R0": FEEDS[case]},
        {**CULTURE.definitions, "x": "xi*(S0 - S) + eta*(R0 - R)"},
    )


def flow(case: str) -> dict[str, Any]:
    """Return the portrait, and rows (S, R, S', R') at points spread along each isocline."""
    model = planar(case)
    p = model.parameters
    window = {"S": (0, 1.2 * p["S0"]), "R": (0, 1.2 * p["R0"])}
    portrait = bf.phase_portrait(model, window, starts=[])
    feed, arrows = np.array([p["S0"], p["R0"]]), {}
    for name, curves in portrait.nullclines.items():
        points = np.vstack(curves)
        points = points[(feed - points) @ [p["xi"], p["eta"]] > 0]
        along = (points / feed).sum(axis=1)
        wanted = np.linspace(along.min(), along.max(), 13)[1:-1]
        chosen = points[np.abs(along - wanted[:, None]).argmin(axis=1)]
        arrows[name] = np.array([_on_isocline(model, name, {"S": s, "R": r}) for s, r in chosen])
    return {"model": model, "portrait": portrait, "arrows": arrows}


def _on_isocline(model: bf.Model, name: str, near: dict[str, float]) -> list[float]:
    """Return (S, R, S', R') on the isocline itself: a portrait's curves are only as fine as ink."""
    exact = near | {name: newton(lambda level: model.rates(near | {name: level})[name], near[name])}
    return [*exact.values(), *model.rates(exact).values()]


def hyperbola(case: str) -> dict[str, Any]:
    """Return both arms of the isocline R = K (S² + a S + b)/(S - c), and its asymptotes."""
    p = planar(case).parameters
    even = p["KS"] * p["D"] / (p["mS"] - p["D"])
    pull = p["eta"] * p["mS"] / (p["xi"] * p["D"] * p["KS"])
    pole = p["S0"] / (1 - pull * p["KR"])
    scale = p["KR"] / even * pole / p["S0"]
    numerator = scale * np.array([1, -(pull * p["R0"] * even + even + p["S0"]), p["S0"] * even])
    slant, _ = np.polydiv(numerator, [1, -pole])
    offsets = pole * np.geomspace(1e-3, 1, 200)
    sides = (pole - offsets[::-1], pole + offsets)
    arms = [np.column_stack((s, np.polyval(numerator, s) / (s - pole))) for s in sides]
    return {"arms": arms, "pole": pole, "slant": slant}


if __name__ == "__main__":
    for case, feed in FEEDS.items():
        print(f"R0 = {feed}:")
        for point in bf.equilibria(CULTURE.with_parameters(R0=feed)):
            print(" ", point.state, "stable" if point.stable else "unstable")
        print(f"  The isocline S' = 0 has its pole at S = {hyperbola(case)['pole']:.7g}.")
