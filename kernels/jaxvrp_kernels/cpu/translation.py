"""Writes what a small JAX function traces to as Python on single numbers, for Numba.

A value is a NumPy array: of numbers where it is known now, and otherwise of variables' names.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from jax.extend.core import Literal

MOST_LINES = 2000
INFIX = {"add": "+", "add_any": "+", "sub": "-", "mul": "*", "and": "&", "or": "|", "xor": "^"}
INFIX |= {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!=", "div": "/"}
INFIX |= {"shift_left": "<<", "shift_right_arithmetic": ">>", "pow": "**"}
SAME_IN_NUMPY = [
    "abs",
    "ceil",
    "cos",
    "exp",
    "expm1",
    "floor",
    "log",
    "log1p",
    "sign",
    "sin",
    "sqrt",
    "square",
    "tanh",
]
FORMULAS = (
    {name: f"{{0}} {sign} {{1}}" for name, sign in INFIX.items()}
    | {name: f"np.{name}({{0}})" for name in SAME_IN_NUMPY}
    | dict.fromkeys(("convert_element_type", "copy", "copy_p", "stop_gradient"), "{0}")
    | {
        "neg": "-{0}",
        "not": "~{0}",
        "max": "max({0}, {1})",
        "min": "min({0}, {1})",
        "rem": "np.fmod({0}, {1})",
        "round": "np.rint({0})",
        "clamp": "min(max({1}, {0}), {2})",
        "is_finite": "np.isfinite({0})",
        "logistic": "1 / (1 + np.exp(-{0}))",
        "integer_pow": "{0} ** {y}",
        "select_n": "{2} if {0} else {1}",
    }
)
REDUCTIONS = {"sum": "add", "prod": "mul", "max": "max", "min": "min", "and": "and", "or": "or"}


class UntranslatableError(Exception):
    """Names what the function does that has no translation."""


def is_known(value: Any) -> bool:
    return value.dtype != object


def rearranged(name: str, values: Sequence[Any], params: dict[str, Any], shape: Any) -> Any:
    """Do what only moves entries about; return None for anything else."""
    if name in ("squeeze", "expand_dims") or (name == "reshape" and not params["dimensions"]):
        return values[0].reshape(shape)
    if name == "broadcast_in_dim":
        sizes = dict(zip(params["broadcast_dimensions"], values[0].shape, strict=True))
        return np.broadcast_to(
            values[0].reshape([sizes.get(a, 1) for a in range(len(shape))]), shape
        )
    if name == "slice":
        steps = params["strides"] or [1] * len(shape)
        return values[0][tuple(map(slice, params["start_indices"], params["limit_indices"], steps))]
    if name in ("concatenate", "stack"):
        return getattr(np, name)(values, params.get("dimension", params.get("axis")))
    return values[0].transpose(params["permutation"]) if name == "transpose" else None


class Translation:
    """Lines read table k, of a type T, as `T_at(tables[k])`."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.tables: list[Any] = []

    def line(self, formula: str, dtype: Any) -> str:
        if len(self.lines) >= MOST_LINES:
            raise UntranslatableError("too much arithmetic for each leg")
        self.lines.append(f"v{len(self.lines)} = np.{np.dtype(dtype).name}({formula})")
        return f"v{len(self.lines) - 1}"

    def word(self, entry: Any) -> str:
        return entry if isinstance(entry, str) else f"({np.asarray(entry).item()!r})"

    def each(self, formula: str, dtype: Any, *values: Any, **params: Any) -> Any:
        entries = np.broadcast(*values)
        names = [
            self.line(formula.format(*map(self.word, row), **params), dtype)
            for row in zip(*entries.iters, strict=True)
        ]
        return np.array(names, object).reshape(entries.shape)

    def sliced(self, source: Any, starts: Sequence[Any], sizes: Sequence[int], dtype: Any) -> Any:
        """Cut a block out. Its start is moved to where it fits, as JAX does."""
        strides = [math.prod(source.shape[axis + 1 :]) for axis in range(source.ndim)]
        terms = (
            f"{stride} * min(max(np.int64({self.word(start)}), 0), {length - size})"
            for start, stride, length, size in zip(
                starts, strides, source.shape, sizes, strict=True
            )
        )
        first = self.line(" + ".join(terms), np.int64)
        if is_known(source):
            self.tables.append(np.ascontiguousarray(source))
            table = f"{source.dtype.name}_at(tables[{len(self.tables) - 1}])"
        else:
            table = f"({', '.join(f'np.{dtype.name}({self.word(e)})' for e in source.flat)},)"
        offsets = np.tensordot(strides, np.indices(sizes), 1)
        return self.each(f"{table}[{first} + {{0}}]", dtype, offsets)

    def operation(self, name: str, values: list[Any], params: dict[str, Any], like: Any) -> Any:
        first, index = values[0], values[-1]
        if name in FORMULAS and len(values) <= 3:
            return self.each(FORMULAS[name], like.dtype, *values, y=params.get("y"))
        if name.startswith("reduce_") and (joins := REDUCTIONS.get(name[7:])) and first.size:
            parts = np.moveaxis(first, params["axes"], range(len(params["axes"])))
            parts = parts.reshape(-1, *like.shape)
            return np.asarray(
                reduce(
                    lambda *two: self.each(FORMULAS[joins], like.dtype, *map(as_value, two)), parts
                ),
                object,
            )
        if name == "dynamic_slice":
            return self.sliced(first, [v.item() for v in values[1:]], like.shape, like.dtype)
        if name == "gather" and index.ndim == 1:
            given = dict(zip(params["dimension_numbers"].start_index_map, index, strict=True))
            starts = [given.get(axis, 0) for axis in range(first.ndim)]
            return self.sliced(first, starts, params["slice_sizes"], like.dtype).reshape(like.shape)
        if name in ("scatter", "scatter-add") and first.ndim == values[1].size == index.size == 1:
            formula = "{0} + " * (name != "scatter") + "{2} if {1} == {3} else {0}"
            return self.each(formula, like.dtype, *values, np.arange(len(first)))
        raise UntranslatableError(f"the operation {name}")

    def equation(self, equation: Any, values: list[Any]) -> list[Any]:
        primitive, params, like = equation.primitive, equation.params, equation.outvars[0].aval
        if primitive.name in ("jit", "pjit", "closed_call", "custom_jvp_call", "custom_vjp_call"):
            return self.function(params.get("jaxpr") or params["call_jaxpr"], values)
        if (moved := rearranged(primitive.name, values, params, like.shape)) is not None:
            return [moved]
        if primitive.name == "unstack":
            return list(map(as_value, np.moveaxis(values[0], params["axis"], 0)))
        if all(map(is_known, values)):
            found = primitive.bind(*values, **params)
            return list(map(np.asarray, found if primitive.multiple_results else [found]))
        return [self.operation(primitive.name, values, params, like)]

    def function(self, closed: Any, arguments: Sequence[Any]) -> list[Any]:
        """Add the lines of a traced function, and return its results."""
        traced = closed.jaxpr
        given = [*map(np.asarray, closed.consts), *arguments]
        known = dict(zip([*traced.constvars, *traced.invars], given, strict=True))

        def value(of: Any) -> Any:
            kind = of.aval.dtype
            return np.asarray(of.val, kind) if isinstance(of, Literal) else known[of]

        for equation in traced.eqns:
            results = self.equation(equation, list(map(value, equation.invars)))
            known.update(zip(equation.outvars, results, strict=True))
        return list(map(value, traced.outvars))


def as_value(entry: Any) -> Any:
    return np.asarray(entry, object if isinstance(entry, str) else None)
