"""Break-even concentrations of monotone and of inhibited growth (Fig. 1)."""

from typing import Any

import numpy as np

from bifurcate import chemostat as ch

# Species x of section 4.1, and species 2 of section 4.2, whose growth is 11 S/(S² + S + 2)/7.
SPECIES = {
    "monotone": (ch.Monod(2, 0.7), 1.0),
    "inhibited": (ch.Haldane(11 / 7, 2, 1), 0.345),
}


def curves(highest: float = 5.0) -> dict[str, dict[str, Any]]:
    """Return the growth rate against S, the removal rate, and the levels where they are equal."""
    levels = np.linspace(0, highest, 400)
    return {
        name: {
            "S": levels,
            "growth": law(levels),
            "removal": rate,
            "even": tuple(law.break_even(rate)),
        }
        for name, (law, rate) in SPECIES.items()
    }


if __name__ == "__main__":
    for name, curve in curves().items():
        print("{}: lambda = {:.7g}, mu = {:.7g}".format(name, *curve["even"]))
