"""How host code is compiled: serial, free of the GIL, allocating nothing, cached on disk."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from jaxvrp.support.compilation import COMPILATIONS
from jaxvrp_kernels.cpu import vectors
from jaxvrp_kernels.cpu.caching import cache_for
from jaxvrp_kernels.cpu.linking import CALLEE_COMPILER

F = TypeVar("F", bound=Callable[..., Any])


def compiled_sources() -> bytes:
    """Return the files with compiled code, and the folders whose constants it takes in."""
    sources = {path: path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))}
    return b"".join(
        source
        for path, source in sources.items()
        if path.parent.name in ("support", "model") or b"support.compiled" in source
    )


EDITION = hashlib.sha256(compiled_sources() + Path(vectors.__file__).read_bytes()).hexdigest()[:10]

# Without the runtime, passing a tuple of arrays does not touch a reference count for each.
jit: Any = partial(numba.jit, nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)
callee: Any = partial(jit, no_cpython_wrapper=True, pipeline_class=CALLEE_COMPILER)

# In compiled code `int` keeps a narrow type, and each type of argument compiles a callee anew.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
# An index that cannot be negative needs no test for counting from the end.
unsigned: Callable[[Any], int] = np.uint64  # type: ignore[assignment]


def entry(function: F) -> F:
    """Compile a function that Python calls."""
    dispatcher = jit()(function)
    dispatcher._cache = cache_for(function, EDITION)
    compile_or_load = dispatcher.compile

    def off_the_clock(signature: Any) -> Any:
        with COMPILATIONS.one():
            return compile_or_load(signature)

    dispatcher.compile = off_the_clock
    return dispatcher


def step(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return callee()(function)


def inlined(function: F) -> F:
    """Compile a small step into each of its callers."""
    return callee(forceinline=True)(function)


def cache_marker(name: str) -> Path | None:
    """Return a file's path that goes when the cache goes or is outdated, if there is a cache."""
    folder = entry(lambda: None).stats.cache_path  # type: ignore[attr-defined]
    edition = f"{EDITION}-{numba.__version__}-{sys.implementation.cache_tag}"
    return Path(folder) / f"{name}-{edition}.done" if folder else None


class Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        COMPILATIONS.announce()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", Announcer())
