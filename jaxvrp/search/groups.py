"""Groups of seeds on threads of their own, so that one varies while another's kernels run."""

from __future__ import annotations

import queue
import threading
from collections.abc import Generator, Iterator, Sequence
from typing import Generic, TypeVar

T = TypeVar("T")
LEAD = 4  # generations by which a group may run ahead of the slowest
POLL_SECONDS = 0.1


def partition(seeds: Sequence[int], groups: int) -> list[tuple[int, ...]]:
    groups = min(groups, len(seeds))
    cuts = [index * len(seeds) // groups for index in range(groups + 1)]
    return [tuple(seeds[cuts[index] : cuts[index + 1]]) for index in range(groups)]


class Producer(Generic[T]):
    """Runs an iterator a little ahead of its reader."""

    def __init__(self, items: Iterator[T], halt: threading.Event) -> None:
        self.items, self.halt, self.reader = items, halt, threading.current_thread()
        self.ready: queue.Queue[T | BaseException | None] = queue.Queue(LEAD)
        self.thread = threading.Thread(target=self.produce, name="jaxvrp-group")
        self.done = False
        self.thread.start()

    def produce(self) -> None:
        try:
            for item in self.items:
                if not self.offer(item):
                    return
            self.offer(None)
        except BaseException as error:
            self.offer(error)

    def offer(self, item: T | BaseException | None) -> bool:
        while not self.halt.is_set() and self.reader.is_alive():
            try:
                self.ready.put(item, timeout=POLL_SECONDS)
                return True
            except queue.Full:
                continue
        return False

    def take(self) -> T | None:
        item = None if self.done else self.ready.get()
        if isinstance(item, BaseException):
            raise item
        self.done = item is None
        return item


def in_step(groups: list[Iterator[T]]) -> Generator[list[T], None, None]:
    """Yield the next item of every group; one that has ended repeats its last."""
    if len(groups) == 1:
        yield from ([item] for item in groups[0])
        return
    halt = threading.Event()
    producers = [Producer(group, halt) for group in groups]
    latest: dict[int, T] = {}
    try:
        while fresh := {i: item for i, p in enumerate(producers) if (item := p.take()) is not None}:
            latest |= fresh
            yield list(latest.values())
    finally:
        halt.set()
        for producer in producers:
            producer.thread.join()
