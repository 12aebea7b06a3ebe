"""The legend: what lines, dots, colours and marks mean, in words."""

from collections.abc import Iterable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bifurcate.plot.palette import COLOURS, Palette, dot_style, line_style, point_style
from bifurcate.plot.text import MATH
from bifurcate.results.kinds import POINT_KINDS

# Words -> their sample.
Entries = dict[str, Artist]

BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0}
INSIDE: dict[str, Any] = {"loc": "best", "fontsize": 7, "frameon": True, "framealpha": 0.9}


def stability_entries(styles: set[tuple[str, bool]], palette: Palette) -> Entries:
    """Explain the lines and dots for these pairs of (kind of branch, stable)."""
    entries: Entries = {}
    for kind in ("equilibrium", "cycle"):
        for stable in (True, False):
            if (kind, stable) in styles:
                style = (
                    dot_style(stable, COLOURS[not palette.key])
                    if kind == "cycle"
                    else {"color": COLOURS[0], **line_style(stable)}
                )
                entries[f"{'stable' if stable else 'unstable'} {kind}"] = Line2D([], [], **style)
    return entries


def line_entries(stabilities: set[bool]) -> Entries:
    """Explain solid and dashed lines where they stand for branches of any kind."""
    return {
        words: Line2D([], [], color=COLOURS[0], **line_style(stable))
        for words, stable in (("stable", True), ("unstable", False))
        if stable in stabilities
    }


def colour_entries(colours: set[str], palette: Palette) -> Entries:
    return {
        words: Patch(facecolor=colour, linewidth=0)
        for colour, words in palette.key.items()
        if colour in colours
    }


def point_entries(kinds: Iterable[str]) -> Entries:
    shown = set(kinds)
    return {
        f"{title} ({prefix})": Line2D([], [], **point_style(kind))
        for kind, (prefix, title) in POINT_KINDS.items()
        if kind in shown
    }


def add_legend(parent: Axes | Figure, groups: Iterable[Entries], **placing: Any) -> None:
    """Add a legend. With `ncols`, each group starts a column; otherwise they are stacked."""
    filled = [list(group.items()) for group in groups if group]
    if not filled:
        return
    blank = ("", Line2D([], [], linestyle="none", marker="none"))
    if "ncols" in placing:
        rows = -(-max(map(len, filled)) // 2)
        while sum(-(-len(group) // rows) for group in filled) > placing["ncols"]:
            rows += 1
        filled = [group + [blank] * (-len(group) % rows) for group in filled]
        placing["ncols"] = sum(map(len, filled)) // rows
    elif not placing.get("frameon"):
        filled = [[*group, blank] for group in filled[:-1]] + filled[-1:]
    words, samples = zip(*(entry for group in filled for entry in group), strict=True)
    style = {"fontsize": 8, "frameon": False, "edgecolor": "none", "labelspacing": 0.35}
    legend = parent.legend(samples, words, numpoints=3, handlelength=2.2, **style | placing)
    for text, sample in zip(legend.get_texts(), legend.legend_handles, strict=True):
        text.set(**MATH)
        if isinstance(sample, Line2D) and sample.get_marker() != "o":
            sample.set_markevery([1])
