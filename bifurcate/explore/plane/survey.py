"""The slices of a plane: which to compute, and in what time."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.engines.protocol import Task
from bifurcate.explore.allowance import (
    MOST_LAPS,
    PLANE_SHARE,
    SLICE_SHARE,
    Allowance,
    has_many_laps,
    laps,
)
from bifurcate.explore.plane.leads import unmet
from bifurcate.explore.plane.slices import Line, Slice, Slicer
from bifurcate.results.branch import Branch

_MOST_LINES = 40
# The half-width of the small box that is sliced round each point, as a share of the whole.
_AROUND = 0.03


class Survey:
    """`new` slices have yet to be read."""

    def __init__(self, task: Task, slicer: Slicer) -> None:
        self.task, self.slicer = task, slicer
        self.slices: list[Slice] = []
        self.new: list[Slice] = []
        self.doubts: list[str] = []
        self.allowance = Allowance(PLANE_SHARE * task.settings.time_limit)
        self._visited: list[Floats] = []
        self._needed: list[Line] = []
        self._optional: list[Line] = []

    def queue_boxes(self, points: list[Floats], loose_ends: list[Floats]) -> bool:
        """Queue a small box round each new place. Return whether any line is queued."""
        self._needed += self._around(points, points + loose_ends)
        self._optional += self._around(loose_ends, points + loose_ends)
        return bool(self._needed or self._optional)

    def slice_queued(self, more: Sequence[Line]) -> None:
        needed, optional = self._needed, [*self._optional, *more][:_MOST_LINES]
        self._needed, self._optional = [], self._optional[_MOST_LINES:]
        self._slice_in_time(needed, optional)

    def mend(self, curves: Sequence[Branch]) -> None:
        """Slice again wherever a curve shows that a branch of few laps was missed."""
        lines = []
        for line, findings in sorted(self.slices, key=lambda piece: has_many_laps(piece.findings)):
            leads = unmet(curves, findings)
            if leads := tuple(lead for lead in leads if laps(lead.solution._orbit) <= MOST_LAPS):
                lines.append(line._replace(leads=leads))
        # Cycles of many laps must not take all the time from these.
        self.allowance.left = max(self.allowance.left, SLICE_SHARE * self.task.settings.time_limit)
        self._slice_in_time([], lines)

    def slice(self, lines: Sequence[Line]) -> None:
        """Compute these slices. Each replaces any earlier one along its line."""
        names, started = list(self.task.system.ranges), time.monotonic()
        results = self.slicer(lines) if lines else []
        if any(has_many_laps(result) for result in results if not isinstance(result, str)):
            self.allowance.charge(started)
        for line, result in zip(lines, results, strict=True):
            doubts = [result] if isinstance(result, str) else result.warnings
            if not isinstance(result, str):
                piece = Slice(line._replace(leads=()), result)
                self.slices = [*(old for old in self.slices if old.line != piece.line), piece]
                self.new.append(piece)
                doubts = [
                    text
                    for text in doubts
                    if "gave up" in text or "missing" in text or not result.complete
                ]
            if doubts:
                self.doubts.append(
                    f"The slice at {names[1 - line.axis]} = {line.level:.8g} may have missed a"
                    f" curve. {doubts[0]}"
                )

    def _slice_in_time(self, needed: list[Line], optional: list[Line]) -> None:
        if not self.allowance.met:
            needed, optional = needed + optional, []
        self.slice(needed)
        while optional and self.allowance.left > 0:
            self.slice([optional.pop(0)])
        self.allowance.cut_short |= bool(optional)

    def _around(self, centres: Sequence[Floats], places: Sequence[Floats]) -> Iterator[Line]:
        """Yield the sides of a small box round each new centre, clear of the other places.

        Whatever leaves the centre crosses one of them.
        """
        lows, highs = np.array(self.task.box).T
        for centre in centres:
            if any(np.abs((centre - seen) / (highs - lows)).max() < 1e-3 for seen in self._visited):
                continue
            self._visited.append(centre)
            gaps = np.abs((np.array(places) - centre) / (highs - lows)).max(axis=1)
            radius = min(_AROUND, 0.45 * gaps[gaps > 1e-3].min(initial=1)) * (highs - lows)
            first = np.maximum(centre - radius * 1.0137, lows + 1e-4 * (highs - lows))
            last = np.minimum(centre + radius, highs - 1e-4 * (highs - lows))
            for axis in (0, 1) if (first < last).all() else ():
                for level in (first[1 - axis], last[1 - axis]):
                    yield Line(axis, float(level), float(first[axis]), float(last[axis]))
