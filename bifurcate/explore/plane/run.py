"""A whole run in two parameters."""

from __future__ import annotations

import logging
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.engines.protocol import Engine, Sample, Solver, Start, Task
from bifurcate.engines.settings import Settings
from bifurcate.explore.allowance import (
    MOST_LAPS,
    PLANE_SHARE,
    SLICE_SHARE,
    Allowance,
    has_many_laps,
    laps,
)
from bifurcate.explore.doubts import place
from bifurcate.explore.plane.curves import Curves
from bifurcate.explore.plane.escapes import ESCAPE_NOTE, Escapes
from bifurcate.explore.plane.leads import unmet
from bifurcate.explore.plane.regions import Partition
from bifurcate.explore.plane.slices import Line, Slice, Slicer, curve_starts
from bifurcate.explore.plane.tables import curve_from, whole_curve
from bifurcate.explore.records import Site
from bifurcate.explore.run import attempt, numbered, point_from
from bifurcate.explore.search import slices as levels
from bifurcate.explore.solutions import typical_sizes
from bifurcate.explore.tracing import Tracer
from bifurcate.model.system import System
from bifurcate.results.findings import Findings, Labelled
from bifurcate.results.kinds import CURVE_KINDS, POINT_KINDS
from bifurcate.results.region import Region
from bifurcate.results.solution import ByName

_ROUNDS, _MOST_LINES = 4, 40
# The half-width of the small box that is sliced round each point, as a share of the whole.
_AROUND = 0.03
_log = logging.getLogger("bifurcate")


class Plane:
    def __init__(
        self, system: System, engine: Engine, solver: Solver, settings: Settings, slicer: Slicer
    ) -> None:
        self.system, self.engine, self.solver, self.slicer = system, engine, solver, slicer
        other, (low, high) = system.ranges.values()
        self.task = Task(system, low, high, system.sizes.copy(), settings, other)
        tracer = Tracer(self.task, engine, self._report)
        tracer.reruns = 0
        self.curves = Curves(self.task, tracer, solver)
        self.escapes = Escapes(self.task, tracer)
        self.slices: list[Slice] = []
        self.regions: tuple[Region, ...] = ()
        self.doubts: list[str] = []
        self.allowance, self.cut_short = Allowance(PLANE_SHARE * settings.time_limit), False
        self.waiting: list[Start] = []
        self._new: list[Slice] = []
        self._visited: list[Floats] = []
        self._needed: list[Line] = []
        self._optional: list[Line] = []
        self._reported = time.monotonic()

    def explore(self) -> None:
        box = self.task.box
        lines = [Line(a, float(level), *box[a]) for a in (0, 1) for level in levels(*box[1 - a], 3)]
        self._slice(lines)
        sizes = [typical_sizes(self.system, piece.findings) for piece in self.slices]
        self.task.typical[:] = np.median(sizes or [self.system.sizes], axis=0)
        for _ in range(_ROUNDS):
            self._follow_new()
            if not (self._probe() or (self._follow_waiting() and self._probe())):
                break
        self._follow_new()
        self._mend_slices()
        self._follow_waiting()
        self._queue_boxes()
        if self._needed or self._optional:
            self.doubts.append(
                "The search ended before it had sliced round every point and loose end, so curves"
                " that leave them may be missing. Narrow the box."
            )
        if self.has_regions():
            self.regions = self._partition().regions(self.slices)

    def _follow_new(self) -> None:
        """Follow the curves that the latest slices cut. Those of cycles of many laps wait."""
        new, self._new = self._new, []
        starts = [s for piece in new for s in curve_starts(self.task, self.solver, piece)]
        # An end that one slice could not name may be on a homoclinic curve of another.
        starts.sort(key=lambda s: bool(s.event and s.event.kind not in POINT_KINDS))
        for start in starts:
            if laps(start.at.orbit) > MOST_LAPS:
                self.waiting.append(start)
            else:
                self.curves.follow(start)
        for piece in new if self.has_regions() else ():
            self.escapes.follow(piece)

    def _follow_waiting(self) -> bool:
        """Take the fewest laps first, while the allowance lasts. Return whether a curve was new."""
        before = len(self.curves.defined)
        self.waiting.sort(key=lambda start: laps(start.at.orbit))
        while self.waiting and self.allowance.left > 0:
            started = time.monotonic()
            self.curves.follow(self.waiting.pop(0))
            self.allowance.charge(started)
        return len(self.curves.defined) > before

    def _probe(self) -> bool:
        """Slice round new points and loose ends, and across new cells. Return whether any was."""
        self._queue_boxes()
        cells = self._partition().wanted(self.slices) if self.has_regions() else []
        needed, lines = self._needed, [*self._optional, *cells][:_MOST_LINES]
        self._needed, self._optional = [], self._optional[_MOST_LINES:]
        self._slice_in_time(needed, lines)
        return bool(self._new)

    def _mend_slices(self) -> None:
        """Slice again wherever a curve shows that a branch was missed."""
        unnamed: dict[Site, str] = defaultdict(str)
        defined = self.curves.defined.items()
        curves = [curve_from(self.task, trace, event, "", unnamed) for trace, event in defined]
        lines = []
        for line, findings in sorted(self.slices, key=lambda piece: has_many_laps(piece.findings)):
            leads = unmet(curves, findings)
            if leads := tuple(lead for lead in leads if laps(lead.solution._orbit) <= MOST_LAPS):
                lines.append(line._replace(leads=leads))
        # These are for cycles of few laps, so some time is kept for them.
        self.allowance.left = max(self.allowance.left, SLICE_SHARE * self.task.settings.time_limit)
        self._slice_in_time([], lines)
        self._follow_new()

    def _slice_in_time(self, needed: list[Line], optional: list[Line]) -> None:
        if not self.allowance.met:
            needed, optional = needed + optional, []
        self._slice(needed)
        while optional and self.allowance.left > 0:
            self._slice([optional.pop(0)])
        self.cut_short |= bool(optional)

    def _queue_boxes(self) -> None:
        points = [site.sample.parameters for site in self.curves.sites]
        ends = [guess.parameters for guess in self.curves.loose_ends()]
        self._needed += self._around(points, points + ends)
        self._optional += self._around(ends, points + ends)

    def has_regions(self) -> bool:
        return self.engine.curves >= CURVE_KINDS.keys()

    def _partition(self) -> Partition:
        curves = [whole_curve(trace)[0] for trace in self.curves.defined]
        paths = [np.array([sample.parameters for sample in curve]) for curve in curves]
        return Partition(self.system.ranges, [*paths, *self.escapes.paths])

    def _slice(self, lines: Sequence[Line]) -> None:
        names, started = list(self.system.ranges), time.monotonic()
        results = self.slicer(lines) if lines else []
        if any(has_many_laps(result) for result in results if not isinstance(result, str)):
            self.allowance.charge(started)
        for line, result in zip(lines, results, strict=True):
            doubts = [result] if isinstance(result, str) else result.warnings
            if not isinstance(result, str):
                self._new.append(Slice(line, result))
                others = [piece for piece in self.slices if piece.line[:4] != line[:4]]
                self.slices = [*others, self._new[-1]]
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

    def _report(self, sample: Sample) -> None:
        if time.monotonic() - self._reported > 0.25:
            self._reported = time.monotonic()
            where = place(self.task, *sample.parameters)
            _log.info("%d curves so far; following one at %s", len(self.curves.defined), where)


