"""A digest of what a function computes, which is the same in every process.

A pickle will not do: it holds an imported function's name without its code, and it changes with
line numbers, with the order of sets and with the history of the process.
"""

import copyreg
import dis
import hashlib
import logging
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

from bifurcate.errors import InputError
from bifurcate.model.model import Model, fields_of

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def fingerprint(function: object) -> str:
    """Digest its code and all that it refers to. Installed libraries are not followed inwards."""
    walk = _Walk()
    try:
        digest = walk.digest(function)
    except RecursionError:
        raise InputError(
            "the function refers to data that is nested too deeply to tell whether it has changed."
            " Make that data inside the function."
        ) from None
    if walk.opaque:
        logging.getLogger("bifurcate").warning(
            "The function refers to an object of type %s. A sweep that resumes cannot tell"
            " whether that has changed.",
            ", ".join(sorted(walk.opaque)),
        )
    return digest.hex()[:32]


class _Walk:
    def __init__(self) -> None:
        self.opaque: set[str] = set()
        # Each object is held, so that no other takes its id.
        self._seen: dict[int, tuple[object, bytes]] = {}
        self._depth = 0

    def digest(self, value: Any) -> bytes:
        kind = type(value)
        if kind in (bytes, bytearray):
            return _hash(kind.__name__, bytes(value))
        if value is None or kind in (bool, int, float, complex, str):
            return _hash(kind.__name__, ascii(hex(value) if kind is int else value).encode())
        if id(value) not in self._seen:
            self._depth += 1
            self._seen[id(value)] = value, _hash(f"cycle to depth {self._depth}")
            parts = [self.digest(part) for part in self._parts(value)]
            if isinstance(value, set | frozenset):
                parts.sort()
            self._seen[id(value)] = value, _hash(kind.__name__, *parts)
            self._depth -= 1
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple) or isinstance(value, set | frozenset):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return [part for item in value.items() for part in item]
        match value:
            case FunctionType():
                return _function_parts(value)
            case CodeType():
                return [
                    *(value.co_code, value.co_consts, value.co_names, value.co_varnames),
                    *(value.co_argcount, value.co_kwonlyargcount, value.co_exceptiontable),
                ]
            case CellType():
                with suppress(ValueError):  # It is not yet assigned.
                    return [value.cell_contents]
                return []
            case MethodType():
                return [value.__func__, value.__self__]
            case property():
                return [value.fget, value.fset]
            case cached_property():
                return [value.func]
            case ModuleType():
                return [value.__name__, *([] if _is_library(value.__name__) else _members(value))]
            case type() if _is_library(value.__module__):
                return [value.__module__, value.__qualname__]
            case type():
                return [value.__qualname__, value.__bases__, *_members(value)]
            case Model():
                return [fields_of(value)]
        # Such as staticmethod, functools.cache and numba.njit, whose own state is only a cache.
        if _is_library(type(value).__module__) and "__wrapped__" in dir(value):
            return [value.__wrapped__]
        return self._reduced(value)

    def _reduced(self, value: Any) -> list[Any]:
        """Return what pickle would store."""
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            self.opaque.add(type(value).__qualname__)
            return []
        if isinstance(reduced, str):
            return [getattr(value, "__module__", None), reduced]
        parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
        if len(parts) > 2 and type(parts[2]) is dict:
            parts[2] = {
                name: item
                for name, item in parts[2].items()
                if not isinstance(getattr(type(value), str(name), None), cached_property)
            } or None
        return parts


def _function_parts(function: FunctionType) -> list[Any]:
    parts: list[Any] = [function.__code__, function.__defaults__, function.__kwdefaults__]
    parts += function.__closure__ or ()
    space = function.__globals__
    # Not its __module__, which a decorator copies from the function that it wraps.
    if _is_library(space.get("__name__", "__main__")):
        return [function.__module__, function.__qualname__, *parts]
    parts.append(vars(function))
    for code in _nested(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in space:
                parts += [step.argval, space[step.argval]]
            elif step.opname == "IMPORT_NAME":
                level, names = (before.argval for before in steps[index - 2 : index])
                parts += _imported("." * level + step.argval, names, space.get("__package__"))
    return parts


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported(name: str, members: tuple[str, ...] | None, package: str | None) -> list[ModuleType]:
    """Return the user's module that an import within a function would load."""
    # An import that fails here fails in the function too, and is reported with its items.
    with suppress(Exception):
        name = resolve_name(name, package)
        if not _is_library(name.partition(".")[0]):
            __import__(name, fromlist=members or ())
            return [import_module(name)]
    return []


def _members(owner: object) -> list[tuple[str, object]]:
    """Return what a module or class defines, without the interpreter's bookkeeping."""
    return [
        (name, item)
        for name, item in sorted(vars(owner).items())
        if name != "_abc_impl" and (not name.startswith("__") or isinstance(item, FunctionType))
    ]


def _is_library(module: str) -> bool:
    if module.partition(".")[0] in ("bifurcate", *sys.builtin_module_names):
        return True
    if module == "__main__":
        return False
    if module in sys.modules:
        file = getattr(sys.modules[module], "__file__", None)
    else:
        file = getattr(None if "." in module else find_spec(module), "origin", None)
    if file is None:
        return False
    standard = Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    return (
        standard
        or file == "frozen"
        or not file.endswith(".py")
        or not _LIBRARY_FOLDERS.isdisjoint(Path(file).parts)
    )


def _hash(title: str, *parts: bytes) -> bytes:
    digest = hashlib.sha256(title.encode() + b"\0")
    for part in parts:
        digest.update(part)
    return digest.digest()
