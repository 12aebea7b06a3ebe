"""Names along the edges and beside the curves of a panel."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from .style import BLACK, GREY

_GUIDE = {"color": GREY, "linestyle": ":", "linewidth": 0.7, "zorder": 1}


def mark_across(ax: Axes, places: Mapping[str, float]) -> None:
    """Draw a vertical guide at each value, and name it above the panel."""
    for place in places.values():
        ax.axvline(place).set(**_GUIDE)
    ax.secondary_xaxis("top").set_xticks(list(places.values()), list(places), fontsize=9)


def mark_up(ax: Axes, places: Mapping[str, float]) -> None:
    """Draw a horizontal guide at each value, and name it to the right of the panel."""
    for place in places.values():
        ax.axhline(place).set(**_GUIDE)
    ax.secondary_yaxis("right").set_yticks(list(places.values()), list(places), fontsize=9)


def name_at(
    ax: Axes,
    words: str,
    place: tuple[float, float],
    offset: tuple[float, float] = (0, 0),
    colour: str = BLACK,
) -> None:
    """Centre the words at an offset, in points, from a place in the data."""
    ax.annotate(
        words, place, offset, textcoords="offset points", ha="center", va="center", color=colour
    )
