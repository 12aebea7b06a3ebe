"""Call AUTO through ctypes, in place of the SWIG module that PyCont expects."""

import ctypes
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bifurcate.engines.pydstool.compatibility.auto_build import built_library, header_options
from bifurcate.engines.pydstool.compatibility.compiler import compile_library

# The C type of each argument: i is int and d is double; a capital is an array of them.
_SIGNATURES = {
    "SetData": "iiiiiiiiiiiidddiidddiiiIiID",
    "SetInitPoint": "DiIDIiDDDi",
}
_TYPES = {"i": np.intc, "d": np.double}


class AutoExitError(ArithmeticError):
    """AUTO met a singular matrix or a setting that it refuses, and would have ended the process."""


def compile_model(container: Any) -> ctypes.CDLL:
    """Compile and load the C file that PyCont writes for the model of this ContClass."""
    with tempfile.TemporaryDirectory(prefix="bifurcate-") as name:
        source = Path(name, "field.c")
        container._compilation_tempdir, container._vf_file = name, source.name
        container.funcspec = container.gensys.funcspec.recreate("c")
        container.makeAutoLibSource()
        return ctypes.CDLL(str(compile_library(source.parent, [source], header_options())))


@cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(str(built_library()))


class AutoModule:
    """AUTO for one model. The methods with capitals are those that PyCont calls.

    Attributes:
        bounds: the range of the free parameter.
        period_weight: the weight of the period in the length of a step.
        full_newton: whether every iteration has a new Jacobian, and not only the first three.
    """

    def __init__(self, model: ctypes.CDLL) -> None:
        self._auto, self._model = _library(), model
        self.bounds: Sequence[float] = (-np.inf, np.inf)
        self.period_weight, self.full_newton = 0.0, False

    def SetData(self, *arguments: Any) -> int:
        done = self._call("SetData", arguments)
        low, high = np.clip(self.bounds, -sys.float_info.max, sys.float_info.max)
        numbers = map(ctypes.c_double, (low, high, self.period_weight))
        self._auto.configure(self._model.vfieldfunc, *numbers, int(self.full_newton))
        return done

    def SetInitPoint(self, *arguments: Any) -> int:
        return self._call("SetInitPoint", arguments)

    def Compute(self) -> None:
        if not self._auto.compute_or_fail():
            raise AutoExitError("AUTO gave up: see its message, and the file fort.9.")

    def __getattr__(self, name: str) -> Callable[..., tuple[int]]:
        """Return one of the other functions. They take an array as its address and its shape."""
        if name.startswith("_"):
            raise AttributeError(name)
        function = getattr(self._auto, name)

        def call(*arguments: Any) -> tuple[int]:
            flat: list[Any] = []
            for argument in arguments:
                if isinstance(argument, np.ndarray):
                    flat += [ctypes.c_void_p(argument.ctypes.data), *argument.shape]
                else:
                    flat.append(int(argument))
            return (function(*flat),)

        return call

    def _call(self, name: str, arguments: Sequence[Any]) -> int:
        converted: list[Any] = []
        for code, argument in zip(_SIGNATURES[name], arguments, strict=True):
            if code.islower():
                converted.append(int(argument) if code == "i" else ctypes.c_double(argument))
            elif argument is None:
                converted.append(None)
            else:
                array = np.array(argument, _TYPES[code.lower()])
                converted.append(array.ctypes.data_as(ctypes.c_void_p))
        return int(getattr(self._auto, name)(*converted))
