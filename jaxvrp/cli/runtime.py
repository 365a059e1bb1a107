"""Process-wide settings, which the command line may make and the library may not."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jaxvrp.cli import output
from jaxvrp.support.compilation import COMPILATIONS

YOUNG_OBJECTS = 100_000  # between collections


def spare_the_collector() -> None:
    """Importing and compiling make millions of objects that live on, and need no tracing."""
    gc.set_threshold(YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def prepare(quiet: bool = False, threads: int | None = None) -> None:
    """Call this before anything imports JAX, which reads the environment once."""
    output.report_notes(quiet)
    said = threading.Event()

    def announce() -> None:
        if not quiet and not said.is_set():
            said.set()
            output.say("compiling the search for this machine; later starts reuse it")

    COMPILATIONS.announce = announce
    if "jax" in sys.modules:
        return
    spare_the_collector()
    if threads and threads > 0:
        os.environ.setdefault("PJRT_NPROC", str(threads))
    from jaxvrp.formats.benchmarks import cache_folder

    with suppress(OSError):
        folder = Path(os.environ.get("JAX_COMPILATION_CACHE_DIR") or cache_folder() / "kernels")
        if "JAX_COMPILATION_CACHE_DIR" not in os.environ and not folder.exists():
            folder.mkdir(parents=True)
        if os.access(folder, os.W_OK):
            os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(folder))
            os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


@contextmanager
def gentle_interrupt() -> Iterator[threading.Event]:
    """Let a first Ctrl-C or SIGTERM set an event; a second one acts as usual."""
    asked = threading.Event()
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def ask(*_: object) -> None:
        asked.set()
        restore()
        os.write(2, b"\nstopping after this generation; press Ctrl-C again to give up the result\n")

    for number in before:
        signal.signal(number, ask)
    try:
        yield asked
    finally:
        restore()
