"""Import PyDSTool, with all that it needs put in place around the import."""

import contextlib
import io
import warnings
from functools import cache
from importlib import import_module
from types import ModuleType

from bifurcate.engines.pydstool.compatibility import corrections, removed


@cache
def import_pydstool() -> ModuleType:
    """Import and return PyDSTool, made to work on current Python and with its faults corrected.

    This is for scripts that use PyDSTool itself. It gives NumPy and SciPy back some names that
    they have dropped, for the whole process; `diagram(engine="pydstool")` does not.
    """
    removed.restore_names()
    removed.restore_modules()
    # The import warns of its own outdated syntax, and prints a notice about plotting.
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        package = import_module("PyDSTool")
    removed.restore_behaviour()
    corrections.apply()
    return package
