"""Random numbers in compiled code. A generator is an array of one key, advanced in place."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxvrp.support import streams
from jaxvrp.support.arrays import Ints, Keys
from jaxvrp.support.compiled import inlined

scramble: Callable[[Any], Any] = inlined(streams.scramble)


@inlined
def uniform(rng: Keys) -> float:
    rng[0] += streams.GOLDEN
    return float(np.int64(scramble(rng[0]) >> np.uint64(11))) * 2.0**-53


@inlined
def below(rng: Keys, bound: int) -> int:
    return int(uniform(rng) * bound)


@inlined
def span(rng: Keys, size: int) -> tuple[int, int]:
    """Return the first and last of a random run of positions below `size`."""
    a, b = below(rng, size), below(rng, size)
    return min(a, b), max(a, b)


@inlined
def shuffle(rng: Keys, items: Ints) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = below(rng, i + 1)
        items[i], items[j] = items[j], items[i]
