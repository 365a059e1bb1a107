"""Which devices run the kernels, and how much memory one call may take."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import jax
import numpy as np

from jaxvrp.model.instance import Instance
from jaxvrp.model.roads import roads_of
from jaxvrp.support import limits
from jaxvrp.support.errors import InputError
from jaxvrp_kernels import Problem

CPU_BUDGET = 64 << 20  # bytes a call; there is one call per thread at a time
DEVICE_SHARE = 8  # an accelerator's call takes this fraction of its memory


def start_jax() -> None:
    try:
        jax.local_devices()
    except (RuntimeError, AssertionError) as error:  # the latter if no named platform is installed
        platforms = jax.config.values["jax_platforms"]
        named = f" with JAX_PLATFORMS={platforms}" if platforms else ""
        cause = " ".join(str(error).split())[:300] or "no such device is installed"
        raise InputError(
            f"JAX could not start{named}: {cause}; run jaxvrp doctor, or use the CPU with "
            "--device cpu (in Python, set JAX_PLATFORMS=cpu before importing JAX)"
        ) from None


def default_device(device: str | None) -> AbstractContextManager[Any]:
    """Keep stray JAX work, such as an optax schedule's, off devices that were not named."""
    return nullcontext() if device is None else jax.default_device(find_devices(device)[0])


def find_devices(device: str | None) -> tuple[Any, ...]:
    """Return the devices named by `gpu`, `cpu`, `gpu:1` or `gpu:0,2`; by default all of JAX's."""
    start_jax()
    if device in (None, "auto"):
        return tuple(jax.local_devices())
    platform, _, numbers = str(device).lower().partition(":")
    try:
        found = jax.local_devices(backend=platform)
    except RuntimeError:
        raise InputError(
            f'JAX has no "{platform}" device here, only {jax.default_backend()}; '
            "run jaxvrp doctor to see why"
        ) from None
    valid = [str(number) for number in range(len(found))]
    chosen = numbers.split(",") if numbers else valid
    if not set(chosen) <= set(valid):
        raise InputError(f'there is no device "{device}"; {platform} has {", ".join(valid)}')
    return tuple(found[int(number)] for number in dict.fromkeys(chosen))


def memory_budget(device: Any) -> int:
    if megabytes := os.environ.get("JAXVRP_MEMORY_MB"):
        return int(limits.positive("JAXVRP_MEMORY_MB", megabytes) * 2**20)
    total = (device.memory_stats() or {}).get("bytes_limit")
    return total // DEVICE_SHARE if total else CPU_BUDGET


def host_problem(instance: Instance, nodes: int | None = None) -> Problem:
    """Return the kernels' view of an instance in NumPy arrays, padded to `nodes`."""
    extra = (nodes or instance.customers + 1) - instance.customers - 1

    def padded(array: Any) -> Any:
        return np.pad(array, (0, extra)) if extra else array

    roads = roads_of(instance)
    same = roads.travel_time is instance.distance
    scalars: Any = map(np.float64, (instance.capacity, roads.max_duration))
    return Problem(
        padded(instance.distance),
        None if same else padded(roads.travel_time),
        *map(padded, (instance.demand, instance.ready, instance.due, instance.service)),
        *scalars,
        customers=np.int32(instance.customers),  # type: ignore[arg-type,misc]
        soft=instance.time_windows == "soft",
    )


def to_problem(instance: Instance) -> Problem:
    """Put an instance on JAX's default device for `jaxvrp_kernels`.

    The arrays are float64 only where JAX's x64 mode is on.
    """
    return jax.device_put(host_problem(instance))
