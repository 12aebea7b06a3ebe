"""Cut the box along the curves, and label each part from the slices that cross it."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from operator import and_

import numpy as np
import shapely
from shapely import LineString, Point, Polygon
from shapely.geometry.polygon import orient
from shapely.ops import nearest_points, polylabel

from bifurcate.arrays import Floats
from bifurcate.explore.plane.slices import Line, Slice, outcome_at
from bifurcate.results.region import Outcome, Region, outcome_of
from bifurcate.results.solution import ByName

# Lengths are shares of the box's sides. A curve's chords stray from it by less than the margin,
# so no probe is taken nearer, and a part that is thinner than that is left out.
MARGIN = 1.5e-3
_GAP = 0.03


class Partition:
    def __init__(self, ranges: Mapping[str, tuple[float, float]], curves: Sequence[Floats]) -> None:
        self.names = list(ranges)
        self.lows, self.highs = np.array(list(ranges.values())).T
        self.widths = self.highs - self.lows
        lines = [
            LineString((curve - self.lows) / self.widths) for curve in curves if len(curve) > 1
        ]
        lines.append(shapely.box(0, 0, 1, 1).exterior)
        network = shapely.union_all([*lines, *_bridges(lines)], grid_size=1e-9)
        cells = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
        inside = shapely.box(0, 0, 1, 1)
        cores = [
            (cell, cell.buffer(-MARGIN))
            for cell in cells
            if inside.contains(cell.point_on_surface())
        ]
        self.cells: list[tuple[Polygon, Polygon]] = [pair for pair in cores if not pair[1].is_empty]

    def wanted(self, slices: Sequence[Slice]) -> list[Line]:
        """Return lines that between them cross every cell that no slice has crossed."""
        lines: list[Line] = []
        for _, core in sorted(self.cells, key=lambda pair: pair[1].area):
            known = [*(piece.line for piece in slices), *lines]
            if not any(core.intersects(self._segment(line)) for line in known):
                level = self.lows[1] + self.widths[1] * core.point_on_surface().y
                lines.append(Line(0, float(level), float(self.lows[0]), float(self.highs[0])))
        return lines

    def regions(self, slices: Sequence[Slice]) -> tuple[Region, ...]:
        """Return the cells, joined where neighbours have the same outcome, largest first."""
        alike = defaultdict(list)
        for cell, core in self.cells:
            seen = set(self._outcomes(core, slices))
            counts = [Counter(outcome.attractors) for outcome in seen] or [Counter()]
            alike[outcome_of(list(reduce(and_, counts).elements())), len(seen) == 1].append(cell)
        parts = [
            (part, *key)
            for key, cells in alike.items()
            # Growing and shrinking closes the slivers between curves that nearly coincide.
            for part in shapely.get_parts(
                shapely.union_all(cells)
                .buffer(MARGIN / 3, join_style="mitre")
                .buffer(-MARGIN / 3, join_style="mitre")
            )
            if not part.buffer(-MARGIN / 2).is_empty
        ]
        parts.sort(key=lambda item: -item[0].area)
        return tuple(self._region(f"R{number}", *item) for number, item in enumerate(parts, 1))

    def _region(self, label: str, part: Polygon, outcome: Outcome, certain: bool) -> Region:
        part = orient(part)
        rings = [np.array(ring.coords).clip(0, 1) for ring in (part.exterior, *part.interiors)]
        centre = self.lows + self.widths * polylabel(part, MARGIN / 2).coords[0]
        at = ByName(dict(zip(self.names, centre.tolist(), strict=True)))
        outlines = tuple(self.lows + self.widths * ring for ring in rings)
        return Region(label, outcome, certain, at, float(part.area), outlines)

    def _outcomes(self, core: Polygon, slices: Sequence[Slice]) -> Iterator[Outcome]:
        for line, findings in slices:
            for piece in shapely.get_parts(core.intersection(self._segment(line))):
                if not piece.is_empty:
                    ends = np.array(piece.bounds).reshape(2, 2)[:, line.axis]
                    for share in np.linspace(ends[0], ends[1], 7):
                        value = self.lows[line.axis] + self.widths[line.axis] * share
                        yield outcome_at(findings, float(value))

    def _segment(self, line: Line) -> LineString:
        ends = np.array([line.place(line.low), line.place(line.high)])
        # Short of its ends, where a slice's branches stop.
        ends += 1e-6 * (ends[::-1] - ends)
        return LineString((ends - self.lows) / self.widths)


def _bridges(lines: Sequence[LineString]) -> Iterator[LineString]:
    """Carry each end of a curve just across the nearest other curve, which it is meant to meet."""
    for line in lines[:-1]:
        others = shapely.multilinestrings([other for other in lines if other is not line])
        for end in (line.coords[0], line.coords[-1]):
            step = np.subtract(nearest_points(others, Point(end))[0].coords[0], end)
            length = np.linalg.norm(step)
            if 0 < length < _GAP:
                yield LineString([end, end + step * (1 + 1e-6 / length)])
