"""Axes to draw on."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure


def new_axes(size: tuple[float, float]) -> Axes:
    """Return the axes of a new figure, which `pyplot.show` and notebooks know about."""
    try:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout="constrained")
    except ImportError:  # The configured backend needs a screen. This figure can still be saved.
        figure = Figure(figsize=size, layout="constrained")
    return figure.add_subplot()


def say_empty(ax: Axes, words: str) -> None:
    """Say why there is nothing to see."""
    ax.text(0.5, 0.5, words, transform=ax.transAxes, ha="center", va="center", color="0.4")
    ax.set_yticks([])
