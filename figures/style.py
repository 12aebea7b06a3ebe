"""The look that all the figures share."""

from string import ascii_lowercase
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's colours, for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072B2 #E69F00 #009E73 #D55E00 #CC79A7 #56B4E9".split()
BLACK, GREY, PALE = "#000000", "#808080", "#E4E4E4"
SPECIES = (BLUE, RED, GREEN)

# In force while a figure is drawn and written.
SETTINGS: dict[str, Any] = {
    "axes.formatter.useoffset": False,
    "axes.labelsize": 10,
    "axes.linewidth": 0.7,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


def sheet(rows: int = 1, columns: int = 1, *, height: float | None = None) -> Figure:
    """Return an empty figure with room for these panels. `height` is in inches, for each row."""
    single = columns == 1
    size = (5.2 if single else 7.2, rows * (height or (3.7 if single else 3.0)))
    return Figure(figsize=size, layout="constrained")


def panels(
    rows: int = 1, columns: int = 1, *, height: float | None = None
) -> tuple[Figure, list[Axes]]:
    """Return a figure and its axes, row by row. Several are lettered (a), (b) and so on."""
    figure = sheet(rows, columns, height=height)
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    if len(axes) > 1:
        letter(axes)
    return figure, axes


def letter(axes: list[Axes], *titles: str) -> None:
    """Head each panel with its letter, and with its title if titles are given."""
    for mark, ax, title in zip(ascii_lowercase, axes, titles or [""] * len(axes), strict=False):
        ax.set_title(f"({mark}) {title}".rstrip(), loc="left")
