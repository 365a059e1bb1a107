"""A hash of the source, which names cached code. It is known without loading JAX."""

from __future__ import annotations

import hashlib
import sys
from importlib.util import find_spec
from pathlib import Path

import numba


def source_hash() -> str:
    """Compiled code takes in constants from anywhere, so all source counts."""
    kernels = Path(getattr(find_spec("jaxvrp_kernels"), "origin", "")).parent
    paths = (
        path for top in (Path(__file__).parents[1], kernels) for path in sorted(top.rglob("*.py"))
    )
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:10]


SOURCE_HASH = source_hash()


def cache_marker(name: str) -> Path | None:
    """Return a file's path that goes when the cache goes or is outdated, if there is a cache."""
    try:
        folder = numba.jit(cache=True)(lambda: None).stats.cache_path
    except RuntimeError:  # no folder can be written to
        return None
    return (
        Path(folder)
        / f"{name}-{SOURCE_HASH}-{numba.__version__}-{sys.implementation.cache_tag}.done"
    )
