"""Numerical continuation and bifurcation analysis of ordinary differential equations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
    from bifurcate.results.branch import Branch as Branch
    from bifurcate.results.solution import Point as Point
    from bifurcate.results.solution import Solution as Solution
    from bifurcate.simulation import simulate as simulate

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
    "InputError": "errors",
    "Model": "model.model",
    "Trajectory": "dynamics.simulation",
    "export": "formats.export",
    "load": "formats.model_file",
    "simulate": "simulation",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bifurcate' has no attribute '{name}'")
    return getattr(import_module(f"bifurcate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
