"""Find the quickest constants with which AUTO still gets each branch's points to 1e-6."""

import json
import subprocess
from collections.abc import Iterator
from itertools import product
from typing import Any

import click

from benchmarks.auto import Auto
from benchmarks.problem import Problem, Run

# Likely meshes come first: each success shortens the time limit of later trials.
_INTERVALS = (40, 30, 20, 16, 12, 8, 5, 60, 80, 120, 200)
_COLLOCATION_POINTS = (5, 4, 7)
_STEP_SHARES = (0.3, 0.1, 0.03, 0.01, 0.005, 0.003, 0.0015, 0.0007)
_TOLERANCES = ((1e-7, 1e-5), (1e-9, 1e-7))
_LONGEST_SECONDS = 2.0


def tune(problem: Problem, auto: Auto) -> None:
    """Search a grid for each run in turn, and write the problem's .auto.json."""
    auto.compile()
    chosen = {}
    for run in problem.runs:
        untuned = auto.usual(run, _tolerances(run, *_TOLERANCES[0]) | {"DS": 1})
        chosen[run.name] = _quickest(problem, auto, run) if run.tuned else untuned
        # The runs that follow start from this one's files.
        seconds, _ = auto.follow(run, chosen[run.name])
        click.echo(f"{problem.name}, {run.name}: {seconds:.3f} s with {chosen[run.name]}", err=True)
    lines = ",\n".join(f" {json.dumps(name)}: {json.dumps(one)}" for name, one in chosen.items())
    problem.settings_path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def _quickest(problem: Problem, auto: Auto, run: Run) -> dict[str, Any]:
    best, least, signs = None, _LONGEST_SECONDS, _signs(problem, run)
    for corrector, locator in _TOLERANCES:
        for mesh in _meshes(problem, run):
            fixed = mesh | _tolerances(run, corrector, locator)
            for sign in signs:
                if found := _largest_step(problem, auto, run, fixed, sign, least):
                    (least, best), signs = found, (sign,)
                    break
        # Tighter tolerances can allow longer steps. With cycles, a second grid takes too long.
        if best and problem.follows_cycles(run):
            break
    if best is None:
        raise click.ClickException(f"no constants on the grid suit {problem.name}'s '{run.name}'.")
    return best


def _largest_step(
    problem: Problem, auto: Auto, run: Run, fixed: dict[str, Any], sign: int, limit: float
) -> tuple[float, dict[str, Any]] | None:
    """Return the seconds and constants of the first step that is right within the time limit."""
    late = 0
    for share in _STEP_SHARES:
        step = float(f"{share * problem.width:.3g}")
        settings = fixed | {"DS": sign * float(f"{step / 10:.3g}"), "DSMAX": step}
        try:
            seconds, labels = auto.follow(run, settings, timeout=limit)
        except subprocess.TimeoutExpired:
            # A long step can be slow because it goes astray. After a few, the mesh is to blame.
            if (late := late + 1) == 3:
                break
        else:
            if seconds < limit and auto.fault(run, labels) is None:
                return seconds, settings
    return None


def _tolerances(run: Run, corrector: float, locator: float) -> dict[str, Any]:
    """The place that a run passes is only as exact as the locator makes it."""
    return {"EPSL": corrector, "EPSU": corrector, "EPSS": 1e-7 if run.passes else locator}


def _meshes(problem: Problem, run: Run) -> Iterator[dict[str, Any]]:
    if not problem.follows_cycles(run):
        yield {}
        return
    for intervals, points in product(_INTERVALS, _COLLOCATION_POINTS):
        yield {"NTST": intervals, "NCOL": points}


def _signs(problem: Problem, run: Run) -> tuple[int, ...]:
    """Only a trial shows which sign of the step leads into the cone, or into the range."""
    either_way = not run.curve and problem.start_kind(run) in ("hopf", "period-doubling")
    return (1,) if either_way else (1, -1)