def explore_plane(
    system: System, engine: Engine, solver: Solver, settings: Settings, slicer: Slicer
) -> Findings:
    """Find every curve in the box. An interrupt leaves INTERRUPTED among the warnings."""
    plane = Plane(system, engine, solver, settings, slicer)
    failures = attempt(plane.explore, engine)
    with np.errstate(all="ignore"):
        return _findings(plane, failures)


def _limits_of(engine: Engine) -> str:
    lacking = ", ".join(kind for kind in CURVE_KINDS if kind not in engine.curves)
    return (
        f"The {engine.name} engine follows only {' and '.join(sorted(engine.curves))} curves, so it"
        " gives no regions, and no points that only other curves locate. Use the native engine for"
        f" the kinds that it lacks: {lacking}."
    )


def _out_of_time(task: Task, left_out: Sequence[Start]) -> str:
    text = f"The time for cycles of more than {MOST_LAPS} laps ran out, so curves may be missing."
    if left_out:
        text += (
            f" Those through {len(left_out)} points of such cycles were not followed, the first at"
            f" {place(task, *left_out[0].at.parameters)}."
        )
    return f"{text} Raise Settings.time_limit, or narrow the box."


def _findings(plane: Plane, failures: list[str]) -> Findings:
    task, curves, kinds = plane.task, plane.curves, [*POINT_KINDS, *CURVE_KINDS]
    sites = sorted(curves.sites, key=lambda site: (kinds.index(site.kind), *site.sample.parameters))
    traces = sorted(curves.defined, key=lambda trace: kinds.index(curves.defined[trace].kind))
    site_labels = numbered(sites, lambda site: POINT_KINDS[site.kind].prefix)
    labels = numbered(traces, lambda trace: f"{CURVE_KINDS[curves.defined[trace].kind].prefix}-")
    branches = {
        trace: curve_from(task, trace, curves.defined[trace], labels[trace], site_labels)
        for trace in traces
    }
    points = [
        point_from(task.system, site, site_labels[site], [branches[t] for t in site.traces])
        for site in sites
    ]
    for start, stop in curves.failed:
        if start.event and not curves.knows(start):
            where = place(task, *start.at.parameters)
            failure = f"The {start.event.kind} curve through {where} was not followed."
            failures.append(f"{failure} {stop.detail}".rstrip())
    for trace, branch in branches.items():
        for end, sample in zip(branch.ends, (trace.samples[0], trace.samples[-1]), strict=True):
            if end.gave_up:
                failures.append(
                    f"{branch.label} gave up at {place(task, *sample.parameters)}. {end.message}"
                )
    left_out = [start for start in plane.waiting if not curves.knows(start)]
    if plane.allowance.left <= 0 and (left_out or plane.cut_short):
        failures.append(_out_of_time(task, left_out))
    warnings = [*failures, *dict.fromkeys(plane.doubts)]
    if curves.lacking:
        warnings.append(
            f"The {plane.engine.name} engine does not follow these kinds of curve, which the slices"
            f" met: {', '.join(sorted(curves.lacking))}."
        )
    if uncertain := [region.label for region in plane.regions if not region.certain]:
        warnings.append(
            f"The attractors differ from place to place within {', '.join(uncertain)}, or were not"
            " probed there. Only those found throughout are listed; ask `outcome` for one point."
        )
    notes = dict.fromkeys(note for piece in plane.slices for note in piece.findings.notes)
    if plane.escapes.paths:
        notes[ESCAPE_NOTE] = None
    if not plane.has_regions():
        notes[_limits_of(plane.engine)] = None
    return Findings(
        model=task.system.model,
        vary=ByName(task.system.ranges),
        engine=plane.engine.name,
        points=Labelled(points),
        branches=Labelled(branches.values()),
        warnings=tuple(warnings),
        notes=tuple(notes),
        complete=not failures,
        regions=plane.regions,
    )
