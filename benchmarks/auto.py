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
# On a curve, the tens say what the curve is.
_KINDS |= {-21: "bogdanov-takens", -31: "bogdanov-takens", -22: "cusp", -32: "bautin"}
_KINDS |= {-54: "asked", -59: "no-convergence"}


class Labelled(NamedTuple):
    label: int
    point: Found
    states: list[float]


def is_installed() -> bool:
    return LIBRARY.is_dir() and shutil.which("gfortran") is not None


class Auto:
    """With tuned settings, or with the `ordinary` ones of a user who does not know the answer."""

    def __init__(self, problem: Problem, folder: Path, *, ordinary: bool = False) -> None:
        self.style = "ordinary" if ordinary else "tuned"
        self.name = f"AUTO-07p, {self.style}"
        self._problem, self._folder, self._ordinary = problem, folder, ordinary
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
            chosen = settings[run.name]
            taken, labels = self.follow(run, self.usual(run, chosen) if self._ordinary else chosen)
            # Ordinary settings must follow the branch, and may be as accurate as they happen to be.
            if fault := self.fault(run, labels, math.inf if self._ordinary else 1e-6):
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
        size = len(self._problem.auto_model.states)
        self._labels[run.name] = _labelled(folder / "fort.7", size, on_curve=bool(run.curve))
        return seconds, self._labels[run.name]

    def fault(self, run: Run, labels: list[Labelled], tolerance: float = 1e-6) -> str | None:
        """Say how a run falls short of the branch that it is meant to follow."""
        problem = self._problem
        if not labels or labels[-1].point.kind == "no-convergence":
            return "did not converge"
        if abs(labels[-1].point.at[0] - run.ends) > 1e-5 * problem.width:
            return f"ended at {labels[-1].point.at[0]:g}"
        if problem.model.nonnegative and min(labels[-1].states) < -1e-3:
            return "left the nonnegative cone"
        states = dict(zip(problem.auto_model.states, labels[-1].states, strict=False))
        if any(abs(states[name] - value) > 1e-3 for name, value in run.reaches.items()):
            return "jumped to another branch"
        wanted = {name: problem.points[name] for name in run.finds}
        if run.passes:
            wanted["the place that it passes"] = Found("asked", run.passes)
        for name, point in wanted.items():
            error = relative_error(point, (item.point for item in labels))
            if error > tolerance:
                return f"has an error of {error:.0e} at {name}"
        return None

    def usual(self, run: Run, tuned: dict[str, Any]) -> dict[str, Any]:
        """Replace the mesh and the steps. The direction and the tolerances stay as tuned."""
        table = self._problem.ordinary
        family = "cycles" if self._problem.follows_cycles(run) else "equilibria"
        usual = tuned | (table.get(run.name) or table[family])
        return usual | {"DS": math.copysign(usual["DSMAX"] / 10, tuned["DS"])}

    def _steering(self, run: Run) -> dict[str, Any]:
        problem = self._problem
        # No diagnostics, and no solutions written but the labelled ones: both would cost time.
        constants: dict[str, Any] = {"IID": 0, "NPR": 100_000, "NMX": 5000, "MXBF": 0}
        stops = set(problem.first_range)
        if run.stop:
            constants["STOP"] = [run.stop]
        else:
            stops.add(run.ends)
        constants["UZSTOP"] = {1: sorted(map(float, stops))}
        if run.start:
            switch = 1 if problem.start_kind(run) == "hopf" else -1
            constants |= {"IRS": self._origin(*run.start).label, "ISW": 2 if run.curve else switch}
        constants["ICP"] = [1, 2] if run.curve else [1]
        if problem.follows_cycles(run):
            constants |= {"IPS": 2, "ICP": [*constants["ICP"], 11]}
        if run.passes:
            # No point is asked of this curve, so it is spared the tests for them.
            constants |= {"UZR": {2: [run.passes[1]]}, "ILP": 0, "ISP": 0}
        return constants

    def _origin(self, run_name: str, name: str) -> Labelled:
        labels, points = self._labels[run_name], self._problem.points
        if name in points:
            return min(labels, key=lambda item: relative_error(points[name], [item.point]))
        return (
            labels[-1] if name == "end" else next(one for one in labels if one.point.kind == name)
        )


def _labelled(path: Path, size: int, *, on_curve: bool) -> list[Labelled]:
    """Read fort.7: branch, point, type, label, parameter, norm, states, second parameter."""
    columns = [4, 6 + size] if on_curve else [4]
    rows = [line.split() for line in path.read_text().splitlines()] if path.exists() else []
    return [
        Labelled(
            int(row[3]),
            Found(_KINDS.get(int(row[2]), "other"), tuple(_number(row[i]) for i in columns)),
            [_number(text) for text in row[6 : 6 + size]],
        )
        for row in rows
        if len(row) > 5 and row[0] != "0" and row[3] != "0"
    ]


def _number(text: str) -> float:
    """Fortran drops the E of a three-digit exponent: 1.5-169."""
    return float(re.sub(r"(?<=\d)(?=[+-])", "E", text))
