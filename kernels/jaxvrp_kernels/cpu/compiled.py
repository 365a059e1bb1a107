"""How the loops are compiled, and what the rules' few operations mean in them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic, overload, register_jitable

from jaxvrp_kernels import scalar
from jaxvrp_kernels.cpu import blocks, vectors
from jaxvrp_kernels.cpu.caching import keep_on_disk
from jaxvrp_kernels.cpu.linking import CALLEE_COMPILER

F = TypeVar("F", bound=Callable[..., Any])
Loop = Callable[[Any], int]

SOURCES = sorted(Path(__file__).parents[1].rglob("*.py"))
SOURCE_HASH = hashlib.sha256(b"".join(path.read_bytes() for path in SOURCES)).hexdigest()[:10]
INLINED: dict[str, Any] = {
    "pipeline_class": CALLEE_COMPILER,
    "forceinline": True,
    "_nrt": False,
    "error_model": "numpy",
}

# In compiled code `int` keeps a narrow type.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
# An index that cannot be negative needs no test for counting from the end.
unsigned: Callable[[Any], int] = np.uint64  # type: ignore[assignment]


def inlined(function: F) -> F:
    return numba.jit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **INLINED)(function)


def allocating(function: F) -> F:
    """Inlined too, so that LLVM knows that new arrays overlap no others."""
    options = INLINED | {"_nrt": True}
    return numba.jit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)(function)


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function that C can call, or load it from the disk."""
    options = {"error_model": "numpy"}
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    keep_on_disk(compiled, function, SOURCE_HASH)
    compiled.compile()
    return compiled


def register_rules() -> None:
    """Let compiled code call the rules that have been defined since the last time."""
    while scalar.RULES:
        register_jitable(no_cfunc_wrapper=True, **INLINED)(scalar.RULES.pop())


register_rules()


@intrinsic
def select(typing: Any, condition: Any, chosen: Any, other: Any) -> Any:
    kind = typing.unify_pairs(chosen, other)
    return kind(types.boolean, kind, kind), lambda _, builder, __, values: builder.select(*values)


@overload(scalar.where, inline="always")
def where(condition: Any, chosen: Any, other: Any) -> Any:
    def chosen_or_other(condition: Any, chosen: Any, other: Any) -> Any:
        return select(condition, chosen, other)

    def lane_by_lane(condition: Any, chosen: Any, other: Any) -> Any:
        return vectors.choose(condition, chosen, other)

    return lane_by_lane if isinstance(condition, vectors.Vector) else chosen_or_other


@overload(scalar.word, inline="always")
def word(value: Any) -> Any:
    def low_bits(value: Any) -> Any:
        return np.uint32(value)

    return low_bits


@overload(scalar.entry, jit_options=INLINED)
def entry(table: Any, index: Any) -> Any:
    def in_float64(table: Any, index: Any) -> Any:
        return np.float64(table[unsigned(index)])

    def gathered(table: Any, index: Any) -> Any:
        return blocks.gather(table, index)

    return gathered if index == blocks.INDICES else in_float64


@overload(scalar.cell, jit_options=INLINED)
def cell(table: Any, row: Any, column: Any) -> Any:
    def in_float64(table: Any, row: Any, column: Any) -> Any:
        return np.float64(table[unsigned(scalar.ROW * row + column)])

    def gathered(table: Any, row: Any, column: Any) -> Any:
        return blocks.gather_rows(table, row)[column]

    return gathered if row == blocks.INDICES else in_float64


@inlined
def index_at(indices: Any, position: int, highest: int) -> int:
    """Read an index so that it cannot lead outside a table."""
    return int64(min(np.uint32(indices[unsigned(position)]), np.uint32(highest)))
