"""Keeps compiling off the search's clock, and tells whoever wants to know that it happens."""

from __future__ import annotations

import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Compilations:
    """Wall-clock time during which at least one thread was compiling."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.running: set[object] = set()
        self.total = self.since = 0.0
        self.announce: Callable[[], None] = lambda: None
        self.helpers: dict[str, subprocess.Popen[bytes]] = {}  # by the function that each caches

    @contextmanager
    def one(self) -> Iterator[None]:
        """Wherever Ctrl-C strikes in here, the clock goes on afterwards."""
        token = object()
        try:
            with self.lock:
                if not self.running:
                    self.since = time.perf_counter()
                self.running.add(token)
            yield
        finally:
            with self.lock:
                last = self.running == {token}
                self.running.discard(token)
                self.total += (time.perf_counter() - self.since) * last

    def wait_for_helper(self, name: str) -> None:
        """Let another process finish the function of this name, rather than compile it twice."""
        if name in self.helpers:
            self.helpers[name].wait()

    def clock(self) -> float:
        """Return seconds on a clock that stands still while anything compiles."""
        with self.lock:
            return (self.since if self.running else time.perf_counter()) - self.total


COMPILATIONS = Compilations()
