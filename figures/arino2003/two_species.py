"""Model (15): invasion, period doubling, chaos, linked cycles and a torus."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import bifurcate as bf

from ..plate import Studies, plate
from ..style import BLACK, BLUE, PALE, RED, letter, panels, sheet
from .space import corners, space, woven

_TABLE = "Table 1 (m₁ = 2, a₁ = 0.7, b₁ = 1, n = 4, a₂ = 6.5, γ₂ = 120)"
_STATES = ("S", "x", "y")
# As a bitmap within the PDF, where tens of thousands of marks would be slow to show.
_SPECKS: dict[str, Any] = {"color": BLACK, "markeredgewidth": 0, "rasterized": True}


@plate(
    "arino2003-fig2",
    shows="The threshold m₂* of formula (16), above which y invades the culture of x. The straight"
    " line is where both species break even at S = 0.7. Beyond the Hopf point ĉ₁ the culture"
    " oscillates, and in the shaded part y invades although its break-even is the higher.",
    printed=f"{_TABLE}.",
    chosen="c₁ from 0 to 60.",
)
def invasion(studies: Studies) -> Figure:
    figure, (ax,) = panels()
    found = studies("arino2003-invasion", "thresholds")
    c1, m2 = found["c1"], found["m2"]
    hopf = found["diagram"].points.filter("hopf")[0].at["c1"]
    at_rest = np.interp(hopf, c1, m2)
    ax.fill_between(c1, m2, at_rest, color=PALE, linewidth=0)
    ax.axhline(at_rest, color=BLACK, linewidth=0.9)
    ax.plot(c1, m2, color=BLUE, linewidth=1.8)
    ax.plot(hopf, at_rest, "o", color=BLACK)
    above: dict[str, Any] = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center"}
    ax.annotate(rf"$\hat c_1 = {hopf:.3f}$", (hopf, at_rest), **above)
    ax.annotate(rf"$\lambda_1 = \lambda_2$:  $m_2 = {at_rest:.3f}$", (44, at_rest), **above)
    ax.annotate("$m_2^*$", (34, np.interp(32, c1, m2)), color=BLUE, size=11, **above)
    ax.text(43, 10.0, "$x$ and $y$ coexist", ha="center")
    ax.text(13, 9.7, "$y$ cannot invade", ha="center")
    ax.set(xlabel="$c_1$", ylabel="$m_2$", xlim=c1[[0, -1]], ylim=(9.5, 10.4))
    return figure


@plate(
    "arino2003-fig3",
    shows="Period doubling into chaos: y where the attractor falls through S = λ₁ = 0.7. Triangles"
    " mark the period doublings that continuation of the cycles locates.",
    printed=f"{_TABLE}, m₂ = 10 and the level of the section.",
    chosen="400 rising values of c₁ from 38 to 54, the direction of crossing, and y as ordinate.",
)
def cascade(studies: Studies) -> Figure:
    figure, (ax,) = panels(height=4.2)
    figure.set_figwidth(7.2)
    _orbit_diagram(ax, studies("arino2003-chaos", "orbits"), "c1", "$c_1$")
    doublings = studies("arino2003-chaos", "diagram").points.filter("period-doubling")
    _mark_along_foot(ax, [point.at["c1"] for point in doublings], "period doubling")
    return figure


@plate(
    "arino2003-fig4",
    shows="(a) A trajectory on the chaotic attractor. (b) 5000 successive crossings of S = λ₁, and"
    " the largest Lyapunov exponent with its standard error.",
    printed=f"{_TABLE}, c₁ = 45, m₂ = 10, the level of the section and the number of crossings.",
    chosen="the start (S, x, y) = (0.7, 2, 3), times 1000 to 3000 in (a), and crossings with S"
    " falling.",
)
def chaos(studies: Studies) -> Figure:
    figure = sheet(1, 2, height=3.5)
    left, right = space(figure, 121, _STATES), figure.add_subplot(122)
    letter([left, right])
    trajectory = studies("arino2003-chaos", "attractor")
    left.plot(*(trajectory[name] for name in _STATES), color=BLUE, linewidth=0.2)
    _section(right, studies("arino2003-chaos", "section"))
    exponents = studies("arino2003-chaos", "exponents")
    text = f"Lyapunov exponent\n{exponents.values[0]:.4f} ± {exponents.errors[0]:.4f}"
    right.text(0.96, 0.96, text, transform=right.transAxes, ha="right", va="top")
    return figure


@plate(
    "arino2003-fig5",
    shows="(a) A long stable cycle, which winds down in small turns and rises in wide ones. Its"
    " multipliers are not the paper's 0.827 and 6.73 × 10⁻⁶. (b) Two stable cycles, thick and"
    " thin, that are linked. Where strands cross, the nearer is on top.",
    printed=f"{_TABLE}; (a) c₁ = 55, m₂ = 10.1809 and the start (0.711, 3.199, 9.779);"
    " (b) c₁ = 38.3, m₂ = 10.1 and the starts (0.547, 1.282, 2.227) and (0.808, 1.823, 4.033).",
    chosen="the angle of view.",
)
def cycles(studies: Studies) -> Figure:
    figure = sheet(1, 2, height=3.6)
    grid = figure.add_gridspec(1, 2, wspace=0.1)
    left, right = space(figure, grid[0], _STATES, azimuth=-35), space(figure, grid[1], _STATES)
    long = studies("arino2003-cycles", "long_cycle")
    left.plot(*corners(long, _STATES), color=BLUE, linewidth=0.5)
    first, second, number = studies("arino2003-cycles", "linked_cycles")
    thick: dict[str, Any] = {"color": RED, "linewidth": 2.4}
    thin: dict[str, Any] = {"color": BLUE, "linewidth": 0.8}
    woven(right, [(corners(first, _STATES), thick), (corners(second, _STATES), thin)])
    right.legend(
        [Line2D([], [], **thick), Line2D([], [], **thin)],
        [f"$T_1 = {first.period:.3f}$", f"$T_2 = {second.period:.3f}$"],
        loc="upper center",
        ncols=2,
        borderaxespad=0,
    )
    larger, smaller = long.multipliers.real
    mantissa, power = f"{smaller:.1e}".split("e")
    multipliers = rf"multipliers ${larger:.3f}$, ${mantissa} \times 10^{{{int(power)}}}$"
    letter([left, right], f"$T = {long.period:.3f}$; {multipliers}", f"linking number ${number}$")
    return figure


@plate(
    "arino2003-fig6",
    shows="(a) y where the attractor falls through S = λ₁. A torus grows from the cycle at the"
    " Neimark–Sacker point, and gives way to a strange attractor with periodic windows. Slow"
    " settling blurs the cycle just before that point. Other attractors coexist with the cycle"
    " and the torus. (b) The section of the strange attractor.",
    printed=f"{_TABLE}, c₁ = 37, and m₂ = 10.181 in (b).",
    chosen="241 rising values of m₂ from 10.16 to 10.19, starting on the cycle; y as ordinate;"
    " the direction of crossing; in (b) 8000 crossings from the start (0.7, 2, 3).",
)
def torus(studies: Studies) -> Figure:
    figure, (left, right) = panels(1, 2, height=3.4)
    _orbit_diagram(left, studies("arino2003-torus", "orbits"), "m2", "$m_2$")
    left.locator_params("x", nbins=4)
    births = studies("arino2003-torus", "diagram").points.filter("neimark-sacker")
    values = [point.at["m2"] for point in births]
    _mark_along_foot(left, values, f"Neimark–Sacker, {', '.join(f'{v:.4f}' for v in values)}")
    _section(right, studies("arino2003-torus", "section"))
    return figure


def _orbit_diagram(ax: Axes, orbits: bf.OrbitDiagram, parameter: str, label: str) -> None:
    ax.plot(orbits[parameter], orbits["y"], ".", markersize=1.2, **_SPECKS)
    ax.set(xlabel=label, ylabel="$y$", xlim=orbits[parameter][[0, -1]])


def _section(ax: Axes, section: bf.Section) -> None:
    ax.plot(section["x"], section["y"], ".", markersize=1.5, **_SPECKS)
    ax.set(xlabel="$x$", ylabel="$y$")
    ax.locator_params("x", nbins=5)


def _mark_along_foot(ax: Axes, values: list[float], label: str) -> None:
    foot = ax.get_xaxis_transform()
    ax.plot(values, [0.015] * len(values), "^", color=RED, transform=foot, label=label)
    ax.legend(loc="upper left", handletextpad=0.1)
