"""A stable cycle of period 672.713, and two stable cycles that are linked (Fig. 5)."""

import bifurcate as bf

MODEL = bf.load("arino2003-two-species")


def settled(model: bf.Model, **start: float) -> bf.Solution:
    """Return the cycle that the flow reaches from a point that the paper prints."""
    cycle = bf.find_cycle(model, start)
    if cycle is None:
        raise ArithmeticError(f"the flow from {start} settles on no cycle.")
    return cycle


def long_cycle() -> bf.Solution:
    return settled(MODEL.with_parameters(c1=55, m2=10.1809), S=0.711, x=3.199, y=9.779)


def linked_cycles() -> tuple[bf.Solution, bf.Solution, int | None]:
    """Return the two cycles and their linking number."""
    model = MODEL.with_parameters(c1=38.3, m2=10.1)
    first = settled(model, S=0.547, x=1.282, y=2.227)
    second = settled(model, S=0.808, x=1.823, y=4.033)
    return first, second, bf.linking_number(first, second)


if __name__ == "__main__":
    first, second, number = linked_cycles()
    for name, cycle in (("Long", long_cycle()), ("First", first), ("Second", second)):
        multipliers = ", ".join(f"{value.real:.7g}" for value in cycle.multipliers)
        print(f"{name} cycle: period {cycle.period:.6f}, multipliers {multipliers}")
    print(f"Linking number of the first and the second: {number}")
