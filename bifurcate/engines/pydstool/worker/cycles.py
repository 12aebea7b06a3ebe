"""One run along a curve of cycles (LC-C)."""

from typing import Any

import numpy as np

from bifurcate.engines.pydstool.compatibility.auto_binding import AutoExitError
from bifurcate.engines.pydstool.compatibility.loading import import_pydstool
from bifurcate.engines.pydstool.messages import PERIOD_WEIGHT, Follow, Position, Progress
from bifurcate.engines.pydstool.worker.models import new_curve
from bifurcate.results.orbit import DEGREE

_LABELS = ("LPC", "BP", "PD", "NS")
# AUTO corrects a start only by stepping from it.
_NO_STEP = {"StepSize": 1e-14, "MinStepSize": 1e-14, "MaxStepSize": 1e-14}


def follow_cycles(request: Follow) -> Progress:
    curve = _curve(request)
    try:
        curve._compute()
    except AutoExitError:
        return Progress()
    steps, points = [], []
    for index in range(1, curve.loc + 1):
        labels = curve.CurveInfo[index]
        if request.count and "P" in labels:
            break  # The label of the end may hide that of a point, where no step should stand.
        for label, stored in labels.items():
            if "cycle" not in stored or "MX" in labels:
                continue
            position = _position(curve, index, stored)
            if label in _LABELS:
                points.append((label, position))
            else:
                steps.append(position)
    return Progress(tuple(steps), tuple(points))


def _curve(request: Follow) -> Any:
    pydstool, equations, start = import_pydstool(), request.model.equations, request.start
    assert start.phases is not None
    count = len(start.phases) * len(equations.states)
    states, rates = (
        part[:count].reshape(len(start.phases), -1) for part in (start.vector, start.tangent)
    )
    *free, period = start.vector[count:].tolist()
    cycle = pydstool.Pointset(
        coordnames=list(equations.states),
        coordarray=states.T.copy(),
        indepvarname="t",
        indepvararray=start.phases * period,
    )
    tangent = pydstool.args(V={"udotps": rates, "rldot": start.tangent[count:]})
    names = (*equations.states, *equations.free)
    curve = new_curve(
        request,
        dict(zip(names, [*states[0].tolist(), *free], strict=True)),
        initcycle={"cycle": cycle, "data": tangent},
        NumIntervals=(len(start.phases) - 1) // DEGREE,
        NumCollocation=DEGREE,
        AdaptMesh=0,
        MaxNumPoints=request.count + 2,
        MaxCorrIters=8 if request.count else 14,
        MaxTestIters=12,
        TestTol=1e-8,
        # Only with the test for folds does AUTO compute exact tangents.
        LocBifPoints=list(_LABELS if request.count else _LABELS[:1]),
        NumSPOut=1,
        DiagVerbosity=0,
        **({} if request.count else _NO_STEP),
    )
    # The start is on its mesh already, and PyCont would move it and forget its direction.
    curve._AdaptCycle = False
    curve._autoMod.period_weight, curve._autoMod.full_newton = PERIOD_WEIGHT, True
    return curve


def _position(curve: Any, index: int, stored: dict[str, Any]) -> Position:
    cycle, tangent = stored["cycle"], stored["data"].V
    scalars = curve.curve[index, -len(tangent["rldot"]) :]
    return Position(
        np.append(cycle.coordarray.T, scalars),
        np.append(tangent["udotps"], tangent["rldot"]),
        cycle.indepvararray / scalars[-1],
    )
