"""Orbits drawn in three dimensions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

import bifurcate as bf

from ..style import PALE

# Matplotlib has no types for its three-dimensional axes.
Space = Any
_PIECE = 8


def space(
    figure: Figure, place: int | SubplotSpec, names: Sequence[str], azimuth: float = -118
) -> Space:
    """Add axes at a place such as 121, for these three states."""
    with rc_context({"grid.color": PALE, "grid.linewidth": 0.5}):
        ax: Space = figure.add_subplot(place, projection="3d", proj_type="ortho")
    ax.view_init(elev=24, azim=azimuth)
    ax.set_box_aspect((1, 1, 1), zoom=0.97)
    for axis, name in zip((ax.xaxis, ax.yaxis, ax.zaxis), names, strict=True):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_pane_color("white")
        axis.set_rotate_label(False)
        axis.set_label_text(f"${name}$")
        axis.labelpad = -1
    ax.tick_params(pad=-1)
    return ax


def corners(cycle: bf.Solution, names: Sequence[str]) -> NDArray[np.float64]:
    """Return one period, with a row for each of these states."""
    states = cycle.trajectory()[1]
    return np.array([states[name] for name in names])


def woven(ax: Space, curves: Sequence[tuple[NDArray[np.float64], dict[str, Any]]]) -> None:
    """Draw curves, each with its style, in short pieces, so that nearer strands are on top."""
    ax.auto_scale_xyz(*np.hstack([curve for curve, _ in curves]))
    # The third row of the projection gives the distance from the viewer.
    away = ax.get_proj()[2, :3]
    pieces = [
        (curve[:, start : start + _PIECE + 1], style)
        for curve, style in curves
        for start in range(0, curve.shape[1] - 1, _PIECE)
    ]
    for piece, style in sorted(pieces, key=lambda item: -np.mean(away @ item[0])):
        ax.plot(*piece, solid_capstyle="round", **style)
