"""When a run ends."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from jaxvrp.algorithms.base import Algorithm
from jaxvrp.support import limits

LIMITS = ("generations", "time_limit", "patience", "evaluations")  # that a user may set
MAX_GENERATIONS = 2**31 - 2  # a generation is half of a random stream's 64-bit name


@dataclass(frozen=True)
class Stop:
    """Whichever comes first."""

    generations: int | None
    time_limit: float | None
    patience: int | None  # generations without a new non-dominated point
    settles: bool = False  # also stop once the algorithm holds the front to have settled
    evaluations: int | None = None

    def record(self) -> dict[str, Any]:
        """Stored studies are named after this, so a field that came later shows only if set."""
        return {name: value for name, value in asdict(self).items() if value or name in LIMITS[:3]}

    def generations_left(self, generation: int) -> float:
        return math.inf if self.generations is None else self.generations - generation

    def evaluations_left(self, evaluations: int) -> float:
        return math.inf if self.evaluations is None else self.evaluations - evaluations

    def seconds_left(self, seconds: float) -> float:
        return math.inf if self.time_limit is None else self.time_limit - seconds


def choose_stop(
    algorithm: Algorithm,
    generations: int | None,
    time_limit: float | None,
    patience: int | None,
    evaluations: int | None,
) -> Stop:
    """Use the algorithm's own rule only if the user sets none."""
    own_rule = all(limit is None for limit in (generations, time_limit, patience, evaluations))
    if own_rule:
        generations, patience = algorithm.default_stop
    return Stop(
        None
        if generations is None
        else limits.whole("generations", generations, 0, MAX_GENERATIONS),
        None if time_limit is None else limits.positive("time_limit", time_limit),
        None if patience is None else limits.whole("patience", patience, 1),
        own_rule and algorithm.least_gain is not None,
        None if evaluations is None else limits.whole("evaluations", evaluations, 1),
    )
