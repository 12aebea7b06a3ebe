"""Section 4.2: cycles of one, two and three species as the feed S⁰ changes."""

import numpy as np
from matplotlib.figure import Figure

from ..plate import Studies, plate
from ..style import BLACK, BLUE, GREY, RED, SPECIES, letter, panels, sheet
from .high_low import CONVENTIONS, add_key, high_low, text_of
from .space import corners, space

_STUDY = "arino2003-three-species"
_PRINTED = "all kinetics and yields of section 4.2, D = 0.31, Dᵢ = 0.33, 0.345, 0.315"
_ONE, _TWO, _THREE = ("S", "x1"), ("S", "x1", "x2"), ("S", "x1", "x2", "x3")


@plate(
    "arino2003-fig8",
    shows=f"Species 1 alone, with stability in the (S, x₁) plane only. (a) {CONVENTIONS} H is a"
    " subcritical Hopf point, and LPC a fold of cycles. (b) At the dotted value of S⁰, an unstable"
    " cycle (dashed) lies between the stable equilibrium and a stable cycle (solid).",
    printed="the kinetics and yield of species 1, D = 0.31, D₁ = 0.33, and S⁰ = 8.92 in (b).",
    chosen="the range of S⁰.",
)
def one_species(studies: Studies) -> Figure:
    figure, (left, right) = panels(1, 2, height=3.2)
    diagram = studies("arino2003-one-species", "diagram")
    high_low(left, diagram, "x1", [_ONE], {"H1": (32, -14), "LPC1": (-16, 26)})
    left.set(xlim=(8.7, 9.2), ylim=(0.35, 0.95))
    nested = studies("arino2003-one-species", "nested")
    left.axvline(nested[0].at["S0"], color=GREY, linestyle=":", linewidth=0.8, zorder=1)
    for item in nested:
        if item.kind == "equilibrium":
            fill = BLUE if item.stable else "white"
            right.plot(item.state["S"], item.state["x1"], "o", color=BLUE, markerfacecolor=fill)
            continue
        path = corners(item, _ONE)
        right.plot(*path, "-" if item.stable else "--", color=BLUE)
        arrow = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 0, "shrinkB": 0}
        top = int(path[1].argmax())
        right.annotate("", tuple(path[:, top + 1]), tuple(path[:, top]), arrowprops=arrow)
    right.set(xlabel="$S$", ylabel="$x_1$")
    return figure


@plate(
    "arino2003-fig9",
    shows=f"Branches with x₁ but not x₃; stability is in the whole space. {CONVENTIONS}"
    " (a) Species 1 alone, whose cycle is born at a Hopf point (H). x₂ invades that cycle between"
    " the branch points (BPC) at 8.833, just past the fold (LPC), and 8.899. (b, c) The cycle of"
    " x₁ and x₂ is stable from 8.833 to 8.964, where x₃ invades, and from the"
    " period doubling (PD) at 9.150 to 9.315. The paper has 8.968 and 9.155. The doubled cycles"
    " are left out. (d) A simulation that has settled on that cycle.",
    printed=f"{_PRINTED}, and S⁰ = 8.92 in (d).",
    chosen="the ranges of S⁰; in (d) the start (S, x₁, x₂, x₃) = (4, 0.5, 0.1, 0) and the times.",
)
def two_species(studies: Studies) -> Figure:
    figure, (alone, first, second, simulated) = panels(2, 2, height=3.1)
    diagram = studies(_STUDY, "diagram")
    high_low(alone, diagram, "x1", [_ONE], {"H1": (32, -14), "LPC2": (-16, 26), "BPC3": (6, 26)})
    alone.set(xlim=(8.7, 9.2), ylim=(0.35, 0.95))
    offsets = {"BPC2": (-40, 4), "BPC3": (-22, 20), "BPC4": (-58, 4), "PD3": (24, -18)}
    colours = high_low(first, diagram, "x1", [_ONE, _TWO], offsets | {"LPC4": (12, 34)})
    first.set(xlim=(8.4, 9.5), ylim=(0.05, 1))
    offsets = {"BPC2": (-36, 14), "BPC3": (62, 13), "BPC4": (-40, 24), "PD3": (0, 16)}
    high_low(second, diagram, "x2", [_ONE, _TWO], offsets | {"LPC4": (-38, -4)})
    second.set(xlim=(8.4, 9.5), ylim=(-0.03, 0.68))
    run = studies(_STUDY, "two_species")
    for name, colour, dashes in (("x1", SPECIES[0], "-"), ("x2", BLACK, "--")):
        simulated.plot(run.time, run[name], dashes, color=colour, label=f"$x_{name[1]}$")
    simulated.set(xlabel="$t$", ylabel="concentration", xlim=run.time[[0, -1]], ylim=(0, 0.82))
    simulated.legend(loc="upper right", ncols=2)
    add_key(figure, colours)
    return figure


@plate(
    "arino2003-fig10",
    shows=f"(a–c) Branches on which x₁ is present, seen in each species. {CONVENTIONS} All"
    " three species coexist stably from the branch point (BPC) at 8.964, where the paper has"
    " 8.965, to the Neimark–Sacker point (NS) at 9.479. LPC is a fold of cycles, and PD a period"
    " doubling; the doubled cycles are left out. (d) The stable cycles between those two ends.",
    printed=f"{_PRINTED}.",
    chosen="the ranges of S⁰; in (d) the axes, and S⁰ = 9, 9.05, …, 9.45.",
)
def three_species(studies: Studies) -> Figure:
    figure = sheet(2, 2, height=3.2)
    axes = [figure.add_subplot(2, 2, place) for place in (1, 2, 3)]
    family = space(figure, 224, ("S", "x_2", "x_3"))
    letter([*axes, family])
    diagram = studies(_STUDY, "diagram")
    views = (
        ("x1", (0.05, 1.08), {"BPC4": (-52, 6), "NS1": (8, 32), "LPC5": (-8, -10)}),
        ("x2", (-0.03, 0.68), {"BPC4": (-40, 26), "NS1": (26, 46), "LPC5": (-14, -44)}),
        (
            "x3",
            (-0.1, 2.4),
            {"BPC4": (62, 14), "NS1": (32, -44), "LPC5": (-44, 8), "PD2": (-26, 16)},
        ),
    )
    for ax, (state, heights, offsets) in zip(axes, views, strict=True):
        colours = high_low(ax, diagram, state, [_ONE, _TWO, _THREE], offsets)
        ax.set(xlim=(8.4, 9.9), ylim=heights)
    shown, feeds = ("S", "x2", "x3"), tuple(np.linspace(9, 9.45, 10).tolist())
    for cycle in studies(_STUDY, "coexistence", feeds=feeds):
        family.plot(*corners(cycle, shown), color=RED, linewidth=0.7)
    for point in diagram.points:
        if dashes := {"BPC4": "-", "NS1": "--"}.get(point.label):
            family.plot(*corners(point.solution, shown), dashes, color=BLACK, label=text_of(point))
    family.legend(loc="upper center", ncols=2, borderaxespad=0)
    add_key(figure, colours)
    return figure
