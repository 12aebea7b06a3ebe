"""The isoclines of the planar system (19)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

import bifurcate as bf

from ..guides import mark_across, name_at
from ..plate import Studies, plate
from ..style import BLACK, BLUE, GREY, PALE, RED, letter, panels

_STUDY = "ballyk1995-isoclines"
_VALUES = "mS = 10, mR = 0.3, KS = KR = 1, ξ = 200, η = 1, D = 1, S⁰ = 0.5"
_ARROWS: dict[str, Any] = {"scale": 7, "scale_units": "inches", "width": 0.004, "headwidth": 5}
_ISOCLINES = {"S": (BLUE, r"$S' = 0$: $R = \Phi(S)$"), "R": (RED, r"$R' = 0$: $S = \Sigma(R)$")}


@plate(
    "ballyk1995-fig2",
    shows="The isoclines of system (19), with the direction in which solutions cross them. Filled"
    " points are stable. (a) Below R₁⁰, every population tends to one survival equilibrium."
    " (b) Between R₁⁰ and R₂⁰, region I leads to washout, and II and III to survival.",
    printed="no values.",
    chosen=f"{_VALUES}, which keep the isoclines apart and give R₁⁰ = 5 and R₂⁰ = 12.5;"
    " R⁰ = 3.5 in (a) and 9 in (b).",
)
def flow(studies: Studies) -> Figure:
    figure, axes = panels(1, 2, height=4.0)
    letter(axes, "$R^0 < R_1^0$", "$R_1^0 < R^0 < R_2^0$")
    for ax, case in zip(axes, ("survival", "bistable"), strict=True):
        _draw_plane(ax, studies(_STUDY, "flow", case=case))
    handles, labels = axes[1].get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=4)
    return figure


@plate(
    "ballyk1995-fig6",
    shows="The two shapes of an isocline K(x² + ax + b)/(x − c) with K > 0, and its asymptotes"
    " (dashed). (a) Convex to the left of c and concave to the right. (b) The reverse.",
    printed="no values.",
    chosen=f"the isocline R = Φ(S) of Fig. 2, so {_VALUES}; R⁰ = 9 in (a) and 3.5 in (b).",
)
def hyperbolas(studies: Studies) -> Figure:
    figure, axes = panels(1, 2)
    letter(axes, "convex, then concave", "concave, then convex")
    for ax, case in zip(axes, ("bistable", "survival"), strict=True):
        curve = studies(_STUDY, "hyperbola", case=case)
        pole = curve["pole"]
        for arm in curve["arms"]:
            ax.plot(*arm.T, color=BLUE, linewidth=1.6)
        ends, centre = pole * np.array([0.7, 1.3]), np.polyval(curve["slant"], pole)
        ax.plot(ends, np.polyval(curve["slant"], ends), "--", color=BLACK, linewidth=0.8)
        ax.axvline(pole, color=BLACK, linestyle="--", linewidth=0.8)
        mark_across(ax, {"$c$": pole})
        ax.set(xlabel="$S$", ylabel=r"$\Phi(S)$", xlim=ends, ylim=(0, 2 * centre))
    return figure


def _draw_plane(ax: Axes, result: dict[str, Any]) -> None:
    portrait, p = result["portrait"], result["model"].parameters
    (_, right), (_, top) = portrait.window.values()
    total = p["xi"] * p["S0"] + p["eta"] * p["R0"]
    edge = [(total / p["xi"], 0), ((total - p["eta"] * top) / p["xi"], top)]
    outside = [*edge, (right, top), (right, 0)]
    ax.add_patch(Polygon(outside, facecolor=PALE, linewidth=0, zorder=2.2, label="$x < 0$"))
    for name, (colour, words) in _ISOCLINES.items():
        for curve in portrait.nullclines[name]:
            ax.plot(*curve.T, color=colour, label=words)
        places, rates = np.hsplit(result["arrows"][name], 2)
        # Only the other state moves on an isocline.
        signs = np.sign(rates) * [name != "S", name != "R"]
        ax.quiver(*places.T, *signs.T, color=colour, pivot="middle", zorder=3, **_ARROWS)
    living = [
        point
        for point in portrait.equilibria
        if point.state["S"] <= p["S0"] * (1 + 1e-9) and point.state["R"] > 0
    ]
    *survival, washout = sorted(living, key=lambda point: point.state["S"])
    names = [r"$\bar E^2$"] if len(survival) == 1 else [r"$\bar E_1^2$", r"$\bar E_2^2$"]
    for point, words in zip([*survival, washout], [*names, "$E^0$"], strict=True):
        place = point.state["S"], point.state["R"]
        ax.plot(*place, "o", color=BLACK, mfc=BLACK if point.stable else "white", zorder=4)
        offset = (12, 5) if point is washout else (-6, 13) if point.stable else (17, -5)
        name_at(ax, words, place, offset)
    if len(survival) == 2:
        for curve in portrait.stable_separatrices:
            ax.plot(*curve.T, "--", color=GREY, linewidth=0.9, label="separatrix")
        _name_regions(ax, portrait, [0, *(point.state["S"] for point in [*survival, washout])])
    ax.set(xlabel="$S$", ylabel="$R$", xlim=(0, right), ylim=(0, top))


def _name_regions(ax: Axes, portrait: bf.Portrait, bounds: list[float]) -> None:
    """Point to the three regions between the isoclines, which end at these levels of S."""
    curves = [
        min(paths, key=lambda path: path[:, 0].min()) for paths in portrait.nullclines.values()
    ]
    curves = [curve[curve[:, 0].argsort()] for curve in curves]
    offsets = {"III": (-8, 32), "II": (-24, 34), "I": (-18, 34)}
    for (name, offset), low, high in zip(offsets.items(), bounds, bounds[1:], strict=False):
        level = low + 0.6 * (high - low)
        place = level, float(np.mean([np.interp(level, *curve.T) for curve in curves]))
        pointer = {"arrowstyle": "-", "linewidth": 0.5, "shrinkB": 0}
        ax.annotate(
            name, place, offset, textcoords="offset points", arrowprops=pointer, ha="center"
        )
