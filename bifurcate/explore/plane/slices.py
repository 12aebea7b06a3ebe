"""One-parameter diagrams along lines of the plane, and what can be read from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bifurcate.engines.protocol import Event, Start
from bifurcate.engines.spectrum import block_of_rank, equilibrium_spectrum
from bifurcate.explore.branches import guess_from
from bifurcate.model.system import System
from bifurcate.results.findings import Findings
from bifurcate.results.kinds import CURVE_KINDS
from bifurcate.results.region import Attractor, Outcome, outcome_of
from bifurcate.results.solution import Point, Solution


class Line(NamedTuple):
    """The parameter `axis` (0 or 1) runs from `low` to `high`, and the other is held at `level`."""

    axis: int
    level: float
    low: float
    high: float

    def place(self, value: float) -> tuple[float, float]:
        return (self.level, value) if self.axis else (value, self.level)


class Slice(NamedTuple):
    line: Line
    findings: Findings


# Returns each line's findings, or the reason why there are none.
Slicer = Callable[[Sequence[Line]], list[Findings | str]]


def outcome_at(findings: Findings, value: float) -> Outcome:
    """Return the attractors of a one-parameter diagram at this value."""
    attractors = []
    for branch in findings.branches:
        values = next(iter(branch.at.values()))
        for stretch in branch.stretches:
            part = values[stretch.first : stretch.last + 1]
            if stretch.stable and part.min() < value <= part.max():
                attractors.append(Attractor(branch.kind, branch.present))
    return outcome_of(attractors)


def curve_starts(system: System, piece: Slice) -> Iterator[Start]:
    """Yield a start for the curve through each point, and each end of infinite period."""
    findings = piece.findings
    for point in findings.points:
        present = findings.branches[point.branches[0]].present
        if point.kind in CURVE_KINDS:
            yield _start(system, piece.line, point.kind, point.solution, present, point)
    folds = [next(iter(point.at.values())) for point in findings.points.filter("fold")]
    for branch in findings.branches:
        values = next(iter(branch.at.values()))
        for index, end in zip((0, -1), branch.ends, strict=True):
            # A saddle-node on the cycle has its curve already.
            gaps = np.abs(np.subtract(folds, values[index])) / (piece.line.high - piece.line.low)
            if end.reason == "unbounded-period" and not (gaps < 1e-4).any():
                yield _start(
                    system, piece.line, end.reason, branch.solution(index), branch.present, None
                )


def _start(
    system: System,
    line: Line,
    kind: str,
    solution: Solution,
    present: Sequence[str],
    point: Point | None,
) -> Start:
    other, parameter = line.place(next(iter(solution.at.values())))
    guess = replace(guess_from(system, solution, parameter, present), other=other)
    face, group, exponent = guess.face, (), 0j
    if guess.orbit is None:
        sizes = np.abs(system.inputs(guess.state, guess.parameters)[: len(system.variables)])
        spectrum = equilibrium_spectrum(face, system.table(guess.state, guess.parameters), sizes)
        target = 1j * (point.frequency or 0) if point else 0j
        rank = np.abs(spectrum.exponents - target).argmin()
        block, exponent = block_of_rank(face, False)[rank], target
        group = face.groups[block - 1] if block and kind not in ("fold", "border") else ()
    elif kind == "neimark-sacker":
        pairs = solution.exponents[solution.exponents.imag % np.pi != 0]
        exponent = complex(pairs[np.abs(pairs.real).argmin()])
    if point and point.species:
        group = next((g for g in face.groups if system.names.index(point.species) in g), group)
    return Start("curve", guess, face, event=Event(kind, 0.0, "", exponent, group))
