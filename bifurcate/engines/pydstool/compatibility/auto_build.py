"""Build the AUTO sources that come with PyDSTool, once, into the user's cache folder."""

import hashlib
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bifurcate.engines.pydstool.compatibility.compiler import (
    FLAGS,
    BuildError,
    compile_library,
    find_compiler,
)
from bifurcate.engines.pydstool.compatibility.removed import package_folder

CACHE_VARIABLE = "BIFURCATE_CACHE"
_PARTS = "auto autlib1 autlib2 autlib3 autlib4 autlib5 conpar dmatrix eispack fcon reduce setubv"
_UNFINISHED = "unfinished-"

_ADAPTER = r"""
#include <setjmp.h>
#include "auto_f2c.h"
#include "auto_c.h"

#define FIELD_ARGUMENTS(Result) unsigned size, unsigned count, double time, double *state, \
    double *parameters, Result result, unsigned n, double *work, unsigned m, double *inputs

extern AutoData *gIData;
extern FILE *fp9;
extern int Compute(void);

static void (*field)(FIELD_ARGUMENTS(double *));
static jmp_buf escape;
static int computing;

/* One library serves every model. */
void vfieldfunc(FIELD_ARGUMENTS(double *)) {
    field(size, count, time, state, parameters, result, n, work, m, inputs);
}

/* PyCont always has AUTO take differences. */
void jacobian(FIELD_ARGUMENTS(double **)) {}
void jacobianParam(FIELD_ARGUMENTS(double **)) {}

void configure(void *function, double low, double high, double period_weight, int full_newton) {
    field = function;
    gIData->rap.rl0 = low;
    gIData->rap.rl1 = high;
    gIData->thl[0] = period_weight;
    gIData->verbosity = 0;
    if (full_newton) gIData->iap.nwtn = gIData->iap.itnw;
}

/* AUTO answers a singular matrix with exit(0), which here takes the place of exit. */
void leave_auto(int status) {
    if (computing) longjmp(escape, 1);
    abort();
}

int compute_or_fail(void) {
    computing = 1;
    if (setjmp(escape)) {
        computing = 0;
        if (fp9) fclose(fp9);
        gIData = NULL; /* It is half built, and cannot be freed. */
        return 0;
    }
    Compute();
    computing = 0;
    return 1;
}
"""
# AUTO includes Python's and NumPy's headers, and uses one name from them.
_FILES = {
    "adapter.c": _ADAPTER,
    "Python.h": "#include <assert.h>\n#include <stdlib.h>\n#define PyMem_Malloc malloc\n",
    "numpy/arrayobject.h": "",
}


def cache_folder() -> Path:
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(chosen).expanduser().absolute()
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "bifurcate"
    shared = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (shared if shared.is_absolute() else Path.home() / ".cache") / "bifurcate"


def header_options() -> list[str]:
    root = package_folder() / "PyCont" / "auto"
    return [f"-I{root / part / 'include'}" for part in ("src", "module")]


def library_path() -> Path:
    """Return where the library is kept. It does not depend on the version of Python."""
    recipe = hashlib.sha256(repr((_FILES, FLAGS, platform.libc_ver())).encode())
    for source in _sources():
        recipe.update(source.read_bytes())
    name = f"auto-{sys.platform}-{platform.machine()}-{recipe.hexdigest()[:16]}.so"
    return cache_folder() / name


def built_library() -> Path:
    """Return the library, after building it if need be. It appears whole, or not at all."""
    library = library_path()
    if library.exists():
        return library
    find_compiler()
    try:
        library.parent.mkdir(parents=True, exist_ok=True)
        with _alone(library.parent):
            if not library.exists():
                _build(library)
    except OSError as error:
        raise BuildError(
            f"AUTO could not be built in {library.parent}: {error.strerror}."
            f" Set {CACHE_VARIABLE} to a folder that can be written to."
        ) from error
    return library


@contextmanager
def _alone(folder: Path) -> Iterator[None]:
    """Wait for any other build here. The system frees the lock of one that was killed."""
    import fcntl

    with (folder / "build.lock").open("w") as lock:
        # Where the file system has no locks, two builds do the same work, and both succeed.
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
            for abandoned in folder.glob(f"{_UNFINISHED}*"):
                shutil.rmtree(abandoned, ignore_errors=True)
        yield


def _build(library: Path) -> None:
    with tempfile.TemporaryDirectory(prefix=_UNFINISHED, dir=library.parent) as name:
        folder = Path(name)
        for path, text in _FILES.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_text(text)
        options = ["-Dexit=leave_auto", f"-I{folder}", *header_options()]
        compile_library(folder, [folder / "adapter.c", *_sources()], options).replace(library)


def _sources() -> list[Path]:
    root = package_folder() / "PyCont" / "auto"
    return [
        *(root / "src" / f"{part}.c" for part in _PARTS.split()),
        *sorted((root / "src" / "libf2c").glob("*.c")),
        *(root / "module" / name for name in ("automod.c", "interface.c")),
    ]
