"""The predicted curves of Hansen and Hubbell's experiments. Their counts are not available."""

from matplotlib.figure import Figure

from ..plate import Studies, plate
from ..style import SPECIES, panels

_NO_COUNTS = "The paper's measured points are not reproduced."
_COLI = ("C-8, resistant to nalidixic acid", "C-8, sensitive to nalidixic acid")
_EQUAL_START = "a start at S = S⁰ with 10⁴ cells/l of each strain, and the 120 h."


@plate(
    "waltman1980-fig4.1",
    shows="Experiment 1 as system (5) predicts it. E. coli has the lower break-even concentration"
    " of tryptophan, and displaces a rival that has a higher maximal growth rate and starts far"
    f" ahead. {_NO_COUNTS}",
    printed="S⁰ = 10⁻⁴ g/l, D = 0.06/h, the 60 h, and the 200 to 1 of the start. For C-8 and"
    " PAO283: m = 0.81 and 0.91/h, a = 3.0×10⁻⁶ and 3.1×10⁻⁴ g/l, y = 2.5×10¹⁰ and"
    " 3.8×10¹⁰ cells/g.",
    chosen="a start at S = S⁰ with 10³ cells/l of C-8.",
)
def different_affinities(studies: Studies) -> Figure:
    return _course(studies, 1, (r"$\it{E.\ coli}$ C-8", r"$\it{Pseudomonas}$ PAO283"))


@plate(
    "waltman1980-fig4.3",
    shows="Experiment 2 as system (5) predicts it. Two strains of E. coli have the same"
    f" half-saturation constant, and the one that can grow faster wins. {_NO_COUNTS}",
    printed="S⁰ = 5×10⁻⁶ g/l, D = 0.075/h, a = 1.6×10⁻⁶ g/l. For the resistant and the sensitive"
    " strain: m = 0.68 and 0.96/h, y = 6.3×10¹⁰ and 6.2×10¹⁰ cells/g.",
    chosen=_EQUAL_START,
)
def different_growth_rates(studies: Studies) -> Figure:
    return _course(studies, 2, _COLI)


@plate(
    "waltman1980-fig4.4",
    shows="Experiment 3 as system (5) predicts it. The drug slows the sensitive strain until the"
    " break-even concentrations nearly agree, and both last the run. With the rounded values of"
    f" the table, the sensitive strain declines by 0.1% an hour. {_NO_COUNTS}",
    printed="S⁰ = 5×10⁻⁶ g/l, D = 0.075/h. For the resistant and the sensitive strain: m = 0.68"
    " and 0.41/h, a = 1.6×10⁻⁶ and 0.9×10⁻⁶ g/l, y = 6.3×10¹⁰ and 6.2×10¹⁰ cells/g.",
    chosen=_EQUAL_START,
)
def equal_break_evens(studies: Studies) -> Figure:
    return _course(studies, 3, _COLI)


def _course(studies: Studies, experiment: int, strains: tuple[str, str]) -> Figure:
    run = studies("waltman1980-experiments", "course", experiment=experiment)
    figure, (ax,) = panels(height=3.3)
    for state, strain, colour, dashes in zip(
        ("x1", "x2"), strains, SPECIES, ("-", "--"), strict=False
    ):
        ax.semilogy(run.time, run[state], dashes, color=colour, linewidth=1.6, label=strain)
    ax.set(xlabel="time (h)", ylabel="cell density (cells/l)", xlim=(0, run.time[-1]))
    ax.set_ylim((5e2, 1e7) if experiment == 1 else (5e3, 1e6))
    ax.legend(loc="lower right" if experiment != 2 else "upper right")
    return figure
