"""Nutrient, prey and two competing predators in a chemostat, system (14), as the feed is raised."""

import bifurcate as bf


def diagram(engine: str = "native") -> bf.Diagram:
    return bf.diagram("waltman1980-food-chain", {"R0": (0, 5)}, engine=engine)


if __name__ == "__main__":
    print(diagram())
