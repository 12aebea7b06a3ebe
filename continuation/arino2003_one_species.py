"""One species with variable yield: a subcritical Hopf point and two nested cycles (Fig. 8)."""

import bifurcate as bf

MODEL = bf.load("arino2003-unimodal-yield")


def diagram(engine: str = "native") -> bf.Diagram:
    return bf.diagram(MODEL, {"S0": (8, 10)}, engine=engine)


def nested(engine: str = "native") -> list[bf.Solution]:
    """Return the equilibrium and the cycles of the species at S0 = 8.92."""
    return [item for item in diagram(engine).at(8.92) if "x1" in item.present]


if __name__ == "__main__":
    print(diagram(), end="\n\nAt S0 = 8.92:\n")
    for item in nested():
        stability = "stable" if item.stable else "unstable"
        print(f"  {stability} {item.kind}, S from {item.min['S']:.5f} to {item.max['S']:.5f}")
