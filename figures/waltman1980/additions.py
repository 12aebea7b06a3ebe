"""Systems that the paper describes without a figure."""

from matplotlib.figure import Figure

from ..outcome_maps import feed_maps
from ..plate import Studies, plate
from ..populations import population_rows

_CASES = ("coexistence", "bistability")
_TABULATED = "no values; Table 4.2 lists the outcomes."
_KINETICS = (
    "all dilution and death rates 1, and all maximal growth rates 2; half-saturation constants for"
    " (S, R) of (2, 1) for species 1 and (1, 2) for species 2."
)


@plate(
    "waltman1980-complementary",
    shows="The stable equilibria of two species on complementary resources, over both feeds. Only"
    " the yields differ between the panels. Across a dashed line, a winner changes its limiting"
    " resource. Cycles were not sought.",
    printed=_TABULATED,
    chosen=f"{_KINETICS} The yields on S are 1. Those on R are 2 and 0.5 in (a), 0.5 and 2 in (b).",
)
def complementary(studies: Studies) -> Figure:
    return _maps(studies, "complementary")


@plate(
    "waltman1980-substitutable",
    shows="The stable equilibria of two species on substitutable resources, over both feeds. Each"
    " wins where the resource that it needs less of is plentiful, the opposite of the complementary"
    " case. Only the yields differ between the panels. Cycles were not sought.",
    printed=_TABULATED,
    chosen=f"{_KINETICS} All yields are 1, except in (b) 4 for species 1 on R and species 2 on S.",
)
def substitutable(studies: Studies) -> Figure:
    return _maps(studies, "substitutable")


@plate(
    "waltman1980-food-chain",
    shows="The prey S and the predators of the food chain (14) against the feed of nutrient."
    " Predator 1 settles, and then oscillates. Predator 2 invades that cycle, shares it over an"
    " interval, and is then left alone.",
    printed="no values.",
    chosen="D = 1 and all yields 1; (m, a) = (2, 1) for the prey, (2, 0.75) for predator 1 and"
    " (4, 2.4) for predator 2.",
)
def food_chain(studies: Studies) -> Figure:
    diagram = studies("waltman1980-food-chain", "diagram")
    return population_rows([diagram], ("S", "x1", "x2"), "$R^0$")[0]


def _maps(studies: Studies, resources: str) -> Figure:
    study = "waltman1980-two-resources"
    return feed_maps(
        *(studies(study, "outcomes", resources=resources, case=case) for case in _CASES)
    )
