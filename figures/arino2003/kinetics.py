"""Rates of growth and uptake against the substrate."""

import math

from matplotlib.figure import Figure

from ..plate import Studies, plate
from ..style import BLACK, BLUE, GREY, SPECIES, letter, panels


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


@plate(
    "arino2003-fig7",
    shows="The three species of section 4.2. (a) Uptake. (b) Yield, which varies for x₁ only."
    " (c) Net growth over the range of S on the cycle of all three at S⁰ = 9.3. Each species is"
    " the fastest somewhere, as the bar at the foot shows. The computed range ends at 4.232,"
    " where the paper prints 4.24.",
    printed="all kinetics and yields, D = 0.31, Dᵢ = 0.33, 0.345, 0.315, and S⁰ = 9.3.",
    chosen="the range of S in (a) and (b).",
)
def three_species(studies: Studies) -> Figure:
    figure, axes = panels(1, 3, height=2.7)
    (cycle,) = studies("arino2003-three-species", "coexistence", feeds=(9.3,))
    whole = studies("arino2003-three-species", "rates", low=0, high=12)
    visited = studies("arino2003-three-species", "rates", low=cycle.min["S"], high=cycle.max["S"])
    contents = (
        (whole, "uptake", "$u_i(S)$"),
        (whole, "yield", "$Y_i(S)$"),
        (visited, "net", "$g_i(S) - D_i$"),
    )
    for ax, (rates, quantity, label) in zip(axes, contents, strict=True):
        for index, dashes in enumerate(("-", "--", "-.")):
            name = f"$x_{index + 1}$"
            ax.plot(rates["S"], rates[quantity][index], dashes, color=SPECIES[index], label=name)
        ax.set(xlabel="$S$", ylabel=label, xlim=rates["S"][[0, -1]])
    axes[0].set_ylim(bottom=0)
    axes[0].legend()
    axes[1].set_ylim(0, 1)
    axes[2].axhline(0, color=GREY, linewidth=0.6, zorder=1)
    for index, colour in enumerate(SPECIES):
        fastest = visited["net"].argmax(axis=0) == index
        foot = axes[2].get_xaxis_transform()
        axes[2].fill_between(visited["S"], 0, 0.025, where=fastest, color=colour, transform=foot)
    return figure
