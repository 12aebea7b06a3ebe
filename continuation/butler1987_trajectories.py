"""Sample trajectories and separatrices of Examples 3.9 to 3.11 (Figs. 7, 9 and 14)."""

import bifurcate as bf

# Starts (S, R), all in the feasible region.
STARTS: dict[str, list[tuple[float, float]]] = {
    "3.9": [(0, 0), (0, 3), (0, 5.5), (2.5, 0), (0, 8.5), (4.5, 0), (4.6, 8)],
    "3.10": [(0, 8), (0, 5), (0, 2.5), (0.9, 0), (1.6, 0), (4.5, 12), (6, 5)],
    "3.11": [(0, 7), (0, 4), (0, 2.3), (0, 0.9), (0, 0), (2, 0), (5, 0), (5, 5.3)],
}
BALANCES = {
    "x1": "((R0 - R)/yS2 - (S0 - S)/yR2)/Delta",
    "x2": "((S0 - S)/yR1 - (R0 - R)/yS1)/Delta",
    "Delta": "1/(yS2*yR1) - 1/(yS1*yR2)",
}


def in_resources(example: str) -> bf.Model:
    """Return system (A.1), in which the mass balances give the populations."""
    full = bf.load(f"butler1987-example-{example.replace('.', '-')}")
    equations = {name: full.equations[name] for name in ("S", "R")}
    return bf.Model(equations, full.parameters, {**full.definitions, **BALANCES}, nonnegative=True)


def portrait(example: str) -> bf.Portrait:
    """Return the portrait on the mass balances, which attract every solution."""
    model = in_resources(example)
    window = {name: (0, model.parameters[f"{name}0"]) for name in model.states}
    starts = [dict(zip(model.states, start, strict=True)) for start in STARTS[example]]
    return bf.phase_portrait(model, window, starts=starts)


if __name__ == "__main__":
    for example in STARTS:
        print(f"Example {example}, in (S, R):")
        for path in portrait(example).trajectories:
            print("  from ({:.4g}, {:.4g}) to ({:.4g}, {:.4g})".format(*path[0], *path[-1]))
