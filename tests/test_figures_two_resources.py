"""Hsu and Wang's figures and the outcome maps, against thresholds worked out by hand."""

from functools import partial

import numpy as np
import pytest
from matplotlib.path import Path

import bifurcate as bf
from bifurcate.papers.studies import Results

studies = Results()
storage = partial(studies, "hsu2008-competition")


def species(present):
    return "".join(name[1] for name in present if name in ("x1", "x2"))


@pytest.mark.parametrize(("feed", "limit"), [(8, 0), (19, 1)])
def test_equilibria_lie_on_the_arms_of_the_quota_isocline(feed, limit):
    quotas = storage("quotas")
    assert quotas == {"least": (1, 0.5), "corner": (2, 1)}
    model = bf.load("hsu2008-one-species").with_parameters(S0=feed)
    (point,) = [item for item in bf.equilibria(model) if item.stable]
    excess = np.array([point.state["Q1s"], point.state["Q1r"]]) - quotas["corner"]
    assert excess[limit] == pytest.approx(0, abs=1e-9) and excess[1 - limit] > 0.1


@pytest.mark.parametrize(
    ("case", "stable", "borders"),
    [
        ("coexistence", {"": (0, 1), "2": (1, 6), "12": (6, 11), "1": (11, 20)}, {"2": 4, "1": 15}),
        ("bistability", {"": (0, 1), "2": (1, 18), "1": (17 / 4, 20)}, {"1": 21 / 4, "2": 13}),
    ],
)
def test_the_storage_diagram(case, stable, borders):
    diagram = storage("diagram", case=case)
    assert diagram.complete and not diagram.warnings
    found = {species(item.present): item.stable for item in diagram.branches if item.stable}
    assert found.keys() == stable.keys()
    for name, interval in stable.items():
        assert np.ravel(found[name]) == pytest.approx(interval, abs=1e-8)
    for name, feed in borders.items():
        points = [item for item in diagram.points.filter("border") if species(item.present) == name]
        assert pytest.approx(feed) in [item.at["S0"] for item in points]


def essential(slopes, s, r):
    """Break-evens (2, 1) and (1, 2). Species k holds its own on its side of a ray from (2, 2)."""
    first = s > 2 and r > 1 and r - 2 < slopes[0] * (s - 2)
    second = s > 1 and r > 2 and r - 2 > slopes[1] * (s - 2)
    return first, second, (s > 2 and r > 1) or (s > 1 and r > 2)


def substitutable(slopes, s, r):
    """The lines S/2 + R = 1 and S + R/2 = 1 meet at (2/3, 2/3), from where the rays run."""
    corner = 2 / 3
    first = s / 2 + r > 1 and r - corner > slopes[0] * (s - corner)
    second = s + r / 2 > 1 and r - corner < slopes[1] * (s - corner)
    return first, second, s / 2 + r > 1 or s + r / 2 > 1


def two_resources(resources, case):
    return studies("waltman1980-two-resources", "outcomes", resources=resources, case=case)


# A ray's slope is the species' use of R over its use of S, each divided by its dilution rate.
@pytest.mark.parametrize(
    ("compute", "case", "rule", "slopes"),
    [
        (partial(two_resources, "complementary"), "coexistence", essential, (1 / 2, 2)),
        (partial(two_resources, "substitutable"), "bistability", substitutable, (1 / 2, 2)),
        (lambda case: storage("outcomes", case=case), "bistability", essential, (16 / 3, 3 / 4)),
    ],
    ids=["complementary", "substitutable", "stored"],
)
def test_every_part_of_a_map_has_the_predicted_outcome(compute, case, rule, slopes):
    diagram = compute(case=case)
    assert diagram.complete and not diagram.warnings
    assert len(diagram.regions) == 4 and all(region.certain for region in diagram.regions)
    for place in np.random.default_rng(1980).uniform(*diagram.vary["S0"], (500, 2)):
        (region,) = [x for x in diagram.regions if Path(x.outlines[0]).contains_point(place)]
        first, second, viable = rule(slopes, *place)
        expected = {name for name, wins in (("1", first), ("2", second)) if wins}
        found = {species(item.present) for item in region.outcome.attractors}
        assert found == (expected or {"12" if viable else ""}), place
