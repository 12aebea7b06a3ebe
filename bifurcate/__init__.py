"""Numerical continuation and bifurcation analysis of ordinary differential equations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bifurcate import chemostat as chemostat
    from bifurcate.analysis import equilibria as equilibria
    from bifurcate.analysis import find_cycle as find_cycle
    from bifurcate.analysis import linking_number as linking_number
    from bifurcate.analysis import lyapunov_exponents as lyapunov_exponents
    from bifurcate.analysis import orbit_diagram as orbit_diagram
    from bifurcate.analysis import poincare_section as poincare_section
    from bifurcate.api import Diagram as Diagram
    from bifurcate.api import Interrupted as Interrupted
    from bifurcate.api import diagram as diagram
    from bifurcate.api import follow as follow
    from bifurcate.api import load_diagram as load_diagram
    from bifurcate.comparison import Comparison as Comparison
    from bifurcate.comparison import compare as compare
    from bifurcate.dynamics.simulation import Trajectory as Trajectory
    from bifurcate.engines.pydstool.compatibility.loading import import_pydstool as import_pydstool
    from bifurcate.engines.settings import Settings as Settings
    from bifurcate.errors import InputError as InputError
    from bifurcate.formats.export import export as export
    from bifurcate.formats.model_file import load as load
    from bifurcate.model.model import Model as Model
    from bifurcate.portraits import Portrait as Portrait
    from bifurcate.portraits import phase_portrait as phase_portrait
    from bifurcate.results.branch import Branch as Branch
    from bifurcate.results.dynamics import LyapunovExponents as LyapunovExponents
    from bifurcate.results.dynamics import OrbitDiagram as OrbitDiagram
    from bifurcate.results.dynamics import Section as Section
    from bifurcate.results.solution import Point as Point
    from bifurcate.results.solution import Solution as Solution
    from bifurcate.simulation import simulate as simulate
    from bifurcate.sweeps.result import Sweep as Sweep
    from bifurcate.sweeps.run import sweep as sweep

__version__ = "0.1.0"

# Each name is imported on first use, so that `import bifurcate` loads no heavy library.
_HOMES = {
    "Diagram": "api",
    "Interrupted": "api",
    "diagram": "api",
    "follow": "api",
    "load_diagram": "api",
    "Comparison": "comparison",
    "compare": "comparison",
    "import_pydstool": "engines.pydstool.compatibility.loading",
    "Settings": "engines.settings",
    "Branch": "results.branch",
    "Point": "results.solution",
    "Solution": "results.solution",
    "poincare_section": "analysis",
    "orbit_diagram": "analysis",
    "lyapunov_exponents": "analysis",
    "find_cycle": "analysis",
    "equilibria": "analysis",
    "linking_number": "analysis",
    "Section": "results.dynamics",
    "OrbitDiagram": "results.dynamics",
    "LyapunovExponents": "results.dynamics",
    "phase_portrait": "portraits",
    "Portrait": "portraits",
    "InputError": "errors",
    "Model": "model.model",
    "Trajectory": "dynamics.simulation",
    "export": "formats.export",
    "load": "formats.model_file",
    "simulate": "simulation",
    "Sweep": "sweeps.result",
    "sweep": "sweeps.run",
}
__all__ = sorted([*_HOMES, "chemostat"])


def __getattr__(name: str) -> Any:
    if name == "chemostat":
        return import_module("bifurcate.chemostat")
    if name not in _HOMES:
        raise AttributeError(f"module 'bifurcate' has no attribute '{name}'")
    return getattr(import_module(f"bifurcate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
