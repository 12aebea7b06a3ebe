"""The library's own picture of a diagram, in a grid of panels with one legend."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import bifurcate as bf

from .style import panels


def population_rows(
    diagrams: Sequence[bf.Diagram], states: Sequence[str], xlabel: str
) -> tuple[Figure, list[Axes]]:
    """Draw a row for each state and a column for each diagram. All must have the same colours."""
    figure, axes = panels(len(states), len(diagrams), height=2.5)
    figure.set_figwidth(7.2)
    entries = {}
    cells = [(state, diagram) for state in states for diagram in diagrams]
    for ax, (state, diagram) in zip(axes, cells, strict=True):
        diagram.plot(state, ax=ax, labels=False).set_xlabel(xlabel if state == states[-1] else "")
        if legend := ax.get_legend():
            for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True):
                if handle is not None and text.get_text().strip():
                    entries[text.get_text()] = handle
            legend.remove()
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=3)
    return figure, axes
