"""Time `bifurcate.diagram` at its default settings, and measure its memory."""

import multiprocessing
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import bifurcate as bf
from benchmarks.problem import Found, Problem
from bifurcate.model.system import system_for


class Ours:
    def __init__(self, problem: Problem, engine: str) -> None:
        self.name = f"bifurcate, {engine}"
        self._problem, self._engine = problem, engine
        self._vary = {problem.parameter: (float(problem.low), float(problem.high))}

    def compile(self) -> None:
        """Forget all that earlier runs stored, and compile the model for the next one."""
        modules = [module for name, module in sys.modules.items() if name.startswith("bifurcate.")]
        for item in (item for module in modules for item in vars(module).values()):
            if hasattr(item, "cache_clear"):
                item.cache_clear()
        system_for(self._problem.model, tuple(self._vary.items()))

    def run(self) -> tuple[float, list[Found]]:
        problem, started = self._problem, time.perf_counter()
        diagram = bf.diagram(
            problem.model, self._vary, engine=self._engine, doublings=problem.doublings
        )
        seconds = time.perf_counter() - started
        if not diagram.complete:
            raise RuntimeError(f"{self.name} gave up: {' '.join(diagram.warnings)}")
        return seconds, [Found(point.kind, point.at[problem.parameter]) for point in diagram.points]

    def peak_megabytes(self) -> float:
        """Return the peak of a new process that makes this diagram, without any workers' share."""
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(self._peak_here).result()

    def _peak_here(self) -> float:
        self.run()
        # Not getrusage, whose peak a child inherits from its parent.
        (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
        return int(kibibytes) * 1024 / 1e6
