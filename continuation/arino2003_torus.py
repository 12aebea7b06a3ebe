"""A cycle that becomes a torus, which breaks up into a strange attractor (Fig. 6)."""

import bifurcate as bf

MODEL = bf.load("arino2003-two-species").with_parameters(c1=37, m2=10.181)
RANGE = {"m2": (10.16, 10.19)}
BREAK_EVEN = 0.7


def diagram(engine: str = "native") -> bf.Diagram:
    return bf.diagram(MODEL, {"m2": (9.6, 10.25)}, engine=engine, doublings=1)


def orbits(values: int = 241) -> bf.OrbitDiagram:
    # Another attractor coexists with the simple cycle, so the sweep has to start on that cycle.
    stable = [item for item in diagram().at(RANGE["m2"][0]) if item.stable]
    start = min(stable, key=lambda cycle: cycle.period or 0).state
    return bf.orbit_diagram(
        MODEL,
        RANGE,
        "S",
        BREAK_EVEN,
        direction=-1,
        values=values,
        count=120,
        transient=200,
        initial=start,
    )


def section() -> bf.Section:
    return bf.poincare_section(MODEL, "S", BREAK_EVEN, direction=-1, count=8000, transient=500)


def exponents(m2: float) -> bf.LyapunovExponents:
    return bf.lyapunov_exponents(MODEL.with_parameters(m2=m2), 1e5)


if __name__ == "__main__":
    print(diagram(), end="\n\n")
    print(f"On the torus, m2 = 10.175: {exponents(10.175)}")
    print(f"After its break-up, m2 = 10.181: {exponents(10.181)}")
