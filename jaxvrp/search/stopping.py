"""When a run ends."""

from __future__ import annotations

import math
from dataclasses import dataclass

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.support import limits

MAX_GENERATIONS = 2**31 - 2  # a generation is half of a random stream's 64-bit name


@dataclass(frozen=True)
class Stop:
    """Whichever comes first."""

    generations: int | None
    time_limit: float | None
    patience: int | None  # generations without a new non-dominated point

    def generations_left(self, generation: int) -> float:
        return math.inf if self.generations is None else self.generations - generation

    def seconds_left(self, seconds: float) -> float:
        return math.inf if self.time_limit is None else self.time_limit - seconds


def choose_stop(
    algorithm: Algorithm, generations: int | None, time_limit: float | None, patience: int | None
) -> Stop:
    """Use the algorithm's own rule only if the user sets none."""
    if generations is None and time_limit is None and patience is None:
        generations, patience = algorithm.default_stop
    return Stop(
        None
        if generations is None
        else limits.whole("generations", generations, 0, MAX_GENERATIONS),
        None if time_limit is None else limits.positive("time_limit", time_limit),
        None if patience is None else limits.whole("patience", patience, 1),
    )
