"""Compile a problem for AUTO-07p, and run its branches one by one."""

import math
import re
import shutil
import subprocess
import time
from pathlib import Path
from typing import Any, NamedTuple

import bifurcate as bf
from benchmarks.problem import Found, Problem, Run, relative_error

LIBRARY = Path("/usr/lib/auto-07p/lib")

# AUTO does not tell transcritical points from other branch points.
_KINDS = {
    1: "transcritical",
    2: "fold",
    3: "hopf",
    5: "cycle-fold",
    6: "cycle-branch-point",
    7: "period-doubling",
    8: "neimark-sacker",
    -9: "no-convergence",
}
_ON_EQUILIBRIA = ("transcritical", "fold")


class Labelled(NamedTuple):
    label: int
    point: Found
    states: list[float]


def is_installed() -> bool:
    return LIBRARY.is_dir() and shutil.which("gfortran") is not None


def follows_cycles(problem: Problem, run: Run) -> bool:
    return run.start is not None and problem.points[run.start[1]].kind not in _ON_EQUILIBRIA


class Auto:
    """With tuned settings, or with the `ordinary` ones of a user who does not know the answer."""

    def __init__(self, problem: Problem, folder: Path, *, ordinary: bool = False) -> None:
        self.name = f"AUTO-07p, {'ordinary' if ordinary else 'tuned'}"
        self._problem, self._folder = problem, folder
        self._changes = problem.ordinary if ordinary else {}
        self._source, constants = bf.export(problem.auto_model, "auto", folder)
        self._constants = constants.read_text(encoding="utf-8")
        self._labels: dict[str, list[Labelled]] = {}

    def compile(self) -> None:
        inputs = map(str, [self._source, *sorted(LIBRARY.glob("*.o"))])
        command = ["gfortran", "-O2", "-fopenmp", *inputs, "-o", "model.exe"]
        subprocess.run(command, cwd=self._folder, check=True)

    def run(self) -> tuple[float, list[Found]]:
        settings, seconds, found = self._problem.settings(), 0.0, []
        for run in self._problem.runs:
            taken, labels = self.follow(run, settings[run.name] | self._changes.get(run.name, {}))
            # Ordinary settings must follow the branch, and may be as accurate as they happen to be.
            if fault := self.fault(run, labels, math.inf if self._changes else 1e-6):
                raise RuntimeError(f"{self.name}: the run '{run.name}' {fault}. Try --tune.")
            seconds += taken
            found += [item.point for item in labels]
        return seconds, found

    def follow(
        self, run: Run, settings: dict[str, Any], timeout: float = 120
    ) -> tuple[float, list[Labelled]]:
        """Return the seconds that the program took, and the points that it labelled."""
        folder = self._folder / run.name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        if run.start:
            shutil.copy(self._folder / run.start[0] / "fort.8", folder / "fort.3")
        changes = "".join(
            f"{key}={value}\n" for key, value in (self._steering(run) | settings).items()
        )
        (folder / "fort.2").write_text(self._constants + changes, encoding="utf-8")
        started = time.perf_counter()
        # With a pipe to wait on, `run` returns at once. Without one it polls, up to 50 ms apart.
        subprocess.run(
            [self._folder / "model.exe"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout,
        )
        seconds = time.perf_counter() - started
        self._labels[run.name] = _labelled(folder / "fort.7", len(self._problem.auto_model.states))
        return seconds, self._labels[run.name]

    def fault(self, run: Run, labels: list[Labelled], tolerance: float = 1e-6) -> str | None:
        """Say how a run falls short of the branch that it is meant to follow."""
        problem = self._problem
        if not labels or labels[-1].point.kind == "no-convergence":
            return "did not converge"
        if abs(labels[-1].point.value - run.ends) > 1e-5 * (problem.high - problem.low):
            return f"ended at {labels[-1].point.value:g}"
        if problem.model.nonnegative and min(labels[-1].states) < -1e-3:
            return "left the nonnegative cone"
        states = dict(zip(problem.auto_model.states, labels[-1].states, strict=False))
        if any(abs(states[name] - value) > 1e-3 for name, value in run.reaches.items()):
            return "jumped to another branch"
        for name in run.finds:
            error = relative_error(problem.points[name], (item.point for item in labels))
            if error > tolerance:
                return f"has an error of {error:.0e} at {name}"
        return None

    def _steering(self, run: Run) -> dict[str, Any]:
        problem = self._problem
        # No diagnostics, and no solutions written but the labelled ones: both would cost time.
        constants: dict[str, Any] = {"IID": 0, "NPR": 100_000, "NMX": 5000, "MXBF": 0}
        stops = {problem.low, problem.high}
        if run.stop:
            constants["STOP"] = [run.stop]
        else:
            stops.add(run.ends)
        constants["UZSTOP"] = {1: sorted(map(float, stops))}
        if run.start:
            origin = problem.points[run.start[1]]
            labels = self._labels[run.start[0]]
            nearest = min(labels, key=lambda item: relative_error(origin, [item.point]))
            constants |= {"IRS": nearest.label, "ISW": 1 if origin.kind == "hopf" else -1}
        if follows_cycles(problem, run):
            constants |= {"IPS": 2, "ICP": [1, 11]}
        return constants


def _labelled(path: Path, size: int) -> list[Labelled]:
    """Read fort.7: branch, point, type, label, parameter, norm, then states or their maxima."""
    rows = [line.split() for line in path.read_text().splitlines()] if path.exists() else []
    return [
        Labelled(
            int(row[3]),
            Found(_KINDS.get(int(row[2]), "other"), _number(row[4])),
            [_number(text) for text in row[6 : 6 + size]],
        )
        for row in rows
        if len(row) > 5 and row[0] != "0" and row[3] != "0"
    ]


def _number(text: str) -> float:
    """Fortran drops the E of a three-digit exponent: 1.5-169."""
    return float(re.sub(r"(?<=\d)(?=[+-])", "E", text))
