"""Rates of growth and uptake against the substrate."""

import math

from matplotlib.figure import Figure

from ..plate import Studies, plate
from ..style import BLACK, BLUE, GREY, letter, panels


@plate(
    "arino2003-fig1",
    shows="The break-even concentrations λ and μ, at which growth g(S) equals removal D₁."
    " (a) Monotone growth, for which μ is infinite. (b) Growth that much substrate inhibits.",
    printed="no values; the original is a sketch.",
    chosen="(a) g = 2S/(0.7 + S) and D₁ = 1, as for x in section 4.1;"
    " (b) g = 11S/(7(S² + S + 2)) and D₁ = 0.345, as for species 2 in section 4.2.",
)
def break_evens(studies: Studies) -> Figure:
    figure, axes = panels(1, 2, height=2.7)
    letter(axes, "monotone growth", "nonmonotone growth")
    for ax, curve in zip(axes, studies("arino2003-break-evens", "curves").values(), strict=True):
        removal = curve["removal"]
        ax.plot(curve["S"], curve["growth"], color=BLUE, label="$g(S)$")
        ax.axhline(removal, color=BLACK, linestyle="--", linewidth=0.9, label="$D_1$")
        for level, symbol in zip(curve["even"], (r"$\lambda$", r"$\mu$"), strict=True):
            if math.isfinite(level):
                ax.plot([level, level], [0, removal], ":", color=GREY)
                ax.plot(level, removal, "o", color=BLACK)
                ax.annotate(symbol, (level, 0), (3, 4), textcoords="offset points", size=11)
        ax.set(xlabel="$S$", ylabel="rate", xlim=(0, curve["S"][-1]), ylim=(0, None))
        ax.legend(loc="lower right")
    return figure
