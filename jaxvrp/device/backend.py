"""Calls kernels in float64, in chunks of bounded size, sharded over the devices."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from functools import lru_cache
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxvrp.device.placement import host_problem, memory_budget
from jaxvrp.model.instance import Instance
from jaxvrp.support.arrays import AnyArray, pad_to, power_of_two
from jaxvrp.support.compilation import COMPILATIONS
from jaxvrp.support.workers import Workers
from jaxvrp_kernels import Problem

Kernel = Callable[..., Any]
CPU_OPTIONS: dict[str, Any] = {"xla_cpu_prefer_vector_width": 512}
CPU_CACHE_ROWS = 4104  # a scan over more plans than this falls out of a core's cache
COMPILING = threading.Lock()
LAUNCHING = threading.Lock()  # devices that exchange data must all see one order of launches
PLACED: weakref.WeakKeyDictionary[Instance, dict[Any, Problem]] = weakref.WeakKeyDictionary()


@lru_cache(maxsize=512)
def compiled_slot(key: Hashable) -> list[Any]:
    """Return the place for one kernel's executable at one set of shapes."""
    return []


def bucket(size: int) -> int:
    """Round up to 1, 2, 3, 4, 6, 8, 12, ..."""
    upper = power_of_two(size)
    return upper * 3 // 4 if size <= upper * 3 // 4 else upper


class Backend:
    def __init__(self, devices: tuple[Any, ...], workers: Workers) -> None:
        self.devices, self.workers = devices, workers
        self.on_cpu = self.devices[0].platform == "cpu"
        self.budget = memory_budget(self.devices[0])
        mesh = Mesh(np.array(self.devices), ("rows",))
        self.everywhere = NamedSharding(mesh, PartitionSpec())
        self.by_rows = NamedSharding(mesh, PartitionSpec("rows"))

    def put(self, tree: Any) -> Any:
        """Copy arrays to every device."""
        with jax.enable_x64(True):
            return jax.device_put(tree, self.everywhere)

    def send(self, rows: AnyArray) -> Any:
        """Shard integer rows that several programs will read; a CPU reads them where they are."""
        return rows if self.on_cpu else jax.device_put(rows, self.by_rows)

    def problem(self, instance: Instance) -> Problem:
        """Return an instance's arrays, which go to the devices once."""
        copies = PLACED.setdefault(instance, {})
        if self.devices not in copies:
            copies[self.devices] = self.put(host_problem(instance))
        return copies[self.devices]

    def call(self, kernel: Kernel, shared: Any, rows: Any = None, /, **static: Hashable) -> Any:
        """Start `kernel(shared, rows, **static)` with the first axis of `rows` sharded.

        Without `rows`, call `kernel(shared, **static)` and leave its result on every device.
        """
        arguments = (shared,) if rows is None else (shared, rows)
        leaves, structure = jax.tree.flatten(arguments)
        shapes = tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        slot = compiled_slot((kernel, self.devices, structure, shapes, *static.items()))
        with jax.enable_x64(True):
            if not slot:
                with COMPILATIONS.one(), COMPILING:
                    slot[:] = slot or [self.compile(kernel, arguments, static)]
            with LAUNCHING if len(self.devices) > 1 else nullcontext():
                return slot[0](*arguments)

    def compile(self, kernel: Kernel, arguments: tuple[Any, ...], static: dict[str, Any]) -> Any:
        inputs = (self.everywhere, self.by_rows)[: len(arguments)]

        def bound(*arrays: Any) -> Any:
            return kernel(*arrays, **static)

        bound.__name__ = kernel.__name__
        lowered = jax.jit(bound, in_shardings=inputs, out_shardings=inputs[-1]).lower(*arguments)
        return lowered.compile(compiler_options=CPU_OPTIONS if self.on_cpu else None)

    def chunk_size(self, count: int, row_bytes: int, cpu_rows: int, least: int) -> int:
        """Choose among a few sizes, each a multiple of the number of devices."""
        most = max(1, self.budget // row_bytes)
        if self.on_cpu:
            most = min(most, cpu_rows)
        each = -(-count // len(self.devices))
        even = -(-each // -(-each // most))
        return min(bucket(max(even, least)), most) * len(self.devices)

    def each_chunk(
        self,
        rows: tuple[AnyArray, ...],
        work: Callable[[slice, tuple[AnyArray, ...]], object],
        row_bytes: int,
        cpu_rows: int = CPU_CACHE_ROWS,
        least: int = 1,
    ) -> None:
        """Call `work(span, chunk)` on zero-padded chunks of arrays, on all threads."""
        count = len(rows[0])
        size = self.chunk_size(max(count, 1), row_bytes, cpu_rows, least)

        def run(start: int) -> None:
            span = slice(start, min(start + size, count))
            work(span, tuple(pad_to(array[span], (size, *array.shape[1:])) for array in rows))

        # Two calls in flight hide an accelerator's transfers; more would only take its memory.
        starts = range(0, max(count, 1), size)
        if self.on_cpu:
            self.workers.each(run, starts)
        else:
            self.workers.each(lambda half: [*map(run, half)], [starts[::2], starts[1::2]])

    def map_rows(
        self,
        work: Callable[[slice, tuple[AnyArray, ...]], Any],
        rows: tuple[AnyArray, ...],
        row_bytes: int,
        cpu_rows: int = CPU_CACHE_ROWS,
        least: int = 32,
    ) -> Any:
        """Like `each_chunk`, but fetch the arrays that `work` returns and join them."""
        joined: list[Any] = []
        lock = threading.Lock()

        def collect(span: slice, chunk: tuple[AnyArray, ...]) -> None:
            parts, structure = jax.tree.flatten(work(span, chunk))
            parts = [np.asarray(part) for part in parts]
            with lock:
                if not joined:
                    wholes = [np.empty((len(rows[0]), *p.shape[1:]), p.dtype) for p in parts]
                    joined.extend((structure, wholes))
            for whole, part in zip(joined[1], parts, strict=True):
                whole[span] = part[: span.stop - span.start]

        self.each_chunk(rows, collect, row_bytes, cpu_rows, least)
        return jax.tree.unflatten(*joined)


def tour_bytes(length: int) -> int:
    """Bound the device memory that scoring or splitting one tour takes."""
    return 32 * length + 512
