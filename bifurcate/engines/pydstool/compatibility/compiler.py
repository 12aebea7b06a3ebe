"""Find a C compiler, and make a shared library with it."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

NO_COMPILER = (
    "PyDSTool needs a C compiler to follow cycles, and none was found. Install gcc or clang, or"
    ' run: pip install "bifurcate-ode[compiler]". The native engine needs none.'
)
NO_WINDOWS = "PyDSTool cannot follow cycles on Windows. Use WSL, or the native engine."
# AUTO is old C, which new compilers refuse unless they are told to put up with it.
FLAGS = (
    *("-O2", "-shared", "-fPIC", "-w", "-std=gnu99", "-ffp-contract=off", "-fno-math-errno"),
    *("-Wno-implicit-function-declaration", "-Wno-implicit-int", "-Wno-int-conversion"),
    *("-Wno-incompatible-pointer-types", "-Wno-return-type"),
    # Its globals have common names, such as `func`, which must not bind to another library's.
    *(("-Wl,-Bsymbolic",) if sys.platform == "linux" else ()),
)


class BuildError(RuntimeError):
    """C code could not be compiled. The message says what to do."""


def find_compiler() -> list[str]:
    """Return the command named by CC, or else a system compiler, or else the ziglang package."""
    if sys.platform == "win32":
        raise BuildError(NO_WINDOWS)
    for command in (shlex.split(os.environ.get("CC", "")), ["cc"], ["gcc"], ["clang"]):
        if command and shutil.which(command[0]):
            return command
    if find_spec("ziglang") is not None:
        return [sys.executable, "-m", "ziglang", "cc"]
    raise BuildError(NO_COMPILER)


def compile_library(folder: Path, sources: Iterable[Path], options: Iterable[str]) -> Path:
    """Compile the sources into a library in this folder, and return its path."""
    compiler, library = find_compiler(), folder / "library.so"
    command = [*compiler, *FLAGS, *options, *map(str, sources), "-lm", "-o", str(library)]
    run = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    if run.returncode or not library.exists():
        output = " ".join(run.stderr.decode(errors="replace").split())[:600]
        raise BuildError(
            f"The C compiler '{shlex.join(compiler)}' failed: {output or 'it gave no reason.'}"
            " Set CC to choose another."
        )
    return library
