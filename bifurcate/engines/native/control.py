"""Choose step lengths from the shape of the branch and the motion of its exponents."""

import math

import numpy as np

from bifurcate.arrays import Booleans, Floats
from bifurcate.engines.native.problem import Node, Pace

# Steps aim a little past a predicted crossing, so that they land in a narrow window.
_OVERSHOOT = 1.3
# Multipliers smaller than e^-20 are too far from crossing to steer by.
_LEAST_GROWTH = -20.0


class StepControl:
    """Holds the next step's length, and how the watched values moved over the last one."""

    def __init__(self, pace: Pace, factor: float, cycles: bool, inside: int) -> None:
        self.pace, self.cycles, self.inside = pace, cycles, inside
        self.largest, self.turn = pace.largest * factor, pace.turn * factor
        self.floor = pace.floor * min(factor, 1.0)
        self.restart()

    def restart(self) -> None:
        self.step = min(2 * self.pace.first, self.largest)
        self._rates: Floats | None = None

    def judge(self, first: Node, last: Node, step: float) -> bool:
        """Return whether the step is sound; if so, choose the next one."""
        frame = first.frame
        angle = math.acos(min(1.0, max(-1.0, frame.dot(first.tangent, last.tangent))))
        drift = frame.norm(last.vector - first.vector - step * first.tangent)
        if angle > 2.5 * self.turn or drift > 2 * self.turn * step + self.pace.resolution:
            return False
        before, after = self._watched(first), self._watched(last)
        rates = (after - before) / step
        ranks = len(last.spectrum.noise)
        noise = np.zeros(len(after))
        noise[:ranks] = 10 * (first.spectrum.noise + last.spectrum.noise)
        size = np.abs(after)
        surprise = 0.0
        if self._rates is not None and ranks:
            miss = (
                np.abs(rates - self._rates)
                * step
                / (np.maximum(np.abs(before), size) + noise + 1e-300)
            )
            surprise = float(miss[:ranks].max())
            if surprise > 1.5 and step > 2 * self.floor:
                return False
        effort = 3.0 if last.iterations <= 3 else 1.5 if last.iterations == 4 else 1.0
        strain = (30 / max(last.strain, 1.0)) ** 0.5
        proposed = max(step, min(self.step, 3 * step)) * min(effort, strain)
        proposed = min(proposed, step * self.turn / max(angle, 1e-9), self.largest)
        # A real exponent within the face can touch zero at a branch point, which must not be
        # landed on. For all others, steps may shrink much further to find a narrow window.
        floors = np.full(len(after), self.floor)
        floors[:ranks] *= 1e-3
        floors[: self.inside][last.spectrum.exponents[: self.inside].imag == 0] = self.floor
        smooth = max(step * math.sqrt(0.5 / max(surprise, 1e-9)), self.floor)
        self.step = min(proposed, smooth, _approach(after, rates, size > noise, floors))
        self._rates = rates
        return True

    def _watched(self, node: Node) -> Floats:
        growth = node.spectrum.exponents.real
        if self.cycles:
            growth = np.maximum(growth, _LEAST_GROWTH)
        return np.concatenate((growth, node.limits, node.tests))


def _approach(values: Floats, rates: Floats, certain: Booleans, floors: Floats) -> float:
    """Return the step that just passes the first predicted zero."""
    (heading,) = np.nonzero((values * rates < 0) & certain)
    if not heading.size:
        return math.inf
    distances = np.maximum(-values[heading] / rates[heading], floors[heading])
    nearest = distances.argmin()
    step = _OVERSHOOT * float(distances[nearest])
    # Opposite crossings in one step would leave the count unchanged.
    opposite = distances[values[heading] * values[heading[nearest]] < 0]
    if opposite.size:
        step = min(step, float(distances[nearest] + opposite.min()) / 2)
    return step
