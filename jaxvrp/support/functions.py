"""Recognising a user's function again, so that stored runs are not mixed with a changed one's."""

from __future__ import annotations

import functools
import hashlib
import logging
import secrets
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from types import (
    CodeType,
    EllipsisType,
    FunctionType,
    MappingProxyType,
    MethodType,
    ModuleType,
    NoneType,
)
from typing import Any

import numpy as np

UNKNOWN = "unknown-"
LIBRARIES = tuple(
    {
        *site.getsitepackages(),
        site.getusersitepackages(),
        *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")),
    }
)
MOST_PARTS = 5_000_000


class OpaqueError(Exception):
    """Part of what a function may depend on cannot be read."""


def is_library(module: str | None) -> bool:
    """Installed code is known by its name and version; a user's own may be edited at any time."""
    package = (module or "").partition(".")[0]
    path = getattr(sys.modules.get(package), "__file__", None) or ""
    built_in = package in sys.stdlib_module_names or package in ("jaxvrp", "jaxvrp_kernels")
    return built_in or (package != "__main__" and path.startswith(LIBRARIES))


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


class Digest:
    """Takes in all that a value's behaviour can depend on, but no address and no line number."""

    def __init__(self) -> None:
        self.hash, self.parts = hashlib.sha256(), 0
        self.seen: dict[int, tuple[int, Any]] = {}  # holds the values, so that no id is reused

    def add(self, *values: Any) -> None:
        for value in values:
            self.parts += 1
            if self.parts > MOST_PARTS:
                raise OpaqueError
            if type(value) in (bool, int, float, complex, str, bytes, NoneType, EllipsisType):
                self.hash.update(f"{value!r},".encode(errors="backslashreplace"))
            elif isinstance(value, tuple | CodeType):  # Python shares equal ones as it pleases
                self.add(type(value).__name__, *self.parts_of(value), "end")
            elif id(value) in self.seen:
                self.add("again", self.seen[id(value)][0])
            else:
                self.seen[id(value)] = (len(self.seen), value)
                self.add(type(value).__name__, *self.parts_of(value), "end")

    def parts_of(self, value: Any) -> Iterable[Any]:
        if type(value) in (tuple, list):
            return value
        if isinstance(value, dict | MappingProxyType) and type(value).__module__ == "builtins":
            return value.items()
        if type(value) in (set, frozenset):
            return sorted(map(digest_of, value))
        if isinstance(value, CodeType):
            counts = (value.co_argcount, value.co_kwonlyargcount, value.co_exceptiontable)
            return (value.co_code, value.co_names, value.co_consts, counts)
        if isinstance(value, ModuleType):
            return (value.__name__, vars(value).get("__version__"))
        if isinstance(value, MethodType):
            return (value.__func__, value.__self__)
        if isinstance(value, property):
            return (value.fget,)
        if (
            hasattr(value, "__array__")
            and not isinstance(value, type)
            and hasattr(value, "dtype")
            and not hasattr(value, "index")
        ):
            array = np.asarray(value)
            content = (
                array.tolist()
                if array.dtype.hasobject
                else hashlib.sha256(array.tobytes()).digest()
            )
            return (str(array.dtype), array.shape, content)
        return self.parts_of_code(value)

    def parts_of_code(self, value: Any) -> Iterable[Any]:
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if (
            isinstance(name, str)
            and is_library(module)
            and getattr(sys.modules.get(module or ""), name, None) is value
        ):
            return (module, name, sys.modules.get((module or "").partition(".")[0]))
        if isinstance(value, FunctionType):
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            own = (value.__code__, value.__defaults__, value.__kwdefaults__, cells, vars(value))
            return own if is_library(module) else (*own, *globals_of(value, cells))
        if isinstance(value, type):
            if is_library(module):
                return (module, name)
            members = [
                (key, member) for key, member in vars(value).items() if is_behaviour(key, member)
            ]
            return (name, value.__bases__, *members)
        if isinstance(value, functools.cached_property):
            return (value.func,)
        if hasattr(value, "__wrapped__") and is_library(type(value).__module__):
            return (value.__wrapped__,)  # as `jax.jit`, `functools.cache` and `staticmethod` wrap
        if isinstance(value, logging.Logger):
            return ()
        reduced = value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return (module, reduced)
        return (
            type(value),
            *(list(part) if isinstance(part, Iterator) else part for part in reduced),
        )


def is_behaviour(name: str, member: Any) -> bool:
    """Leave out the bookkeeping that Python and `dataclass` add to a class."""
    if name.startswith(("__", "_abc_")):
        return isinstance(member, FunctionType) and name not in ("__repr__", "__annotate_func__")
    return type(member).__name__ not in ("member_descriptor", "getset_descriptor", "_tuplegetter")


def globals_of(function: FunctionType, cells: list[Any]) -> Iterator[tuple[str, Any]]:
    """Yield the globals that a function names, and those it may read from a user's own modules."""
    names = sorted(names_in(function.__code__))
    imported = [sys.modules[name] for name in names if name in sys.modules]
    scopes = [function.__globals__]
    for scope in scopes:
        found = [(name, scope[name]) for name in names if name in scope]
        for value in (*cells, *imported, *(value for _, value in found)):
            own = isinstance(value, ModuleType) and not is_library(value.__name__)
            if own and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))
        yield from found


def digest_of(value: Any) -> str:
    digest = Digest()
    digest.add(value)
    return digest.hash.hexdigest()[:16]


def identity(value: Any) -> str:
    """Return a text that two values share only if they behave alike. In doubt, it is new."""
    try:
        return digest_of(value)
    except Exception:  # whatever stops the reading, sameness is not shown
        return unknown_identity()


def unknown_identity() -> str:
    return UNKNOWN + secrets.token_hex(8)


def name_of(function: Any) -> str:
    return getattr(function, "__qualname__", type(function).__qualname__)
