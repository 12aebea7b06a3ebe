"""Numerical continuation and bifurcation analysis of ordinary differential equations."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bifurcate.errors import InputError as InputError
    from bifurcate.formats.model_file import load as load
    from bifurcate.model.model import Model as Model

__version__ = "0.1.0"

# Each name is imported on first use, so that `import bifurcate` loads no heavy library.
_HOMES = {
    "InputError": "errors",
    "Model": "model.model",
    "load": "formats.model_file",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bifurcate' has no attribute '{name}'")
    return getattr(import_module(f"bifurcate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
