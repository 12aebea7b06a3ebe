"""Hsu and Wang (2008): competition for two resources that are stored in the cell."""

import numpy as np
from matplotlib.figure import Figure

from .guides import mark_across, mark_up, name_at
from .outcome_maps import feed_maps
from .plate import Studies, plate
from .populations import population_rows
from .style import BLACK, BLUE, GREY, letter, panels

_STUDY = "hsu2008-competition"
_CASES = ("coexistence", "bistability")
_VALUES = (
    "D₁ = d₁ = 1, D₂ = d₂ = 0.5, μ₁ = 2, μ₂ = 1 and, in the order (1s, 1r, 2s, 2r),"
    " K = (2, 1, 1, 2). Left: V = (4, 2, 2, 4), Qmin = (1, 0.5, 1, 2)."
    " Right: V = (2, 4, 4, 2), Qmin = (0.5, 1, 2, 1)."
)


@plate(
    "hsu2008-fig2.1",
    shows="The isocline x₁′ = 0 in the plane of the two cell quotas (solid). On the dashed line"
    " both resources limit growth equally. The paper calls that line curved; its equation gives a"
    " straight one.",
    printed="no values.",
    chosen="μ₁ = 2, d₁ = 1, and minimum quotas of 1 for S and 0.5 for R.",
)
def isocline(studies: Studies) -> Figure:
    quotas = studies(_STUDY, "quotas")
    (least_s, least_r), (corner_s, corner_r) = quotas["least"], quotas["corner"]
    right, top = 2.5 * corner_s, 2.5 * corner_r
    figure, (ax,) = panels()
    ax.fill_between([corner_s, right], corner_r, top, color=BLUE, alpha=0.08, linewidth=0)
    ax.plot([corner_s, corner_s, right], [top, corner_r, corner_r], color=BLUE, linewidth=2)
    levels = np.array([least_s, right])
    ax.plot(levels, levels * least_r / least_s, "--", color=BLACK, linewidth=1)
    ax.plot(corner_s, corner_r, "o", color=BLACK)
    mark_across(ax, {r"$Q_{\min,1s}$": least_s, "$Q_{1s}^*$": corner_s})
    mark_up(ax, {r"$Q_{\min,1r}$": least_r, r"$\hat Q_{1r}$": corner_r})
    name_at(ax, "$S$-limited", (0.56 * right, 0.82 * top))
    name_at(ax, "$R$-limited", (0.83 * right, 0.56 * top))
    name_at(ax, "$x_1' = 0$", (0.83 * right, corner_r), (0, -10), BLUE)
    name_at(ax, "$x_1' > 0$", (0.56 * right, 0.72 * top), colour=GREY)
    name_at(ax, "$x_1' < 0$", (0.56 * right, 0.28 * top), colour=GREY)
    ax.set(xlabel="$Q_{1s}$", ylabel="$Q_{1r}$", xlim=(0, right), ylim=(0, top))
    return figure


@plate(
    "hsu2008-diagram",
    shows="The two populations of system (3.1) against the feed S⁰. Left: species 2 gives way to"
    " species 1 through stable coexistence. Right: the equilibrium with both is a saddle, and over"
    " its range either species can win. At a border, the limiting resource of a species changes.",
    printed="no values; the paper tabulates the outcomes.",
    chosen=f"R⁰ = 14, {_VALUES}",
)
def diagram(studies: Studies) -> Figure:
    diagrams = [studies(_STUDY, "diagram", case=case) for case in _CASES]
    figure, axes = population_rows(diagrams, ("x1", "x2"), "$S^0$")
    letter(axes, "with coexistence", "with bistability", "", "")
    return figure


@plate(
    "hsu2008-outcomes",
    shows="The stable equilibria of system (3.1) over both feeds. Across a dashed line, a winner"
    " changes its limiting resource. Cycles were not sought.",
    printed="no values; the paper tabulates the outcomes.",
    chosen=_VALUES,
)
def outcomes(studies: Studies) -> Figure:
    return feed_maps(*(studies(_STUDY, "outcomes", case=case) for case in _CASES))
