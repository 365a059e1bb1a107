"""On a first run, a second process compiles the annealing while the first compiles the rest.

Numba compiles one function at a time in a process, so a thread would not do.
"""

from __future__ import annotations

import sys

from jaxvrp.cli.runtime import spare_the_collector, start_beside
from jaxvrp.support.compilation import COMPILATIONS
from jaxvrp.support.edition import cache_marker

PLAIN, WEIGHTED = "plain-annealing", "weighted-annealing"


def start_helper(threads: int | None, plain: bool) -> None:
    """If the helper fails, the search compiles as it would have without."""
    kind = PLAIN if plain else WEIGHTED
    marker = cache_marker(kind)
    if marker is not None and not marker.exists():
        COMPILATIONS.helper = start_beside(__name__, kind, threads)
        COMPILATIONS.meanwhile = work_ahead


def work_ahead() -> None:
    """The helper ends last, so do now what would otherwise come after it."""
    from jaxvrp.algorithms.memetic.lanes import compile_crossover

    compile_crossover()


def main(kind: str) -> None:
    spare_the_collector()
    from jaxvrp.algorithms.memetic.lanes import compile_annealing

    compile_annealing(kind == PLAIN)
    if marker := cache_marker(kind):
        marker.touch()


if __name__ == "__main__":
    main(sys.argv[1])
