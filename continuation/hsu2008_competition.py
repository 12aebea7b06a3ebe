"""Species that store two resources: the quota isocline (Fig. 2.1), diagrams and outcome maps."""

import bifurcate as bf

MODELS = {"coexistence": "hsu2008-two-species", "bistability": "hsu2008-bistable"}


def quotas() -> dict[str, tuple[float, float]]:
    """Return the quotas (Q1s, Q1r) at which growth stops, and those at which it equals death."""
    p = bf.load("hsu2008-one-species").parameters
    least, margin = (p["Qmin1s"], p["Qmin1r"]), 1 - p["d1"] / p["mu1"]
    return {"least": least, "corner": (least[0] / margin, least[1] / margin)}


def diagram(case: str, engine: str = "native") -> bf.Diagram:
    return bf.diagram(MODELS[case], {"S0": (0, 20)}, engine=engine)


def outcomes(case: str) -> bf.Diagram:
    """Map the stable equilibria over both feeds."""
    return bf.diagram(MODELS[case], {"S0": (0, 20), "R0": (0, 20)}, cycles=False)


if __name__ == "__main__":
    print(quotas())
    for case in MODELS:
        print("", diagram(case), "", outcomes(case), sep="\n")
