"""One run along a curve of equilibria (EP-C)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bifurcate.arrays import Floats
from bifurcate.engines.pydstool.compatibility.loading import import_pydstool
from bifurcate.engines.pydstool.messages import Follow, Position, Progress
from bifurcate.engines.pydstool.worker.models import new_curve

_LABELS = ("BP", "LP", "H")
# A singular matrix, a function outside its domain, or a point that PyCont cannot classify.
_NUMERICAL = (ArithmeticError, ValueError, IndexError)


def follow_equilibria(request: Follow) -> Progress:
    if not request.count:
        return _correct(_curve(request, ()), request.start)
    progress = _run(_curve(request, _LABELS), request.start)
    # A point that PyCont fails to locate must not bar the way.
    return progress if progress.steps else _run(_curve(request, ()), request.start)


def _curve(request: Follow, labels: tuple[str, ...]) -> Any:
    equations = request.model.equations
    names = (*equations.states, *equations.free)
    curve = new_curve(
        request,
        dict(zip(names, request.start.vector.tolist(), strict=True)),
        MaxNumPoints=request.count + 1,
        MaxCorrIters=10,
        MaxTestIters=25,
        TestTol=float(request.tolerance),
        ClosedCurve=request.count + 2,
        LocBifPoints=list(labels),
        # Otherwise PyCont would go on from the point, where its corrector may be singular.
        StopAtPoints=list(labels),
    )
    curve.sysfunc.func = _direct_rates(curve, request.constants.tolist())
    return curve


def _direct_rates(curve: Any, constants: list[float]) -> Callable[[Floats], Floats]:
    """Return PyDSTool's own generated function, without the name checks made at every call."""
    generated, size = getattr(curve.gensys, curve.gensys.funcspec.spec[1]), curve.varsdim

    def rates(vector: Floats) -> Floats:
        values = vector.tolist()
        return np.asarray(generated(0.0, values[:size], values[size:] + constants), float)

    return rates


def _correct(curve: Any, start: Position) -> Progress:
    """Keller's corrector keeps to the hyperplane, and the Moore-Penrose one gives the tangent."""
    vector, tangent = start.vector.copy(), start.tangent.copy()
    curve.curve, curve.loc = [start.vector], 1
    try:
        converged = curve._Keller(vector, tangent)[1]
        converged = converged and curve._MoorePenrose(vector, tangent)[1]
    except _NUMERICAL:
        converged = False
    return Progress((Position(vector, tangent),) if converged else ())


def _run(curve: Any, start: Position) -> Progress:
    curve.initdirec = start.tangent.tolist()
    try:
        curve.forward()
    except (*_NUMERICAL, import_pydstool().PyDSTool_ExistError):
        # The steps before the failure are still in the curve's arrays.
        curve.sol = None
    steps, points = [], []
    for index in sorted(set(curve.CurveInfo.getIndices()) - {0}):
        labels = curve.CurveInfo[index]
        if "MX" in labels:
            break
        position = Position(curve.curve[index].copy(), curve.V[index].copy())
        for label in labels.keys() & set(_LABELS):
            points.append((label, position))
            # The step that passed the point is kept in the label that ends the curve.
            passed = labels["P"]["startx"], labels["P"]["data"].V
            names = curve.varslist + curve.freepars
            position = Position(*(np.array([part[name] for name in names]) for part in passed))
        steps.append(position)
    return Progress(tuple(steps), tuple(points))
