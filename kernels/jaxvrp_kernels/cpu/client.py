"""A second client of XLA on the CPU."""

from __future__ import annotations

from functools import cache
from typing import Any


@cache
def synchronous_cpu() -> Any:
    """Return a CPU device of our own that runs a program in the calling thread, or else None.

    JAX's hands each program to another thread and runs one at a time, which holds up groups of
    seeds. Its setting for that would change the whole process.
    """
    try:
        from jaxlib.xla_client import make_cpu_client

        client: Any = make_cpu_client(asynchronous=False, num_devices=1)
    except (ImportError, TypeError):  # JAX does not promise this function
        return None
    return client.local_devices()[0]
