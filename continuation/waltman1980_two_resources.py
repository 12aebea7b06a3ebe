"""Who wins on two complementary or substitutable resources, over both feeds (Table 4.2)."""

import bifurcate as bf

# Yields leave the break-even concentrations alone. These exchange the species' ratios C1 and C2.
EXCHANGED: dict[str, dict[str, float]] = {
    "complementary": {"yr1": 0.5, "yr2": 2},
    "substitutable": {"yr1": 4, "ys2": 4},
}
HIGHEST_FEED = {"complementary": 8, "substitutable": 4}


def outcomes(resources: str, case: str) -> bf.Diagram:
    """Map the stable equilibria. `case` is "coexistence" or "bistability"."""
    yields = {"coexistence": {}, "bistability": EXCHANGED[resources]}[case]
    model = bf.load(f"waltman1980-{resources}").with_parameters(yields)
    feeds = (0, HIGHEST_FEED[resources])
    return bf.diagram(model, {"S0": feeds, "R0": feeds}, cycles=False)


if __name__ == "__main__":
    for resources in EXCHANGED:
        for case in ("coexistence", "bistability"):
            print(outcomes(resources, case), end="\n\n")
