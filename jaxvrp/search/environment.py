"""The software and hardware that a result records."""

from __future__ import annotations

import platform
from importlib import metadata
from typing import Any


def versions() -> dict[str, str]:
    names = ("jaxvrp", "jax", "jaxlib", "numba", "numpy", "moocore")
    return {"python": platform.python_version()} | {name: metadata.version(name) for name in names}


def environment(devices: tuple[Any, ...], threads: int) -> dict[str, Any]:
    device = {"device": devices[0].device_kind, "devices": len(devices), "threads": threads}
    return {"versions": versions(), **device}
