"""Put into words everything that a run leaves uncertain."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from bifurcate.engines.protocol import Task
from bifurcate.explore.audit import agrees_with_birth, runs_of, unexplained_turns
from bifurcate.explore.branches import whole_samples
from bifurcate.explore.records import Site, Trace
from bifurcate.results.branch import Branch


def place(task: Task, *parameters: float) -> str:
    pairs = zip(task.system.ranges, parameters, strict=True)
    return ", ".join(f"{name} = {value:.8g}" for name, value in pairs)


def doubts_about_branch(task: Task, trace: Trace, branch: Branch) -> Iterator[str]:
    samples, _ = whole_samples(trace)
    label, runs = branch.label, runs_of(samples)
    for doubt in trace.doubts:
        yield f"{label}: near {place(task, doubt.parameter)}, {doubt.message}."
    if not trace.doubts:
        for value in unexplained_turns(task, samples):
            yield f"{label} turns back near {place(task, value)} with no located point."
    for run in runs:
        first, last = (samples[index].parameter for index in (run.first, run.last))
        if not run.explained:
            before = samples[run.first - 1].parameter
            yield (
                f"{label}: stability changes between {place(task, before)}"
                f" and {first:.8g} with no located point. A bifurcation may be missing."
            )
        if run.last - run.first > 2 and not run.signs.all():
            start, finish = place(task, first), place(task, last)
            span = f"at {start}" if start == finish else f"from {start} to {last:.8g}"
            yield (
                f"{label}: {span} a direction is neutral, as far as can be computed."
                " That part is not counted as stable, and may hide points."
            )
    for tip, end, run, side in zip(
        trace.tips, branch.ends, (runs[0], runs[-1]), (0, -1), strict=True
    ):
        sample = samples[side]
        where = place(task, sample.parameter)
        if end.gave_up:
            yield f"{label} gave up at {where}. {end.message}"
        elif end.reason == "unbounded-period" and tip.stop.detail:
            yield f"{label} was left at {where}. {tip.stop.detail}"
        elif tip.site and not agrees_with_birth(tip.site, run.signs):
            yield (
                f"{label}: its stability beside {end.point} differs from what that point implies."
                f" A bifurcation very near {where} may be missing."
            )
        elif tip.stop.junction and not tip.site:
            yield f"{label} shrinks onto a simpler solution at {where}, where no point was found."
        elif (
            end.reason == "range"
            and sample.parameter
            and np.any(run.signs * ~sample.spectrum.signs.astype(bool))
        ):
            yield (
                f"{label}: a direction is neutral at the very end of the range, {where}."
                " Widen the range to see whether that is a bifurcation."
            )


def doubts_about_point(site: Site, label: str) -> Iterator[str]:
    if site.event.multiplicity > 1:
        yield (
            f"{label}: {site.event.multiplicity} directions change stability here at once."
            " Some of the branches that are born here may be missing."
        )
    if site.kind == "period-doubling" and not site.event.resolved:
        yield f"{label} is too close to a fold to tell apart, so no cycles were started from it."
    if site.criticality == "degenerate":
        yield f"{label}: the first Lyapunov coefficient is zero or undefined; criticality is open."
