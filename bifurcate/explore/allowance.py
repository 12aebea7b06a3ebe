"""Bound the time that a plane spends on cycles of many laps, of which there is no end.

A torus holds a phase-locked cycle for every ratio of its frequencies, and chaos a window for every
period. Each has curves of its own, which call for further slices, which meet further cycles.
"""

import time

import numpy as np

from bifurcate.results.findings import Findings
from bifurcate.results.orbit import Orbit

MOST_LAPS = 4
# Of Settings.time_limit: for a whole plane, and for the doubled cycles of one slice.
PLANE_SHARE, SLICE_SHARE = 0.2, 0.05


class Allowance:
    """The seconds that are `left`. `met` is whether any have been spent.

    `cut_short` is whether work was left out for want of them.
    """

    def __init__(self, seconds: float) -> None:
        self.left, self.met, self.cut_short = seconds, False, False

    def charge(self, since: float) -> None:
        self.left, self.met = self.left - (time.monotonic() - since), True


def laps(orbit: Orbit | None) -> int:
    """Return the most times that a state rises through the middle of its range."""
    if orbit is None:
        return 0
    values = orbit.values.reshape(-1, len(orbit.signs))
    low, high = values.min(axis=0), values.max(axis=0)
    # A state that is constant but for rounding has no laps.
    above = (values > (low + high) / 2) & (high - low > 1e-6 * np.maximum(high, -low))
    return int((above & ~np.roll(above, 1, axis=0)).sum(axis=0).max())


def has_many_laps(findings: Findings) -> bool:
    orbits = (branch._orbits for branch in findings.branches if branch._orbits)
    return any(laps(row[len(row) // 2]) > MOST_LAPS for row in orbits)
