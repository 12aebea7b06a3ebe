"""Pair off the points and the branches of two diagrams."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import TypeVar

import numpy as np

from bifurcate.results.branch import Branch
from bifurcate.results.findings import Findings
from bifurcate.results.solution import Point

Item = TypeVar("Item", Point, Branch)


class Pairing:
    """Measures how unlike two items are. Those at a distance of at most 1 are the same.

    Args:
        tolerance: for a parameter value, relative to it; near zero, to a share of the range.
    """

    def __init__(self, first: Findings, second: Findings, tolerance: float) -> None:
        self._both, self._tolerance = (first, second), tolerance
        self._floors = {
            name: 1e-2 * max(item.vary[name][1] - item.vary[name][0] for item in self._both)
            for name in first.vary
        }
        self._states = [name for name in first.model.states if name in second.model.states]
        # An unbounded branch must not set the scale, so each branch gives its median size.
        branches = [*first.branches, *second.branches]
        self._sizes = {
            name: max((float(np.median(np.abs(item.max[name]))) for item in branches), default=0)
            for name in self._states
        }

    def points(self) -> list[tuple[Point, Point]]:
        return _nearest_pairs(*(item.points for item in self._both), distance=self._between_points)

    def branches(self) -> list[tuple[Branch, Branch]]:
        both = (item.branches for item in self._both)
        return _nearest_pairs(*both, distance=self._between_branches)

    def _between_points(self, first: Point, second: Point) -> float:
        if _identity(first) != _identity(second) or first.at.keys() != second.at.keys():
            return math.inf
        gaps = [self._gap(name, first.at[name], second.at[name]) for name in first.at]
        # At a fold, the state moves by the square root of what the parameter does.
        loose = math.sqrt(self._tolerance)
        for name, side in product(self._states, ("min", "max")):
            values = [getattr(point.solution, side)[name] for point in (first, second)]
            gaps.append(_relative(*values, floor=self._sizes[name]) / loose)
        if first.period is not None and second.period is not None:
            gaps.append(_relative(first.period, second.period, floor=0) / loose)
        return max(gaps)

    def _between_branches(self, first: Branch, second: Branch) -> float:
        """Branches are the same if they span the same values, and are stable on the same parts."""
        if (first.kind, set(first.present)) != (second.kind, set(second.present)):
            return math.inf
        name = next(iter(first.at))
        landmarks = [
            [item[name].min(), item[name].max(), *np.ravel(item.stable)] for item in (first, second)
        ]
        if len(landmarks[0]) != len(landmarks[1]):
            return math.inf
        return max(self._gap(name, *values) for values in zip(*landmarks, strict=True))

    def _gap(self, name: str, first: float, second: float) -> float:
        return _relative(first, second, floor=self._floors[name]) / self._tolerance


def _identity(point: Point) -> tuple[object, ...]:
    return point.kind, point.criticality, point.species


def _relative(first: float, second: float, *, floor: float) -> float:
    return abs(first - second) / (max(abs(first), abs(second), floor) or 1.0)


def _nearest_pairs(
    firsts: Sequence[Item], seconds: Sequence[Item], *, distance: Callable[[Item, Item], float]
) -> list[tuple[Item, Item]]:
    """Return the pairs in the order of `firsts`. The nearest choose first, and each only once."""
    candidates = sorted(
        (distance(first, second), row, column)
        for (row, first), (column, second) in product(enumerate(firsts), enumerate(seconds))
    )
    partners: dict[int, int] = {}
    for gap, row, column in candidates:
        if gap <= 1 and row not in partners and column not in partners.values():
            partners[row] = column
    return [(firsts[row], seconds[column]) for row, column in sorted(partners.items())]
