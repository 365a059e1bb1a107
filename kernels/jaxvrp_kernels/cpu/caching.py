"""Numba's cache on disk, made to load quickly and to survive damage."""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys

from jaxvrp_kernels.cpu.linking import IS_TRIED


class DiskCache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if not IS_TRIED:
                return super().load_overload(signature, context)
            # Numba would first import all that it can compile, SciPy too; machine code needs none.
            rtsys.initialize(context)
            with self._guard_against_spurious_io_errors():
                return self._load_overload(signature, context)
        except (EOFError, pickle.UnpicklingError):  # a file was cut short
            self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            warnings.warn(
                f"compiled code could not be kept for later runs ({error.strerror})", stacklevel=1
            )


def cache_for(function: Callable[..., Any], source_hash: str) -> Any:
    """Name the entries after a hash of the source, as Numba misses edits to callees' files."""
    function.__qualname__ = f"{function.__name__}_{source_hash}"
    try:
        return DiskCache(function)
    except RuntimeError:  # no folder can be written to
        return NullCache()


def keep_on_disk(compiled: Any, function: Callable[..., Any], source_hash: str) -> None:
    compiled._cache = cache_for(function, source_hash)
