"""How the first checkpoints recognised a function. It misses many edits, and serves only them."""

from __future__ import annotations

import functools
import hashlib
import inspect
from types import CodeType
from typing import Any

import numpy as np

DEPTH = 4  # of helpers and constants that are followed


def normal_form(value: Any, depth: int) -> Any:
    """Reduce a value to what its behaviour depends on, without addresses or line numbers."""
    if isinstance(value, bool | int | float | str | bytes | None):
        return value
    if hasattr(value, "__array__") and not isinstance(value, type):
        return hashlib.sha256(np.asarray(value).tobytes()).hexdigest()
    if depth == 0:
        return None
    if isinstance(value, tuple):
        return [normal_form(item, depth) for item in value]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, normal_form(value.co_consts, depth)]
    if isinstance(value, functools.partial):
        return normal_form((value.func, value.args, *sorted(value.keywords.items())), depth - 1)
    if inspect.isfunction(value := inspect.unwrap(value)):
        scope = inspect.getclosurevars(value)
        used = sorted({**scope.globals, **scope.nonlocals}.items())
        ours = [
            pair
            for pair in used
            if getattr(pair[1], "__module__", value.__module__) == value.__module__
        ]
        return normal_form((value.__code__, value.__defaults__, *ours), depth - 1)
    return type(value).__qualname__


def code_digest(function: Any) -> str:
    return hashlib.sha256(repr(normal_form(function, DEPTH)).encode()).hexdigest()[:12]
