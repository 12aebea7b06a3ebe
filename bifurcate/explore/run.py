"""A whole run, from a system to its findings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from bifurcate.engines.protocol import Engine, Solver, Stop, Task
from bifurcate.engines.settings import Settings
from bifurcate.explore.allowance import MOST_LAPS, SLICE_SHARE, Allowance
from bifurcate.explore.branches import branch_from, guess_from
from bifurcate.explore.doubts import doubts_about_branch, doubts_about_point, place
from bifurcate.explore.explorer import MOST_BRANCHES, Explorer, TooManyBranchesError
from bifurcate.explore.records import Lead, Site
from bifurcate.explore.search import find_equilibria
from bifurcate.explore.tracing import is_interrupt
from bifurcate.model.faces import Face
from bifurcate.model.system import System
from bifurcate.results.branch import Branch
from bifurcate.results.findings import Findings, Labelled
from bifurcate.results.kinds import BRANCH_PREFIXES, POINT_KINDS
from bifurcate.results.solution import ByName, Point

MOST_FACES = 64
INTERRUPTED = "The run was interrupted. Branches and points are missing."

Item = TypeVar("Item")


def explore(
    system: System,
    engine: Engine,
    solver: Solver,
    settings: Settings,
    *,
    cycles: bool,
    doublings: int,
    in_plane: bool = False,
    leads: Sequence[Lead] = (),
) -> Findings:
    """Find every branch in the range. An interrupt leaves INTERRUPTED among the warnings."""
    ((low, high),) = system.ranges.values()
    faces, every_face = system.faces.smallest_first(MOST_FACES)
    with np.errstate(all="ignore"):
        guesses, typical = find_equilibria(system, low, high, faces)
    task = Task(system, low, high, typical, settings)
    explorer = Explorer(task, engine, solver, cycles=cycles, doublings=doublings)
    if in_plane:
        explorer.allowance = Allowance(SLICE_SHARE * settings.time_limit)

    def work() -> None:
        explorer.follow_from(guesses)
        for _, value, solution in leads:
            explorer.seed_beside(guess_from(system, solution, value, solution.present))
        explorer.switch(cycles=True)
        explorer.look_outside()
        if cycles or not explorer.network.traces:
            reached = [trace.face for trace in explorer.network.traces]
            explorer.simulate(dict.fromkeys([*faces, *reached]))

    notes = [
        f"{name} is an angle: solutions that differ by whole turns are given once, and cycles on"
        " which it turns right round are not looked for."
        for name, angle in zip(system.names, system.angles, strict=True)
        if angle
    ]
    if not every_face:
        notes.append(_searched(system, faces))
    return carry_out(explorer, work, notes)


def _searched(system: System, faces: Sequence[Face]) -> str:
    always = set(faces[0].present)
    added = [
        "+".join(system.names[i] for i in face.present if i not in always) for face in faces[1:-1]
    ]
    return (
        f"The model has more than {MOST_FACES} invariant faces, and most were entered only by"
        " invasion. The search for starts covered the whole space, the smallest face, and those"
        f" that add to it: {', '.join(added)}."
    )


def carry_out(
    explorer: Explorer, work: Callable[[], None], notes: Sequence[str] = (), *, whole: bool = True
) -> Findings:
    """Do the work, and return what was found however it ends.

    Unless the diagram is meant to be `whole`, a branch may end on one that was not followed.
    """
    failures = attempt(work, explorer.tracer.engine)
    for _, tip in () if whole else explorer.network.loose_ends():
        tip.stop = Stop("boundary", detail="It joins a branch that was not followed.")
    with np.errstate(all="ignore"):
        return _findings(explorer, failures, notes)


def attempt(work: Callable[[], None], engine: Engine) -> list[str]:
    """Do the work and close the engine. Returns the reason if the work was cut short."""
    try:
        with np.errstate(all="ignore"):
            work()
    except TooManyBranchesError:
        return [f"The run stopped at {MOST_BRANCHES} branches. Narrow the range."]
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        return [f"The run stopped early, at {type(error).__name__}: {error}"]
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        return [INTERRUPTED]
    finally:
        engine.close()
    return []


def _findings(explorer: Explorer, failures: list[str], notes: Sequence[str]) -> Findings:
    task, network = explorer.task, explorer.network
    traces = sorted(network.traces, key=lambda trace: trace.is_cycle)
    kinds = list(POINT_KINDS)
    sites = sorted(network.sites, key=lambda site: (kinds.index(site.kind), site.sample.parameter))
    site_labels = numbered(sites, lambda site: POINT_KINDS[site.kind].prefix)
    labels = numbered(traces, lambda t: BRANCH_PREFIXES["cycle" if t.is_cycle else "equilibrium"])
    branches = {trace: branch_from(task, trace, labels[trace], site_labels) for trace in traces}
    points = [
        point_from(task.system, site, site_labels[site], [branches[trace] for trace in site.traces])
        for site in sites
        if any(label == site_labels[site] for _, label in branches[site.traces[0]].points)
    ]
    ends = {tip.site for trace in traces for tip in trace.tips}
    for site, detail in explorer.failed_departures:
        if site.species and task.system.model.nonnegative and site in ends:
            continue  # An invasion has one branch, and it was reached from its other end.
        failures.append(f"The branch that is born at {site_labels[site]} was not found. {detail}")
    if explorer.allowance.cut_short:
        failures.append(
            f"The time for cycles of more than {MOST_LAPS} laps ran out, so their doubled cycles"
            " are missing. Raise Settings.time_limit, or narrow the box."
        )
    for guess, detail in explorer.failed_starts:
        failures.append(f"The start at {place(task, guess.parameter)} was not followed. {detail}")
    warnings = [
        text for trace in traces for text in doubts_about_branch(task, trace, branches[trace])
    ]
    warnings += [text for site in sites for text in doubts_about_point(site, site_labels[site])]
    if not traces and not failures:
        warnings.append(
            "No isolated equilibrium or cycle was found in this range. If there should be one,"
            " give a rough guess under [initial]."
        )
    gave_up = any(end.gave_up for branch in branches.values() for end in branch.ends)
    return Findings(
        model=task.system.model,
        vary=ByName(task.system.ranges),
        engine=explorer.tracer.engine.name,
        points=Labelled(points),
        branches=Labelled(branches.values()),
        warnings=(*(failure.strip() for failure in failures), *dict.fromkeys(warnings)),
        notes=(*task.system.reduction.notes, *notes),
        complete=not (failures or gave_up),
    )


def numbered(items: Sequence[Item], prefix: Callable[[Item], str]) -> dict[Item, str]:
    counts: Counter[str] = Counter()
    labels = {}
    for item in items:
        counts[prefix(item)] += 1
        labels[item] = f"{prefix(item)}{counts[prefix(item)]}"
    return labels


def point_from(system: System, site: Site, label: str, branches: list[Branch]) -> Point:
    index = next(index for index, name in branches[0].points if name == label)
    solution = branches[0].solution(index)
    period = None if site.kind == "homoclinic" else solution.period
    if site.kind == "hopf":
        period = 2 * np.pi / abs(site.event.exponent.imag)
    saddle = None
    if site.saddle is not None:
        saddle = ByName(
            dict(zip(system.model.states, system.lift(site.saddle).tolist(), strict=True))
        )
    return Point(
        label=label,
        kind=site.kind,
        solution=solution,
        error=float(site.event.error),
        branches=tuple(dict.fromkeys(branch.label for branch in branches)),
        method=site.event.method,
        period=period,
        criticality=site.criticality,
        lyapunov_coefficient=site.lyapunov_coefficient,
        species=site.species,
        saddle=saddle,
    )
