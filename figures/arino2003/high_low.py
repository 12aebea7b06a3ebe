"""Chosen branches of a diagram in S⁰, with the values of its points written beside them."""

from collections.abc import Collection, Mapping
from string import digits
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import bifurcate as bf

from ..style import BLACK

CONVENTIONS = (
    "Solid and dashed lines are stable and unstable equilibria. Filled and open dots are the"
    " highs and lows of stable and unstable cycles."
)
# The states that are present on a branch.
Face = tuple[str, ...]
# Where a point's text goes from its mark, in points, by the point's label.
Offsets = Mapping[str, tuple[float, float]]


def high_low(
    ax: Axes, diagram: bf.Diagram, state: str, faces: Collection[Face], offsets: Offsets
) -> dict[Face, Any]:
    """Draw the branches in these faces, mark the points in `offsets`, and return the colours."""
    shown = [branch for branch in diagram.branches if branch.present in faces]
    diagram.plot(state, ax=ax, only=shown)
    if legend := ax.get_legend():
        legend.remove()
    colours = {
        diagram.branches[str(line.get_label()).removeprefix("_")].present: line.get_color()
        for line in ax.lines
    }
    for point in diagram.points:
        if point.label in offsets:
            _name(ax, point, state, offsets[point.label])
    ax.set_xlabel("$S^0$")
    return colours


def add_key(figure: Figure, colours: Mapping[Face, Any]) -> None:
    """Say below the panels which species each colour stands for."""
    faces = sorted(colours, key=len)
    figure.legend(
        [Patch(color=colours[face]) for face in faces],
        [", ".join(f"$x_{name[1]}$" for name in face[1:]) + " present" for face in faces],
        loc="outside lower center",
        ncols=len(faces),
    )


def text_of(point: bf.Point) -> str:
    return f"{point.label.rstrip(digits)} {point.at['S0']:.3f}"


def _name(ax: Axes, point: bf.Point, state: str, offset: tuple[float, float]) -> None:
    place = point.at["S0"], point.solution.max[state]
    ax.add_line(Line2D([place[0]], [place[1]], marker="D", markersize=3.2, color=BLACK, zorder=4))
    ax.annotate(
        text_of(point),
        place,
        offset,
        textcoords="offset points",
        size=7.5,
        ha="center",
        va="center",
        bbox={"pad": 0.6, "color": "white"},
        arrowprops={"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0},
        zorder=5,
    )
