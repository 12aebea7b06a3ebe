"""Simulations that cannot reach their end keep what they have."""

from itertools import islice

import numpy as np
import pytest
from dynamics_models import started

import bifurcate as bf
from bifurcate.dynamics.stepping import Stepper


def test_ctrl_c_keeps_the_trajectory(monkeypatch):
    steps = Stepper.__iter__

    def interrupted(stepper):
        yield from islice(steps(stepper), 100)
        raise KeyboardInterrupt

    monkeypatch.setattr(Stepper, "__iter__", interrupted)
    with pytest.raises(KeyboardInterrupt) as caught:
        bf.simulate(started({"x": "y", "y": "-x"}, 1, 0), 100)
    trajectory = caught.value.trajectory
    assert "interrupted" in trajectory.failure
    assert trajectory.time[-1] > 1
    assert trajectory["x"] == pytest.approx(np.cos(trajectory.time), abs=1e-8)


def test_ever_faster_switching_is_given_up(monkeypatch):
    monkeypatch.setattr("bifurcate.dynamics.stepping._JUMPS_IN_A_ROUND", 100)
    trajectory = bf.simulate(started({"x": "v", "v": "-sign(x) - v"}, 1e-4, 0), 100)
    assert "switches ever faster" in trajectory.failure
    assert abs(trajectory["x"][-1]) < 1e-5
