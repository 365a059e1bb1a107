"""How host code is compiled: serial, free of the GIL, allocating nothing, cached on disk."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
from numba.core import event

from jaxvrp.support.compilation import COMPILATIONS
from jaxvrp.support.source_hash import SOURCE_HASH
from jaxvrp_kernels.cpu.caching import keep_on_disk
from jaxvrp_kernels.cpu.compiled import int64, unsigned
from jaxvrp_kernels.cpu.linking import CALLEE_COMPILER, ENTRY_COMPILER
from jaxvrp_kernels.cpu.references import by_reference

__all__ = ["by_reference", "int64", "unsigned"]

F = TypeVar("F", bound=Callable[..., Any])


# Without the runtime, passing a tuple of arrays does not touch a reference count for each.
OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
jit: Any = partial(numba.jit, **OPTIONS)
callee: Any = partial(jit, no_cpython_wrapper=True, pipeline_class=CALLEE_COMPILER)


def entry(function: F) -> F:
    """Compile a function that Python calls."""
    dispatcher = jit(pipeline_class=ENTRY_COMPILER)(function)
    keep_on_disk(dispatcher, function, SOURCE_HASH)
    compile_or_load = dispatcher.compile

    def off_the_clock(signature: Any) -> Any:
        with COMPILATIONS.one():
            COMPILATIONS.wait_for_helper(function.__name__)
            return compile_or_load(signature)

    dispatcher.compile = off_the_clock
    return dispatcher


def step(function: F) -> F:
    """Compile a function that only compiled code calls."""
    return callee(forceinline=False)(function)  # or it would inherit its first caller's


def inlined(function: F) -> F:
    """Compile a small step into each of its callers."""
    return callee(forceinline=True)(function)


class Announcer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        COMPILATIONS.announce()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", Announcer())
