"""Write a model in another program's language."""

import os
from importlib import import_module
from pathlib import Path

from bifurcate.errors import InputError, suggestion
from bifurcate.formats.atomic import atomic_path
from bifurcate.formats.model_file import as_model
from bifurcate.model.model import Model

# Target -> the module whose `files(model, path)` returns the text of each file to write.
TARGETS = {
    "auto": "bifurcate.formats.export_auto",
    "pydstool": "bifurcate.formats.export_pydstool",
    "xpp": "bifurcate.formats.export_xpp",
}


def export(
    model: Model | str | os.PathLike[str], to: str, path: str | os.PathLike[str]
) -> list[Path]:
    """Write the model for another program, and return the files written.

    Args:
        model: a Model, or anything that `load` takes.
        to: "xpp" writes the .ode file `path`. "auto" writes NAME.f90 and c.NAME: `path` is the
            first of these, or else the folder for both. "pydstool" writes a Python script.

    Raises:
        InputError: if the target cannot express the model, or the place cannot be written to.
    """
    if to not in TARGETS:
        hint = suggestion(str(to), TARGETS) or f" Choose from {', '.join(TARGETS)}."
        raise InputError(f"unknown export target '{to}'.{hint}")
    loaded = as_model(model)
    origin = "" if loaded is model else f"{model}: "
    if origin and os.path.realpath(str(model)) == os.path.realpath(path):
        raise InputError(f"cannot write '{path}': it is the model file itself.")
    try:
        files: dict[Path, str] = import_module(TARGETS[to]).files(loaded, Path(path))
    except InputError as error:
        raise InputError(f"{origin}{error}") from None
    for target, text in files.items():
        with atomic_path(target) as temporary:
            temporary.write_text(text, encoding="utf-8", newline="\n")
    return list(files)
