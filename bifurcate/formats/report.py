"""A diagram for people to read: its points and branches, then notes and warnings."""

import math
from collections.abc import Mapping, Sequence

from bifurcate.formats.layout import Block, Table, as_html, as_text, assignments, listing
from bifurcate.results.branch import Branch
from bifurcate.results.findings import Findings
from bifurcate.results.solution import Point, Solution

_MOST_DIGITS = 10
_MOST_VALUES = 4


def text_report(findings: Findings, solutions: Sequence[Solution] | None = None) -> str:
    """Return the report as plain text. `solutions` are those at one parameter value."""
    return as_text(_sections(findings, solutions))


def html_report(findings: Findings) -> str:
    return as_html(_sections(findings, None))


def rounded(value: float, error: float) -> str:
    """Return the digits of a value down to the last that its error is smaller than."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return f"{value:.4g}"
    if abs(value) <= error:
        return "0"
    digits = _MOST_DIGITS
    if error > 0:
        known = math.floor(math.log10(abs(value))) - math.ceil(math.log10(error)) + 1
        digits = min(max(known, 1), digits)
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


def _sections(findings: Findings, solutions: Sequence[Solution] | None) -> list[list[Block]]:
    ranges = " and ".join(f"{name} from {_span(*ends)}" for name, ends in findings.vary.items())
    title: list[Block] = [findings.model.name] if findings.model.name else []
    title.append(f"{ranges}, {findings.engine} engine")
    if not findings.complete:
        title.append("This diagram is incomplete: see the warnings.")
    faces = len({branch.present for branch in findings.branches}) > 1
    return [
        title,
        [
            _points(findings, faces and findings.model.nonnegative)
            if findings.points
            else "No bifurcation point was found."
        ],
        [_branches(findings, faces) if findings.branches else "No branch was found."],
        [] if solutions is None else _solutions(solutions),
        [f"Note: {note}" for note in findings.notes],
        [f"Warning: {warning}" for warning in findings.warnings],
    ]


def _points(findings: Findings, populations: bool) -> Table:
    """Points are told apart by the populations that are present, or else by their states."""
    headings = ["Point", "Kind", *findings.vary, "Error", "Period"]
    headings += ["Present" if populations else "State", "Branches", "Remark"]
    noise = {name: _noise(findings, name) for name in findings.model.states}
    rows = [
        [
            point.label,
            point.kind,
            *(
                rounded(point.at[name], point.error) if name in point.at else ""
                for name in findings.vary
            ),
            f"{point.error:.0e}" if math.isfinite(point.error) else "unknown",
            _period(point.period),
            _present(point.present) if populations else _values(point.state, noise),
            " ".join(point.branches),
            _remark(point, noise),
        ]
        for point in findings.points
    ]
    return Table(headings, rows)


def _remark(point: Point, noise: Mapping[str, float]) -> str:
    remarks = [
        point.criticality,
        point.species and f"species {point.species}",
        point.saddle and f"saddle {_values(point.saddle, noise)}",
    ]
    return ", ".join(remark for remark in remarks if isinstance(remark, str))


def _branches(findings: Findings, faces: bool) -> Table:
    def span(name: str, *ends: float) -> str:
        # Where a point is at 0, its branches turn or end at 0, and not at -3e-32.
        errors = [
            point.error
            for point in findings.points
            if name in point.at and abs(point.at[name]) <= point.error < math.inf
        ]
        return _span(*(0.0 if abs(end) <= max(errors, default=0) else end for end in ends))

    def extent(branch: Branch, name: str) -> str:
        values = branch.at.get(name)
        return "" if values is None else span(name, values.min(), values.max())

    rows = [
        [
            branch.label,
            branch.kind,
            _present(branch.present) if faces else "",
            *(extent(branch, name) for name in findings.vary),
            ", ".join(span(next(iter(branch.at)), *ends) for ends in branch.stable) or "nowhere",
            ", ".join(
                end.point if end.point and end.reason == "point" else end.reason
                for end in branch.ends
            ),
        ]
        for branch in findings.branches
    ]
    return Table(["Branch", "Kind", "Present", *findings.vary, "Stable", "Ends"], rows)


def _solutions(solutions: Sequence[Solution]) -> list[Block]:
    if not solutions:
        return ["No solution at the value asked for."]
    rows = [
        [
            solution.branch,
            solution.kind,
            *(f"{value:.10g}" for value in solution.at.values()),
            "yes" if solution.stable else "no",
            _period(solution.period),
            listing(assignments({name: _range(solution, name) for name in solution.present}), 12)
            or "all zero",
        ]
        for solution in solutions
    ]
    return [Table(["Solution on", "Kind", *solutions[0].at, "Stable", "Period", "State"], rows)]


def _range(solution: Solution, name: str) -> str:
    return "..".join(dict.fromkeys(f"{side[name]:.6g}" for side in (solution.min, solution.max)))


def _span(low: float, high: float) -> str:
    """Give more digits where the ends would look the same."""
    for digits in range(7, 13):
        ends = [f"{end + 0.0:.{digits}g}" for end in (low, high)]
        if ends[0] != ends[1]:
            return " to ".join(ends)
    return f"{low + 0.0:.{_MOST_DIGITS}g}"


def _period(period: float | None) -> str:
    return "" if period is None else f"{period:.6g}"


def _present(names: Sequence[str]) -> str:
    return listing(names) or "none"


def _noise(findings: Findings, name: str) -> float:
    """Return the rounding error of a state that takes both signs. Tiny populations are real."""
    low = min((float(branch.min[name].min()) for branch in findings.branches), default=0)
    high = max((float(branch.max[name].max()) for branch in findings.branches), default=0)
    return 1e-12 * max(min(-low, high), 0)


def _values(state: Mapping[str, float], noise: Mapping[str, float]) -> str:
    shown = {name: "0" if abs(x) <= noise[name] else f"{x:.4g}" for name, x in state.items()}
    return listing(assignments(shown), _MOST_VALUES)
