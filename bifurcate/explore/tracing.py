"""Have an engine follow one whole branch, and follow it again if its audit fails."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from bifurcate.engines.infinite_period import SETTLED, settled_spread
from bifurcate.engines.protocol import Doubt, Engine, Sample, Start, Stop, Task
from bifurcate.explore.audit import agrees_with_birth, runs_of, unexplained
from bifurcate.explore.records import Departure, Site, Tip, Trace

INTERRUPTED = Stop("time-limit", detail="The run was interrupted.")
# A curve of cycles needs its multipliers, which are lost in rounding before the period settles.
_NEARLY = 1e-2
_STOPS_SHORT = "It stops a little short of its limit, where the multipliers become too inexact."


@dataclass
class _Leg:
    """A branch in one direction from its start."""

    samples: list[Sample] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    stop: Stop = INTERRUPTED


class Tracer:
    def __init__(self, task: Task, engine: Engine, report: Callable[[Sample], None]) -> None:
        self.task, self.engine, self.report = task, engine, report
        self.interrupted, self.reruns = False, 2

    def trace(self, starts: Departure, origin: Site | None) -> tuple[Trace | None, Stop]:
        """Return the branch, if it has any sample, and why its first leg stopped."""
        ahead = self._audited(starts[0], origin)
        behind = _Leg(stop=ahead.stop if ahead.stop.reason == "closed" else INTERRUPTED)
        if len(starts) == 2 and ahead.stop.reason != "closed" and not self.interrupted:
            behind = self._audited(starts[1], origin)
        if not ahead.samples:
            ahead, behind = (behind, ahead) if behind.samples else (ahead, behind)
        if not ahead.samples:
            return None, ahead.stop
        tips = Tip(behind.stop), Tip(ahead.stop)
        sites = {}
        if origin is None:
            samples = behind.samples[:0:-1] + ahead.samples
        elif len(starts) == 2 and (behind.samples or behind.stop.reason != "boundary"):
            # The point itself is a sample of a branch that passes through it.
            samples = [*behind.samples[::-1], origin.sample, *ahead.samples]
            sites = {origin.sample: origin}
        else:
            samples, tips = ahead.samples, (Tip(Stop("point"), origin), tips[1])
        if ahead.stop.reason == "closed":
            first = samples[0]
            turns = (
                np.round((samples[-1].state - first.state) / (2 * np.pi)) * self.task.system.angles
            )
            samples.append(
                replace(first, state=first.state + 2 * np.pi * turns)
                if turns.any() and first.orbit is None
                else first
            )
        trace = Trace(starts[0].face, samples, tips, ahead.doubts + behind.doubts, sites=sites)
        return trace, ahead.stop

    def _audited(self, start: Start, origin: Site | None) -> _Leg:
        task = self.task
        best = self._follow(task, start)
        for _ in range(self.reruns):
            if self.interrupted or not self._faults(best, origin):
                break
            factor = task.settings.step_factor / 5
            task = replace(task, settings=replace(task.settings, step_factor=factor))
            leg = self._follow(task, start)
            cut_short = leg.stop.reason in ("step-limit", "time-limit")
            if cut_short or self._faults(leg, origin) >= self._faults(best, origin):
                break
            note = f", on a rerun with steps {factor / self.task.settings.step_factor:g} as long"
            leg.samples = [
                replace(s, event=replace(s.event, method=s.event.method + note)) if s.event else s
                for s in leg.samples
            ]
            best = leg
        return best

    def _faults(self, leg: _Leg, origin: Site | None) -> int:
        """Count what shorter steps might mend; not what the engine has already examined."""
        if not leg.samples:
            return 1000 * (leg.stop.reason == "no-convergence")
        faults = max(0, len(unexplained(leg.samples)) - len(leg.doubts))
        faults += 100 * (leg.stop.reason == "no-convergence")
        if origin is not None:
            faults += not agrees_with_birth(origin, runs_of(leg.samples)[0].signs)
        return faults

    def _follow(self, task: Task, start: Start) -> _Leg:
        leg = _Leg()
        try:
            for step in self.engine.follow(task, start):
                if isinstance(step, Sample):
                    leg.samples.append(step)
                    self.report(step)
                elif isinstance(step, Doubt):
                    leg.doubts.append(step)
                else:
                    leg.stop = step
        except (ArithmeticError, ValueError, RuntimeError) as error:
            leg.stop = Stop("no-convergence", detail=f"{type(error).__name__}: {error}")
        except (KeyboardInterrupt, SystemError) as error:
            if not is_interrupt(error):
                raise
            self.interrupted = True
        if leg.stop.reason == "no-convergence" and leg.samples:
            last = leg.samples[-1]
            if last.orbit and settled_spread(task, leg.samples, SETTLED) is not None:
                leg.stop = Stop("unbounded-period")
            elif (
                last.orbit and task.other and settled_spread(task, leg.samples, _NEARLY) is not None
            ):
                leg.stop = Stop("unbounded-period", detail=_STOPS_SHORT)
            elif _at_edge_of_model(task, last):
                leg.stop = Stop("boundary", detail="The model is not finite beyond it.")
                leg.doubts.append(
                    Doubt(last.parameter, "the model gives NaN, overflows or has a pole")
                )
        return leg


def _at_edge_of_model(task: Task, sample: Sample) -> bool:
    """Whether a slight move of a present state or of the parameter makes the model not finite."""
    system, orbit = task.system, sample.orbit
    states = sample.state if orbit is None else orbit.decode(orbit.values)
    inputs = system.inputs_for(states.reshape(-1, system.size), sample.parameters)
    sizes = np.append(task.typical * ~system.factored, task.parameter_scales(sample.parameters))
    rows, table = sample.face.indices, system.tables(inputs)
    greatest = np.abs(table[:, rows, 0]).max(axis=0)
    for column in (*sample.face.present, *range(system.size, len(sizes))):
        for side in (1e-5, -1e-5, 1e-3, -1e-3):
            moved = inputs.copy()
            moved[:, column] += side * (np.abs(inputs[:, column]) + sizes[column])
            changes = system.tables(moved)[:, rows, 0] - table[:, rows, 0]
            expected = table[:, rows, 1 + column] * (moved - inputs)[:, column, None]
            # Across a pole, a steep rate jumps the other way.
            pole = (
                (changes * expected < 0)
                & (np.abs(expected) > 10 * greatest)
                & (sample.orbit is not None)
            )
            if pole.any() or (abs(side) < 1e-4 and not np.isfinite(changes).all()):
                return True
    return False


def is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C within a compiled kernel arrives wrapped in a SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)
