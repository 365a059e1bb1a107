"""On a first run, a second process compiles the annealing while the first compiles the rest.

Numba compiles one function at a time in a process, so a thread would not do.
"""

from __future__ import annotations

import atexit
import importlib
import os
import subprocess
import sys
from contextlib import suppress
from functools import partial

from jaxvrp.cli.runtime import spare_the_collector
from jaxvrp.support.compilation import COMPILATIONS
from jaxvrp.support.edition import cache_marker
from jaxvrp.support.workers import available_cores

PLAIN, WEIGHTED = "plain-annealing", "weighted-annealing"


def start_helper(threads: int | None, plain: bool, plots: bool) -> None:
    """If the helper fails, the search compiles as it would have without."""
    kind = PLAIN if plain else WEIGHTED
    marker = cache_marker(kind)
    if marker is None or marker.exists() or min(threads or 2, available_cores()) < 2:
        return
    with suppress(OSError):
        COMPILATIONS.helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, kind],
            env=os.environ | {"JAX_PLATFORMS": "cpu"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(COMPILATIONS.helper.kill)
        COMPILATIONS.meanwhile = partial(work_ahead, plots)


def work_ahead(plots: bool) -> None:
    """The helper ends last, so do now what would otherwise come after it."""
    from jaxvrp.algorithms.memetic.lanes import compile_crossover

    compile_crossover()
    if plots:
        importlib.import_module("jaxvrp.analysis.figures")


def main(kind: str) -> None:
    spare_the_collector()
    from jaxvrp.algorithms.memetic.lanes import compile_annealing

    compile_annealing(kind == PLAIN)
    if marker := cache_marker(kind):
        marker.touch()


if __name__ == "__main__":
    main(sys.argv[1])
